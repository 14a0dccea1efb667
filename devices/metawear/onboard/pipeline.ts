// A pipeline that runs on a board.

import {
  invalidArgument,
  quote,
  requireBoolean,
  requireNumber,
  requireOptions,
  StepwireError,
} from "../../../common/index.js";
import type { PipelineDescription } from "../../../processors/index.js";
import { readGraph, type StageChanges, stageOf, withChanges } from "../../../processors/internal.js";
import { moduleOf } from "../info.js";
import { Module, ProcessorRegister, READ } from "../registers.js";
import type { Origin, Processor, Resource } from "../resources.js";
import { abortSignalOf, type BoardServices } from "../services.js";
import type { AbortOptions, Session } from "../session.js";
import type { BufferedStreamOptions, Stream } from "../stream.js";
import { failUnsupported, modifyCommand, resetCommand, setStateCommand, stateShapesOf } from "./design.js";
import { type Binding, type BoundInput, type BoundInputs, bindInputs, createPoll, releaseAll } from "./inputs.js";
import { countBitsOf, rateOf } from "./output-rate.js";
import { type BoardPlan, findProcessor, type PlannedProcessor, planPipeline } from "./plan.js";
import { lengthOf, samplesDecoder } from "./shape.js";
import type { Timer } from "./timers.js";

const INSTALLING = "Installing the pipeline";

export interface InstallOptions extends Binding, AbortOptions {
  /** Leaves the pipeline and its sensors running after `close()`. */
  readonly keep?: boolean | undefined;
}

/** A stage is given by its name, or its index. */
export interface BoardPipeline {
  readonly description: Required<PipelineDescription>;
  /** Streams the samples of a stage, by default of the first output. */
  stream(stage?: string | number, options?: BufferedStreamOptions): Stream;
  /** A buffer's state is a list, or undefined until its first sample. */
  state(stage: string | number, options?: AbortOptions): Promise<number | number[] | undefined>;
  setState(stage: string | number, value: number, options?: AbortOptions): Promise<void>;
  reset(stage: string | number, options?: AbortOptions): Promise<void>;
  modify(stage: string | number, changes: StageChanges, options?: AbortOptions): Promise<void>;
  /** Ends its streams, frees its slots and stops the sensors that nothing else uses. */
  remove(): Promise<void>;
}

function structureOf({ processors }: BoardPlan): string {
  return JSON.stringify(processors.map(({ key, buffers, design }) => [key, buffers, design.output]));
}

export class InstalledPipeline implements BoardPipeline {
  private isRemoved = false;
  private removeHooks: (() => void) | undefined;
  private readonly processors = new Map<string, Processor>();
  /** All the pipeline's resources except the feedback events. */
  private created: Resource[] = [];
  /** The feedback events. Undefined until all have been created. */
  private events: Resource[] | undefined;
  private readonly streams = new Set<Stream>();
  private ignoredReads: { readonly session: Session; readonly stops: (() => void)[] } | undefined;

  private constructor(
    readonly services: BoardServices,
    readonly inputs: BoundInputs,
    private plan: BoardPlan,
    private readonly isKept: boolean,
    private readonly resources = services.resources,
  ) {}

  static async install(
    services: BoardServices,
    source: string | PipelineDescription,
    options: InstallOptions,
  ): Promise<InstalledPipeline> {
    const { connection } = services;
    connection.requireOpen();
    const signal = abortSignalOf("install", options, "input", "inputs", "keep");
    const { keep = false } = options;
    requireBoolean("keep", keep);
    moduleOf(connection.info, Module.Processors, "a pipeline");
    const graph = readGraph(source);
    const inputs = await bindInputs(services, graph, options);
    try {
      const pipeline = new InstalledPipeline(services, inputs, planPipeline(connection.info, graph, inputs), keep);
      await pipeline.ensure(signal);
      if (keep) for (const input of inputs.values()) input.keep("pipeline");
      pipeline.removeHooks = services.addHooks({
        onTearDown: () => pipeline.markRemoved(),
        beforeClose: async () => (keep || pipeline.isLogged ? undefined : pipeline.remove()),
      });
      return pipeline;
    } catch (error) {
      await releaseAll(inputs.values()).catch(() => {});
      throw error;
    }
  }

  get description(): Required<PipelineDescription> {
    return structuredClone(this.plan.graph);
  }

