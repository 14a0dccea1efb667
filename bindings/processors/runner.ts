// One push: the plan goes into the core, then the samples a block at a time, and the plan comes back with its new state.

import { listed, quote, suggest } from "../../common/index.js";
import type { Plan } from "../../processors/plan.js";
import { f64, runPipeline, u8 } from "../core.js";
import { PIPELINE } from "../generated/memory.js";
import { OutputAt } from "../generated/pipeline.js";
import { Collector, type PipelineOutput } from "./collector.js";
import { badPush, Feed, interleave } from "./feeds.js";

/** One array for each channel, all of one length. */
export type Columns = readonly ArrayLike<number>[];
export type ByInput<Value> = Value | Readonly<Record<string, Value>>;

export interface PipelineResult extends PipelineOutput {
  /** Every output by name, if there are several. The result itself has the rows of the first. */
  readonly outputs?: Readonly<Record<string, PipelineOutput>>;
}

export interface PushOptions {
  /** Each sample's time. */
  readonly timesMs?: ByInput<ArrayLike<number>> | undefined;
  /** An earlier result, whose memory may be written over. */
  readonly into?: PipelineResult | undefined;
}

const GIVE_TIMES = "Give timesMs with them, or rateHz when the pipeline is built.";

function isByName(given: unknown): given is object {
  return typeof given === "object" && given !== null && !Array.isArray(given) && !ArrayBuffer.isView(given);
}

/** Times that were misspelled, or given in place of the options, would otherwise be dropped without a word. */
export function checkPushOptions(options: unknown): void {
  if (!isByName(options)) throw badPush("After the samples, push takes options such as { timesMs }.");
  for (const key in options) {
    if (key === "timesMs" || key === "into") continue;
    throw badPush(`push has no option ${quote(key)}. ${suggest(key, ["timesMs", "into"])}`, key);
  }
}

export class Runner {
  private readonly feeds: readonly Feed[];
  private readonly collectors: readonly Collector[];
  private readonly planInCore: Uint8Array;

  /** Indexes go on from where an `earlier` runner had got to. */
  constructor(
    private readonly plan: Plan,
    earlier?: Runner,
  ) {
    this.feeds = Array.from(plan.inputs.values(), (place) => new Feed(place));
    this.collectors = plan.outputs.map((place) => new Collector(place, plan.columnBytes));
    this.planInCore = u8.subarray(PIPELINE, PIPELINE + plan.bytes.length);
    for (const feed of this.feeds) feed.firstIndex = earlier?.feeds[feed.place.order]?.firstIndex ?? 0;
  }

  push(samples: unknown, timesMs: unknown, into: PipelineResult | undefined): PipelineResult {
    const { feeds, collectors, plan } = this;
    const hasSeveral = collectors.length > 1;
    try {
      this.give(samples, timesMs);
      const timed = this.checkTimes();
      for (const collector of collectors) {
        collector.begin(timed, hasSeveral ? into?.outputs?.[collector.place.name] : into);
      }
      this.planInCore.set(plan.bytes);
      while (feeds.some(({ done, length }) => done < length)) this.runBlock(timed);
      plan.bytes.set(this.planInCore);
    } finally {
      for (const feed of feeds) feed.clear();
    }
    if (!hasSeveral) return (collectors[0] as Collector).finish();
    const outputs = collectors.map((collector) => [collector.place.name, collector.finish()] as const);
    return { ...(outputs[0]?.[1] as PipelineOutput), outputs: Object.fromEntries(outputs) };
  }

  private byName(given: unknown): ReadonlyMap<string, unknown> {
    const names = [...this.plan.inputs.keys()];
    if (!isByName(given)) {
      if (names.length === 1) return new Map(names.map((name) => [name, given]));
      throw badPush(`The pipeline has several inputs. Give samples and times by name: { ${listed(names)} }.`);
    }
    const unknown = Object.keys(given).find((name) => !names.includes(name));
    if (unknown === undefined) return new Map(Object.entries(given));
    throw badPush(`There is no input ${quote(unknown)}. ${suggest(unknown, names)}`, unknown);
  }

  private give(samples: unknown, timesMs: unknown): void {
    if (this.feeds.length === 1 && !isByName(samples) && !isByName(timesMs)) {
      this.feeds[0]?.give(samples, timesMs);
      return;
    }
    const columns = this.byName(samples);
    const times = timesMs === undefined ? undefined : this.byName(timesMs);
    for (const feed of this.feeds) {
      const { name } = feed.place;
      if (columns.has(name)) feed.give(columns.get(name), times?.get(name));
    }
  }

  /** Whether the samples have times. Refuses them if they need times and have none. */
  private checkTimes(): boolean {
    const untimed = this.feeds.find(({ timed, length }) => !timed && length > 0);
    if (untimed === undefined) return this.feeds.some(({ timed }) => timed);
    const { name } = untimed.place;
    for (const { place, timed, length } of this.feeds) {
      if (length === 0) continue;
      if (place.timedStage !== undefined && !timed) {
        throw badPush(`${quote(place.timedStage)} needs the times of the samples. ${GIVE_TIMES}`, place.name);
      }
      if (timed || length !== untimed.length) {
        const problem = `The samples of ${quote(name)} have no times, so they cannot be put in order with those of ${quote(place.name)}.`;
        throw badPush(`${problem} ${GIVE_TIMES}`, name);
      }
    }
    return false;
  }

  private runBlock(timed: boolean): void {
    const { feeds, collectors, plan } = this;
    const alone = feeds.length === 1 ? feeds[0] : undefined;
    if (alone) alone.taken = Math.min(plan.rows, alone.length - alone.done);
    const ticks = alone ? alone.taken : interleave(feeds, plan.rows);
    for (const feed of feeds) feed.load(plan.columnBytes);
    for (const { place } of collectors) {
      const { firstIndex, done } = feeds[place.input.order] as Feed;
      f64[(PIPELINE + place.record + OutputAt.FirstIndex) / f64.BYTES_PER_ELEMENT] = firstIndex + done;
    }
    runPipeline(ticks, Number(timed), Number(feeds.every(({ done }) => done === 0)));
    for (const feed of feeds) {
      feed.done += feed.taken;
      feed.taken = 0;
    }
    for (const collector of collectors) {
      const { done, length } = feeds[collector.place.input.order] as Feed;
      collector.collect(done, length);
    }
  }
}
