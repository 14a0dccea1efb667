import { f64, runPipeline, u8 } from "../core.js";
import { StepwireError } from "../errors.js";
import { PIPELINE } from "../generated/memory.js";
import { OutputAt } from "../generated/pipeline.js";
import { quote, suggest } from "../words.js";
import { Collector, type PipelineOutput } from "./collector.js";
import type { InputOptions, PipelineDescription, StageChanges } from "./description.js";
import { badPush, Feed, interleave } from "./feeds.js";
import { asObject, PROCESSORS, refuseUnknownKeys } from "./options.js";
import { Plan, type StagePlace } from "./plan.js";
import { readGraph } from "./read-graph.js";
import { refusalOfStage } from "./refusal.js";
import { carryState, readState, resetStage, type StageState, writeState } from "./state.js";

/** One array for each channel, all of one length. */
type Columns = readonly ArrayLike<number>[];
type ByInput<Value> = Value | Readonly<Record<string, Value>>;

export interface PipelineResult extends PipelineOutput {
  /** Every output by name, if there are several. The result itself is the first. */
  readonly outputs?: Readonly<Record<string, PipelineOutput>>;
}

export interface PushOptions {
  /** Each sample's time. */
  readonly timesMs?: ByInput<ArrayLike<number>> | undefined;
  /** An earlier result, whose memory may be written over. */
  readonly into?: PipelineResult | undefined;
}

/**
 * Processors, joined in a chain or a graph, that samples go through a block at a time.
 *
 * @example
 * const pipeline = Pipeline.parse("rss | average depth=4 | threshold boundary=1.2 mode=binary", { channels: 3 });
 * const { count, columns, index } = pipeline.push([x, y, z]);
 */
export class Pipeline {
  /** How many samples each input has had. */
  private readonly pushed = new Map<string, number>();

  private constructor(private plan: Plan) {}

  /** Takes a chain, a description, or its JSON. The options are for whatever an input does not say of itself. */
  static parse(source: string | PipelineDescription, options: InputOptions = {}): Pipeline {
    return new Pipeline(new Plan(readGraph(source, options)));
  }

  /** The pipeline as plain data that `parse` takes, with every name and default spelled out. It holds no state. */
  get description(): Required<PipelineDescription> {
    return structuredClone(this.plan.graph);
  }

  /** Runs a block of samples, or a block for each of some named inputs. How samples are cut into blocks changes nothing. */
  push(samples: ByInput<Columns>, { timesMs, into }: PushOptions = {}): PipelineResult {
    const { plan } = this;
    const feeds = this.feedsOf(samples, timesMs);
    const timed = this.checkTimes(feeds);
    const taken = into ? feeds.flatMap(({ buffers }) => buffers) : [];
    const collectors = plan.outputs.map((place) => {
      const earlier = plan.outputs.length > 1 ? into?.outputs?.[place.name] : into;
      return new Collector(place, plan.columnBytes, timed, earlier, taken);
    });
    u8.set(plan.bytes, PIPELINE);
    while (feeds.some(({ done, length }) => done < length)) this.runBlock(feeds, collectors, timed);
    plan.bytes.set(u8.subarray(PIPELINE, PIPELINE + plan.bytes.length));
    for (const { place, firstIndex, length } of feeds) this.pushed.set(place.name, firstIndex + length);

    const outputs = collectors.map((collector) => [collector.place.name, collector.finish()] as const);
    const first = outputs[0]?.[1] as PipelineOutput;
    return outputs.length > 1 ? { ...first, outputs: Object.fromEntries(outputs) } : first;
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
    const fresh = new Plan(this.plan.graph);
    if (stage !== undefined) {
      resetStage(this.plan, this.placeOf(stage), fresh.bytes);
      return;
    }
    this.plan = fresh;
    this.pushed.clear();
  }

