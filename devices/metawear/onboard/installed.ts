// A pipeline that runs on a board.

import { quote, requireSignal, StepwireError } from "../../../common/index.js";
import type { PipelineDescription } from "../../../processors/index.js";
import type { StageChanges } from "../../../processors/internal.js";
import { readGraph, stageOf, withChanges } from "../../../processors/internal.js";
import { moduleOf } from "../info.js";
import { abortSignalOf, type Cancellable, invalid, placeOf, requireKnown, within } from "../options.js";
import { Module } from "../registers.js";
import type { Session } from "../session.js";
import type { LoopOptions, Stream } from "../stream.js";
import { type Binding, type BoundInput, bindInputs } from "./bind.js";
import { clearing, inability, modifying, settingState } from "./design.js";
import { createEvent } from "./events.js";
import { createPoll, isPolled, releaseAll } from "./inputs.js";
import { countBitsOf, rateOf } from "./pace.js";
import type { Part, Parts } from "./parts.js";
import { type BoardPlan, planPipeline, type Reading, type Step } from "./plan.js";
import { type Origin, Processor } from "./processor.js";
import { lengthOf, samplesDecoder } from "./shape.js";
import type { Timer } from "./timers.js";

const INSTALLING = "Installing the pipeline";

export interface InstallOptions extends Binding, Cancellable {
  /** Leaves it and its sensors running after `close()`. */
  readonly keep?: boolean | undefined;
}

/** A stage is given by its name, or its index. */
export interface BoardPipeline {
  readonly description: Required<PipelineDescription>;
  /** The samples of a stage. By default, those of the first output. */
  stream(stage?: string | number, options?: LoopOptions): Stream;
  /** A buffer's is a list, and is undefined while it has had no sample. */
  state(stage: string | number, options?: Cancellable): Promise<number | number[] | undefined>;
  setState(stage: string | number, value: number, options?: Cancellable): Promise<void>;
  reset(stage: string | number, options?: Cancellable): Promise<void>;
  modify(stage: string | number, changes: StageChanges, options?: Cancellable): Promise<void>;
  /** Ends its streams, frees its slots and stops the sensors that nothing else uses. */
  remove(): Promise<void>;
}

function layoutOf({ steps }: BoardPlan): string {
  return JSON.stringify(steps.map(({ key, buffers, design }) => [key, buffers, design.output]));
}

export class Installed implements BoardPipeline {
  /** While loggers read it. */
  isLogged = false;
  isRemoved = false;
  private readonly processors = new Map<string, Processor>();
  /** All but the events of its feedback. */
  private made: Part[] = [];
  /** Undefined until they are all there. */
  private events: Part[] | undefined;
  private readonly streams = new Set<Stream>();
  private hushed: { readonly session: Session; readonly stops: (() => void)[] } | undefined;

  private constructor(
    readonly parts: Parts,
    readonly inputs: ReadonlyMap<string, BoundInput>,
    private plan: BoardPlan,
    readonly isKept: boolean,
  ) {}

  static async install(
    parts: Parts,
    source: string | PipelineDescription,
    options: InstallOptions,
  ): Promise<Installed> {
    const { board } = parts;
    requireKnown("install", options, ["input", "inputs", "keep", "signal"]);
    const { keep = false, signal } = options;
    requireSignal(signal);
    placeOf("keep", keep, [false, true]);
    moduleOf(board.info, Module.Processors, "a pipeline");
    const graph = readGraph(source);
    const inputs = await bindInputs(board, graph, options);
    try {
      const pipeline = new Installed(parts, inputs, planPipeline(board.info, graph, inputs), keep);
      await pipeline.ensure(signal);
      if (keep) for (const { hold } of inputs.values()) hold.keep("pipeline");
      return pipeline;
    } catch (error) {
      await releaseAll(inputs.values()).catch(() => {});
      throw error;
    }
  }

