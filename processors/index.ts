// The entry point "stepwire/processors".

export type { PipelineOutput } from "../bindings/processors/collector.js";
export type { PipelineResult, PushOptions } from "../bindings/processors/runner.js";
export type { InputOptions, PipelineDescription } from "./description.js";
export { Pipeline } from "./pipeline.js";
export { type CountedSteps, StepCounter, type StepCounterOptions } from "./step-counter.js";