  /** Changes some options of a stage. Its state is kept, unless it cannot be, as with a new depth. */
  modify(stage: string | number, changes: StageChanges): void {
    const { graph } = this.plan;
    const old = this.placeOf(stage).stage;
    const refuse = refusalOfStage(old, graph.stages.indexOf(old));
    refuseUnknownKeys(asObject(changes, refuse), Object.keys(PROCESSORS[old.type]), refuse);
    const given = Object.entries(changes).filter(([, value]) => value !== undefined);
    const stages = graph.stages.map((each) => (each === old ? { ...old, ...Object.fromEntries(given) } : each));
    const plan = new Plan(readGraph({ ...graph, stages }));
    const changed = given.map(([option]) => option);
    carryState(this.plan, plan, old, changed);
    this.plan = plan;
  }

  private placeOf(stage: string | number): StagePlace {
    const { stages } = this.plan;
    const place = typeof stage === "number" ? [...stages.values()][stage] : stages.get(stage);
    if (place !== undefined) return place;
    const message = `The pipeline has no stage ${quote(stage)}. ${suggest(String(stage), stages.keys())}`;
    throw new StepwireError("UNKNOWN_STAGE", message, { field: String(stage) });
  }

  /** One for every input, empty if it was given nothing. */
  private feedsOf(samples: unknown, timesMs: unknown): Feed[] {
    const { inputs } = this.plan;
    const byName = (given: unknown): ReadonlyMap<string, unknown> => {
      const isNamed =
        typeof given === "object" && given !== null && !Array.isArray(given) && !ArrayBuffer.isView(given);
      if (!isNamed && inputs.size > 1) {
        throw badPush(`The pipeline has several inputs. Give samples and times by name: { ${[...inputs.keys()]} }.`);
      }
      const named = new Map(isNamed ? Object.entries(given) : [[inputs.keys().next().value ?? "", given]]);
      for (const name of named.keys()) {
        if (!inputs.has(name)) throw badPush(`There is no input ${quote(name)}. ${suggest(name, inputs.keys())}`, name);
      }
      return named;
    };
    const columns = byName(samples);
    const times = timesMs === undefined ? undefined : byName(timesMs);
    return Array.from(inputs.values(), (place) => {
      const given = columns.has(place.name) ? columns.get(place.name) : place.channels.map(() => []);
      return new Feed(place, this.pushed.get(place.name) ?? 0, given, times?.get(place.name));
    });
  }

  /** Whether the samples have times. Refuses them if they need times and have none. */
  private checkTimes(feeds: readonly Feed[]): boolean {
    const given = feeds.filter(({ length }) => length > 0);
    const untimed = given.find(({ timed }) => !timed);
    if (untimed === undefined) return feeds.some(({ timed }) => timed);
    const { name } = untimed.place;
    const cure = "Give timesMs with them, or rateHz when the pipeline is built.";
    for (const { place, timed, length } of given) {
      if (place.timedStage !== undefined && !timed) {
        throw badPush(`${quote(place.timedStage)} needs the times of the samples. ${cure}`, place.name);
      }
      if (timed || length !== untimed.length) {
        const message = `The samples of ${quote(name)} have no times, so they cannot be put in order with those of ${quote(place.name)}.`;
        throw badPush(`${message} ${cure}`, name);
      }
    }
    return false;
  }

  private runBlock(feeds: readonly Feed[], collectors: readonly Collector[], timed: boolean): void {
    const { rows, columnBytes } = this.plan;
    const alone = feeds.length === 1 ? feeds[0] : undefined;
    if (alone) alone.taken = Math.min(rows, alone.length - alone.done);
    const ticks = alone ? alone.taken : interleave(feeds, rows);
    for (const feed of feeds) feed.load(columnBytes);
    for (const { place } of collectors) {
      const { firstIndex, done } = feeds[place.input.order] as Feed;
      f64[(PIPELINE + place.record + OutputAt.FirstIndex) / f64.BYTES_PER_ELEMENT] = firstIndex + done;
    }
    runPipeline(ticks, Number(timed));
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
