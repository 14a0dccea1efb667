export type { Batch } from "./codec/columns.js";
export type { Decoded } from "./codec/decoder.js";
export type { Framer } from "./codec/framer.js";
export { type Problem, StepwireError } from "./errors.js";
export type { Channel } from "./language/model.js";
export { type ParseOptions, Protocol } from "./protocol.js";
export type { ReceivedFrame } from "./reply.js";
