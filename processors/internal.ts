// For other folders, and not exported by the package: the checked graph, for MetaWear boards and recordings.

export type { Channel, OutputColumn } from "../bindings/index.js";
export { stageOf, withChanges } from "./changes.js";
export {
  type Feedback,
  type Graph,
  type MathOperation,
  NUMBERS,
  type Numbers,
  needsTimes,
  type ProcessorOptions,
  type ProcessorType,
  type Stage,
  type StageChanges,
  splitSource,
} from "./description.js";
export { failInPart, failInStage } from "./errors.js";
export { readGraph, TEXT_LENGTH_MAX } from "./read-graph.js";
export { channelNames, channelOf, findSignals, rangeOf, resultOf } from "./signals.js";
export { RATE_HZ_MIN } from "./step-counter.js";