  get description(): Required<PipelineDescription> {
    return structuredClone(this.plan.graph);
  }

  stream(stage?: string | number, options: LoopOptions = {}): Stream {
    requireKnown("A pipeline's stream", options, ["signal", "silenceMs", "buffer", "overflow"]);
    const { key, design } = this.outputStep(stage);
    const rateHz = rateOf(this.plan, this.inputs, key);
    const open = async (_: Session, signal: AbortSignal) => {
      const { source } = await this.processor(key, signal);
      return { address: source, rateHz, countBits: countBitsOf(this.plan, key), decode: samplesDecoder(design.output) };
    };
    const packetsPerSecond = (rateHz ?? 0) / design.output.rows.length;
    const end = async (): Promise<void> => void this.streams.delete(stream);
    const stream = this.parts.board.streams.open({ name: key, rateHz, packetsPerSecond, open, end }, options);
    this.streams.add(stream);
    return stream;
  }

  async state(stage: string | number, options: Cancellable = {}): Promise<number | number[] | undefined> {
    const signal = abortSignalOf("state", options);
    const processor = await this.processor(this.step(stage).key, signal);
    const values = (await processor.readState(signal)).flatMap((sample) => Object.values(sample));
    return processor.design.stage.type === "buffer" && values.length > 0 ? values : values[0];
  }

  async setState(stage: string | number, value: number, options: Cancellable = {}): Promise<void> {
    const signal = abortSignalOf("setState", options);
    const { key, design } = this.step(stage);
    const steering = settingState(design, within("The state", value, -(2 ** 32), 2 ** 32));
    await (await this.processor(key, signal)).steer(steering, signal);
  }

  async reset(stage: string | number, options: Cancellable = {}): Promise<void> {
    const signal = abortSignalOf("reset", options);
    const { key, design } = this.step(stage);
    // One with no samples to forget may still have an operand that feedback has set.
    const steering = clearing(design) ?? modifying(design);
    await (await this.processor(key, signal)).steer(steering, signal);
  }

  async modify(stage: string | number, changes: StageChanges, options: Cancellable = {}): Promise<void> {
    const signal = abortSignalOf("modify", options);
    await this.parts.inTurn("Modifying the pipeline", signal, async () => {
      const old = this.step(stage);
      const [graph] = withChanges(this.plan.graph, old.design.stage, changes);
      const plan = planPipeline(this.parts.board.info, graph, this.inputs);
      if (layoutOf(plan) !== layoutOf(this.plan)) {
        inability(old.design)("that would change the form of its samples. Remove the pipeline, and install it anew.");
      }
      await this.restore(signal);
      const { design } = plan.steps.find(({ key }) => key === old.key) as Step;
      if (design.stage.type !== "fuser") await this.processors.get(old.key)?.modify(design, signal);
      this.plan = plan;
      // An event that sets an operand writes the whole config, and would bring the old options back.
      if (!plan.wires.some(({ target }) => target === old.key)) return;
      await this.unwire();
      await this.wire(signal);
    });
  }

  async remove(): Promise<void> {
    if (this.isKept) this.parts.requireRemovable(this.made);
    await this.parts.inTurn("Removing the pipeline", undefined, async () => {
      if (this.isLogged && this.isOnBoard) {
        throw new StepwireError(
          "LOG_BUSY",
          "The log cannot be read without this pipeline. Download or erase it first.",
        );
      }
      this.isRemoved = true;
    });
    await Promise.all([...this.streams].map((stream) => stream.stop()));
    await this.parts.remove(this.made);
    await releaseAll(this.inputs.values());
    for (const stop of this.hushed?.stops.splice(0) ?? []) stop();
  }

  step(stage: string | number): Step {
    const { name } = stageOf(this.plan.graph, stage);
    return this.plan.steps.find(({ key }) => key === name) as Step;
  }

