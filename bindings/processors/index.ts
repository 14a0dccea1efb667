// The entry point "stepwire/processors".

export { StepCounter, type StepCounterOptions, type Steps } from "../steps/step-counter.js";
