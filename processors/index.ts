// The entry point "stepwire/processors".

export type { PipelineOutput, PipelineResult } from "../bindings/index.js";
export type { InputOptions, PipelineDescription } from "./description.js";
export { Pipeline, type PushOptions } from "./pipeline.js";
export { type CountedSteps, StepCounter, type StepCounterOptions } from "./step-counter.js";