  /** One that gives samples. */
  outputStep(stage: string | number = String(this.plan.graph.outputs[0])): Step {
    const step = this.step(stage);
    if (step.design.stage.type !== "buffer") return step;
    throw invalid(`${quote(step.key)} is a buffer, which gives no samples. Read its state.`, step.key);
  }

  /** Must not be called by a job that is having its turn. */
  async processor(key: string, signal?: AbortSignal): Promise<Processor> {
    await this.ensure(signal);
    return this.processors.get(key) as Processor;
  }

  private get isOnBoard(): boolean {
    return this.made.some((part) => this.parts.all.has(part));
  }

  private ensure(signal: AbortSignal | undefined): Promise<void> {
    return this.parts.inTurn(INSTALLING, signal, () => this.restore(signal));
  }

  /** Makes whatever the board lacks: everything at first, and again after it has been reset. */
  private async restore(signal: AbortSignal | undefined): Promise<void> {
    if (this.isRemoved)
      throw new StepwireError("REMOVED", "The pipeline has been removed from the board. Install it again.");
    const session = await this.parts.board.session(signal);
    if (!this.isOnBoard) await this.create(session, signal);
    else if (this.events === undefined) await this.wire(signal);
    if (this.hushed?.session === session) return;
    // The loud reads that feed processors reach the host too, and are not to be counted as unasked.
    const polled = [...this.inputs.values()].filter(({ plan }) => isPolled(plan));
    this.hushed = { session, stops: polled.map(({ source }) => session.listen(source, () => {})) };
  }

  private async create(session: Session, signal: AbortSignal | undefined): Promise<void> {
    const { parts, plan } = this;
    const inputs = [...this.inputs.values()];
    const polled = inputs.filter((input) => isPolled(input.plan));
    const room = { processor: plan.steps.length, event: plan.wires.length + polled.length, timer: polled.length };
    await parts.requireRoom("The pipeline", room, signal);
    [this.made, this.isLogged] = [[], false];
    try {
      for (const { hold } of inputs) await hold.configure(signal);
      for (const { key, design, reads, buffers } of plan.steps) {
        const fused = buffers.map((buffer) => this.processors.get(buffer) as Processor);
        const processor = await Processor.create(parts, design, this.originOf(reads), fused, signal);
        this.processors.set(key, processor);
        this.made.push(processor.part);
      }
      await this.wire(signal);
      const timers: Timer[] = [];
      for (const input of polled) timers.push(await createPoll(parts, input.plan, false, this.made, signal));
      for (const { hold } of inputs) await hold.start(signal);
      for (const timer of timers) await timer.start({ signal });
      await session.fence(Module.Processors, INSTALLING);
    } catch (error) {
      await parts.remove(this.made);
      throw error;
    }
  }

  private wholeOrigin(key: string): Origin {
    return this.processors.get(key) ?? (this.inputs.get(key) as BoundInput);
  }

  private originOf({ key, offset, shape }: Reading): Origin {
    const { source, part } = this.wholeOrigin(key);
    return { source: { ...source, offset: source.offset + offset, length: lengthOf(shape) }, part };
  }

  private async wire(signal: AbortSignal | undefined): Promise<void> {
    const events: Part[] = [];
    this.events = undefined;
    try {
      for (const { trigger, target, steering, copy } of this.plan.wires) {
        const { source, part } = this.wholeOrigin(trigger);
        const steered = (this.processors.get(target) as Processor).part;
        const reaction = {
          command: steering(steered.id),
          copy: copy && { ...copy, fromOffset: source.offset + copy.fromOffset },
        };
        const making = { what: `Creating the feedback to ${quote(target)}`, needs: [part, steered], signal };
        events.push(await createEvent(this.parts, source, reaction, making));
      }
      this.events = events;
    } catch (error) {
      await this.parts.remove(events);
      throw error;
    }
  }

  private async unwire(): Promise<void> {
    await this.parts.remove(this.events ?? []);
    this.events = undefined;
  }
}
