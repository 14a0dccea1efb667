import {
  type ByInput,
  type Columns,
  checkPushOptions,
  type PipelineResult,
  type PushOptions,
  Runner,
} from "../bindings/processors/runner.js";
import { stageOf, withChanges } from "./changes.js";
import type { InputOptions, PipelineDescription, StageChanges } from "./description.js";
import { Plan, type StagePlace } from "./plan.js";
import { readGraph } from "./read-graph.js";
import { carryState, readState, resetStage, type StageState, writeState } from "./state.js";

/**
 * Processors, joined in a chain or a graph, that samples go through a block at a time.
 *
 * @example
 * const pipeline = Pipeline.parse("rss | average depth=4 | threshold boundary=1.2 mode=binary", { channels: 3 });
 * const { count, columns, index } = pipeline.push([x, y, z]);
 */
export class Pipeline {
  private runner: Runner;

  private constructor(private plan: Plan) {
    this.runner = new Runner(plan);
  }

  /** Takes a chain, a description, or its JSON. The options are for whatever an input does not say of itself. */
  static parse(source: string | PipelineDescription, options: InputOptions = {}): Pipeline {
    return new Pipeline(new Plan(readGraph(source, options)));
  }

  /** The pipeline as plain data that `parse` takes, with every name and default spelled out. It holds no state. */
  get description(): Required<PipelineDescription> {
    return structuredClone(this.plan.graph);
  }

  /** Runs a block of samples, or a block for each of some named inputs. How samples are cut into blocks changes nothing. */
  push(samples: ByInput<Columns>, options?: PushOptions): PipelineResult {
    if (options !== undefined) checkPushOptions(options);
    return this.runner.push(samples, options?.timesMs, options?.into);
  }

  /** What a stage remembers, such as a sum, a count or a buffer's sample. A stage is given by its name or its index. */
  state(stage: string | number): StageState {
    return readState(this.plan, this.placeOf(stage));
  }

  /** Sets the sum of an accumulator, the reference of a delta, or the count of a counter, passthrough or accounter. */
  setState(stage: string | number, value: number): void {
    writeState(this.plan, this.placeOf(stage), value);
  }

  /** Makes a stage forget its samples and what feedback has set. With no stage, all do, and indexes start again. */
  reset(stage?: string | number): void {
    if (stage !== undefined) {
      resetStage(this.plan, this.placeOf(stage));
      return;
    }
    this.plan.restore(0, this.plan.bytes.length);
    this.runner = new Runner(this.plan);
  }

  /** Changes some options of a stage. Its state is kept, unless it cannot be, as with a new depth. */
  modify(stage: string | number, changes: StageChanges): void {
    const old = stageOf(this.plan.graph, stage);
    const [graph, changed] = withChanges(this.plan.graph, old, changes);
    const plan = new Plan(graph);
    carryState(this.plan, plan, old, changed);
    this.plan = plan;
    this.runner = new Runner(plan, this.runner);
  }

  private placeOf(stage: string | number): StagePlace {
    return this.plan.stages.get(stageOf(this.plan.graph, stage).name) as StagePlace;
  }
}
