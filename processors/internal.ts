// What other folders use of this one, besides index.ts. The package does not export it.

export type { OutputColumn } from "../bindings/processors/collector.js";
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
export { type Channel, channelNames, channelOf, findSignals, rangeOf, resultOf } from "./signals.js";
export { RATE_HZ_MIN } from "./step-counter.js";
