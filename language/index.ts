// What other folders use of the protocol language.

export { scaled } from "../bindings/codec/arguments.js";
export type { Batch } from "../bindings/codec/columns.js";
export { type Decoded, Decoder } from "../bindings/codec/decoder.js";
export { type Framer, StreamFramer } from "../bindings/codec/framer.js";
export type { Values } from "../bindings/codec/read-values.js";
export { ResidentPlan } from "../bindings/codec/resident.js";
export { BlobMode, Measure } from "../bindings/generated/plan.js";
export { wraps } from "./build-framing.js";
export { CLOCK_FIELDS } from "./build-upkeep.js";
export { checkExamples, exampleArgs, exampleFrames } from "./check-examples.js";
export { CommandCodec, streamPlan } from "./command-codec.js";
export { contradict, leadingConstants, patternOf } from "./geometry.js";
export { FORMAT_VERSION } from "./grammar.js";
export { FILE_BYTES_MAX } from "./limits.js";
export { loadModel } from "./load.js";
export type { BucketMapping, Channel, Command, Framing, Layout, Model, Response, StepMapping } from "./model.js";
export {
  type BlobNode,
  type GroupNode,
  hasSecret,
  innermost,
  keyedMembers,
  keysOf,
  type Member,
  type Node,
  type NumberNode,
} from "./nodes.js";
export {
  type Arguments,
  type CommandName,
  type CommandTypes,
  codecOf,
  modelOf,
  type ParseOptions,
  Protocol,
  type ProtocolTypes,
  type Untyped,
} from "./protocol.js";
export {
  type Arrival,
  deviceError,
  echoes,
  FRAMES_PER_REPLY_MAX,
  type ReceivedFrame,
  ReplyCollector,
} from "./reply.js";
export { describeBytes, describeFrame, describeReceived, withoutSecrets } from "./show-frames.js";
export { typeScriptOf } from "./typescript.js";
