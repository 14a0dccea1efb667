// Runs one push. The plan is copied into the core, the samples follow a block at a time, and the plan is copied back
// with its new state.

import { countUse, f64, runPipeline, u8 } from "../core.js";
import { PIPELINE } from "../generated/memory.js";
import { OutputAt } from "../generated/pipeline.js";
import { Collector, type PipelineOutput } from "./collector.js";
import { InputFeed, interleave } from "./input-feed.js";
import type { InputPlan, PipelinePlan } from "./plan.js";

export interface PipelineResult extends PipelineOutput {
  /** Every output by name, if there are several. The result itself has the rows of the first. */
  readonly outputs?: Readonly<Record<string, PipelineOutput>>;
}

export class PipelineRunner<Input extends InputPlan> {
  readonly feeds: readonly InputFeed<Input>[];
  private readonly collectors: readonly Collector[];
  private readonly planInCore: Uint8Array;

  /** If an `earlier` runner is given, sample indexes continue from where it stopped. */
  constructor(
    private readonly plan: PipelinePlan<Input>,
    earlier?: PipelineRunner<Input>,
  ) {
    this.feeds = Array.from(plan.inputs.values(), (input) => new InputFeed(input));
    this.collectors = plan.outputs.map((output) => new Collector(output, plan.columnBytes));
    this.planInCore = u8.subarray(PIPELINE, PIPELINE + plan.bytes.length);
    for (const feed of this.feeds) feed.firstIndex = earlier?.feeds[feed.input.index]?.firstIndex ?? 0;
  }

  /** Processes all the samples that the feeds hold. */
  run(hasTimes: boolean, into: PipelineResult | undefined): PipelineResult {
    const { feeds, collectors, plan } = this;
    const hasSeveral = collectors.length > 1;
    for (const collector of collectors) {
      collector.begin(hasTimes, hasSeveral ? into?.outputs?.[collector.output.name] : into);
    }
    countUse();
    this.planInCore.set(plan.bytes);
    while (feeds.some(({ done, length }) => done < length)) this.runBlock(hasTimes);
    plan.bytes.set(this.planInCore);
    if (!hasSeveral) return (collectors[0] as Collector).finish();
    const outputs = collectors.map((collector) => [collector.output.name, collector.finish()] as const);
    return { ...(outputs[0]?.[1] as PipelineOutput), outputs: Object.fromEntries(outputs) };
  }

  private runBlock(hasTimes: boolean): void {
    const { feeds, collectors, plan } = this;
    const onlyFeed = feeds.length === 1 ? feeds[0] : undefined;
    if (onlyFeed) onlyFeed.taken = Math.min(plan.rows, onlyFeed.length - onlyFeed.done);
    const ticks = onlyFeed ? onlyFeed.taken : interleave(feeds, plan.rows);
    for (const feed of feeds) feed.loadBlock(plan.columnBytes);
    for (const { output } of collectors) {
      const { firstIndex, done } = feeds[output.inputIndex] as InputFeed;
      f64[(PIPELINE + output.record + OutputAt.FirstIndex) / f64.BYTES_PER_ELEMENT] = firstIndex + done;
    }
    runPipeline(ticks, Number(hasTimes), Number(feeds.every(({ done }) => done === 0)));
    for (const feed of feeds) {
      feed.done += feed.taken;
      feed.taken = 0;
    }
    for (const collector of collectors) {
      const { done, length } = feeds[collector.output.inputIndex] as InputFeed;
      collector.collect(done, length);
    }
  }
}
