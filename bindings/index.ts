// The entry to the bindings: the code that moves bytes and values in and out of the Wasm core's memory.

export { type Cipher, fragmentMessage, frameBytes } from "./blufi/fragment.js";
export { type Message, Reassembler, type ReceiveFault } from "./blufi/reassembler.js";
export { isOrdinaryObject, toBlobBytes } from "./codec/arguments.js";
export { type Batch, ColumnDecoder } from "./codec/columns.js";
export { Decoder } from "./codec/decoder.js";
export { Encoder } from "./codec/encoder.js";
export * from "./codec/errors.js";
export { type Framer, StreamFramer } from "./codec/framer.js";
export * from "./codec/nodes.js";
export {
  type Column,
  type ColumnPlan,
  type ColumnType,
  type CoreFault,
  type FramePlan,
  ResidentPlan,
} from "./codec/plans.js";
export {
  CRC_BYTES,
  DATA_BYTES_MAX,
  FrameFlag,
  FrameHeader,
  HEADER_BYTES,
  MESSAGE_BYTES_MAX,
  PREFIX_BYTES,
  ReceiveStatus,
  Strictness,
} from "./generated/blufi.js";
export {
  COLUMNS,
  COLUMNS_BYTES,
  FRAME,
  FRAME_BYTES_MAX,
  PIPELINE,
  PIPELINE_BYTES,
  SLOT_BYTES,
  VALUES,
  WIRE,
  WIRE_BYTES,
  ZERO_SLOT,
} from "./generated/memory.js";
export {
  Action,
  FeedbackAt,
  Flag,
  Kernel,
  LANE_BYTES,
  Lane,
  Mode,
  OutputAt,
  PlanAt,
  SignalAt,
  SPARE_ROWS,
  StageAt,
  SUM_BYTES,
  TapAt,
} from "./generated/pipeline.js";
export * from "./generated/plan.js";
export { Status } from "./generated/status.js";
export type { OutputColumn, PipelineOutput } from "./processors/collector.js";
export type { InputFeed, Samples } from "./processors/input-feed.js";
export type { Channel, InputPlan, OutputPlan, PipelinePlan, SignalPlan } from "./processors/plan.js";
export { type PipelineResult, PipelineRunner } from "./processors/runner.js";
export { type NumberArray, StepDetector } from "./processors/step-detector.js";