  stream(stage?: string | number, options: BufferedStreamOptions = {}): Stream {
    requireOptions("A pipeline's stream", options, ["signal", "silenceMs", "buffer", "overflow"]);
    const { key, design } = this.plannedOutput(stage);
    const rateHz = rateOf(this.plan, this.inputs, key);
    const open = async (_: Session, signal: AbortSignal) => {
      const { source } = await this.processor(key, signal);
      return { address: source, rateHz, countBits: countBitsOf(this.plan, key), decode: samplesDecoder(design.output) };
    };
    const packetsPerSecond = (rateHz ?? 0) / design.output.rows.length;
    const end = async (): Promise<void> => void this.streams.delete(stream);
    const stream = this.services.streams.open({ name: key, rateHz, packetsPerSecond, open, end }, options);
    this.streams.add(stream);
    return stream;
  }

  async state(stage: string | number, options: AbortOptions = {}): Promise<number | number[] | undefined> {
    const signal = abortSignalOf("state", options);
    const { key, design } = this.planned(stage);
    const { resource } = await this.processor(key, signal);
    const shapes = stateShapesOf(design);
    const isBuffer = design.stage.type === "buffer";
    const session = await this.services.connection.session(signal);
    const request = [Module.Processors, READ | ProcessorRegister.State, this.resources.idOf(resource)];
    // A buffer that has had no sample answers with no bytes.
    const length = isBuffer ? 0 : Math.min(...shapes.map(lengthOf));
    const state = await session.read(request, { what: `Reading the state of ${quote(key)}`, length, signal });
    const shape = shapes.find((each) => lengthOf(each) <= state.length);
    if (shape === undefined) return undefined;
    const values = samplesDecoder(shape)(state).flatMap((sample) => Object.values(sample));
    return isBuffer ? values : values[0];
  }

  async setState(stage: string | number, value: number, options: AbortOptions = {}): Promise<void> {
    const signal = abortSignalOf("setState", options);
    const { key, design } = this.planned(stage);
    const commandFor = setStateCommand(design, requireNumber("The state", value, -(2 ** 32), 2 ** 32));
    await this.resources.send((await this.processor(key, signal)).resource, commandFor, signal);
  }

  async reset(stage: string | number, options: AbortOptions = {}): Promise<void> {
    const signal = abortSignalOf("reset", options);
    const { key, design } = this.planned(stage);
    // A processor that keeps no samples may still have an operand that feedback has changed.
    const commandFor = resetCommand(design) ?? modifyCommand(design);
    await this.resources.send((await this.processor(key, signal)).resource, commandFor, signal);
  }

  async modify(stage: string | number, changes: StageChanges, options: AbortOptions = {}): Promise<void> {
    const signal = abortSignalOf("modify", options);
    await this.resources.enqueue("Modifying the pipeline", signal, async () => {
      const old = this.planned(stage);
      const [graph] = withChanges(this.plan.graph, old.design.stage, changes);
      const plan = planPipeline(this.services.connection.info, graph, this.inputs);
      if (structureOf(plan) !== structureOf(this.plan)) {
        const fail = failUnsupported(old.design);
        fail("that would change the form of its samples. Remove the pipeline, and install it again.");
      }
      await this.restore(signal);
      const { design } = findProcessor(plan, old.key) as PlannedProcessor;
      if (design.stage.type !== "fuser")
        await this.resources.send(this.createdProcessor(old.key).resource, modifyCommand(design), signal);
      this.plan = plan;
      // An event that sets an operand writes the whole config, and would bring the old options back.
      if (!plan.events.some(({ target }) => target === old.key)) return;
      await this.resources.remove(this.events ?? []);
      await this.createFeedback(signal);
    });
  }

  async remove(): Promise<void> {
    if (this.isKept) this.resources.requireRemovable(this.created);
    await this.resources.enqueue("Removing the pipeline", undefined, async () => {
      const message = "The log cannot be read without this pipeline. Download or erase the log first.";
      if (this.isLogged) throw new StepwireError("LOG_BUSY", message);
      this.markRemoved();
    });
    await Promise.all([...this.streams].map((stream) => stream.stop()));
    await this.resources.remove(this.created);
    await releaseAll(this.inputs.values());
    for (const stop of this.ignoredReads?.stops.splice(0) ?? []) stop();
  }

  planned(stage: string | number): PlannedProcessor {
    return findProcessor(this.plan, stageOf(this.plan.graph, stage).name) as PlannedProcessor;
  }

  /** Like `planned`, but rejects a stage that outputs no samples. */
  plannedOutput(stage: string | number = String(this.plan.graph.outputs[0])): PlannedProcessor {
    const planned = this.planned(stage);
    if (planned.design.stage.type !== "buffer") return planned;
    throw invalidArgument(`${quote(planned.key)} is a buffer, which gives no samples. Read its state.`, planned.key);
  }

  /** Installs the pipeline again if a reset removed it. Calling this inside `resources.enqueue` would deadlock. */
  async processor(key: string, signal?: AbortSignal): Promise<Processor> {
    await this.ensure(signal);
    return this.createdProcessor(key);
  }

  private get isLogged(): boolean {
    return this.resources.ofKind("logger").some(({ needs }) => needs.some((needed) => this.created.includes(needed)));
  }

  private createdProcessor(key: string): Processor {
    return this.processors.get(key) as Processor;
  }

  private markRemoved(): void {
    this.isRemoved = true;
    this.removeHooks?.();
  }

  private ensure(signal: AbortSignal | undefined): Promise<void> {
    return this.resources.enqueue(INSTALLING, signal, () => this.restore(signal));
  }

  /** Creates whatever is missing on the board: everything at first, and again after a reset. */
  private async restore(signal: AbortSignal | undefined): Promise<void> {
    if (this.isRemoved) throw new StepwireError("REMOVED", "The pipeline has been removed. Install it again.");
    const session = await this.services.connection.session(signal);
    if (!this.resources.hasAny(this.created)) await this.create(session, signal);
    else if (this.events === undefined) await this.createFeedback(signal);
    if (this.ignoredReads?.session === session) return;
    // The answers to the board's own polling reach the host too. Listen, so that they do not count as unasked.
    const polled = [...this.inputs.values()].filter(({ plan }) => plan.isPolled);
    this.ignoredReads = { session, stops: polled.map(({ source }) => session.listen(source, () => {})) };
  }

  private async create(session: Session, signal: AbortSignal | undefined): Promise<void> {
    const { resources, plan } = this;
    const inputs = [...this.inputs.values()];
    const polled = inputs.filter((input) => input.plan.isPolled);
    const counts = { processor: plan.processors.length, event: plan.events.length + polled.length };
    await resources.requireSlots("The pipeline", { ...counts, timer: polled.length }, signal);
    this.created = [];
    try {
      for (const input of inputs) await input.configure(signal);
      for (const { key, design, reads, buffers } of plan.processors) {
        const needs = buffers.map((buffer) => this.createdProcessor(buffer).resource);
        const config = [...design.config, ...needs.map(({ id }) => id)];
        const options = { what: `Creating the processor ${quote(design.stage.name)}`, needs, signal };
        const { source, resource } = this.originOf(reads.key);
        const length = lengthOf(design.output);
        const bytes = { ...source, offset: source.offset + reads.offset, length: lengthOf(reads.shape) };
        const processor = await resources.createProcessor({ source: bytes, resource }, config, length, options);
        this.processors.set(key, processor);
        this.created.push(processor.resource);
      }
      await this.createFeedback(signal);
      const timers: Timer[] = [];
      const polling = { silent: false, created: this.created, signal };
      for (const input of polled) timers.push(await createPoll(resources, input.plan, polling));
      for (const input of inputs) await input.start(signal);
      for (const timer of timers) await timer.start({ signal });
      await session.roundTrip(Module.Processors, INSTALLING);
    } catch (error) {
      await resources.remove(this.created);
      throw error;
    }
  }

  private originOf(key: string): Origin {
    return this.processors.get(key) ?? (this.inputs.get(key) as BoundInput);
  }

  private async createFeedback(signal: AbortSignal | undefined): Promise<void> {
    const events: Resource[] = [];
    this.events = undefined;
    try {
      for (const { trigger, target, commandFor, copy } of this.plan.events) {
        const { source, resource } = this.originOf(trigger);
        const changed = this.createdProcessor(target).resource;
        const options = { what: `Creating the feedback to ${quote(target)}`, needs: [resource, changed], signal };
        const moved = copy && { ...copy, fromOffset: source.offset + copy.fromOffset };
        events.push(await this.resources.createEvent(source, commandFor(changed.id), options, moved));
      }
      this.events = events;
    } catch (error) {
      await this.resources.remove(events);
      throw error;
    }
  }
}
