// Translates a pipeline's description into a board's processors and events. Nothing is written here, so a pipeline that
// the board cannot run is rejected while there is nothing to undo.

import { type Fail, quote } from "../../../common/index.js";
import {
  type Feedback,
  failInPart,
  failInStage,
  type Graph,
  type Stage,
  splitSource,
} from "../../../processors/internal.js";
import type { BoardInfo } from "../info.js";
import type { Copy } from "../resources.js";
import {
  type CommandBuilder,
  checkCopy,
  type Design,
  designProcessor,
  failUnsupported,
  feedbackCommand,
} from "./design.js";
import type { BoundInput, BoundInputs } from "./inputs.js";
import { lengthOf, type NamedShape, pick } from "./shape.js";

/** A descriptor's length has three bits, and wraps. */
const DESCRIBED_LENGTHS = 8;
/** An event has four bits for the offset that it copies from. */
const COPY_OFFSET_MAX = 15;

/** What a processor reads: a pipeline's input or another processor's output, or one channel of either. */
interface ProcessorInput extends NamedShape {
  /** The name of the input, or the key of the processor. */
  readonly key: string;
  readonly offset: number;
  /** The length of all channels together. */
  readonly wholeLength: number;
}

/** The key is the stage's name. Helper processors that the description does not list have a space in their keys. */
export interface PlannedProcessor {
  readonly key: string;
  readonly design: Design;
  readonly reads: ProcessorInput;
  /** The keys of a fuser's buffers. */
  readonly buffers: readonly string[];
}

interface PlannedEvent {
  readonly trigger: string;
  readonly target: string;
  readonly commandFor: CommandBuilder;
  readonly copy?: Copy;
}

export interface BoardPlan {
  readonly graph: Graph;
  /** In the order in which they must be created. */
  readonly processors: readonly PlannedProcessor[];
  readonly events: readonly PlannedEvent[];
}

export function findProcessor({ processors }: BoardPlan, key: string): PlannedProcessor | undefined {
  return processors.find((planned) => planned.key === key);
}

function hasOwnLength(stage: Stage): boolean {
  return stage.type === "time"
    ? stage.mode !== "absolute"
    : !["accounter", "fuser", "passthrough"].includes(stage.type);
}

class Planner {
  readonly processors = new Map<string, PlannedProcessor>();

  constructor(
    private readonly info: BoardInfo,
    private readonly inputs: BoundInputs,
  ) {}

  addStage(stage: Stage, index: number): void {
    const fail = failInStage(stage, index);
    const reads = this.read(stage.source, index, fail);
    const others = stage.type === "fuser" ? stage.with : [];
    const buffers = others.map((source) => {
      const named = this.processors.get(source);
      if (named?.design.stage.type === "buffer") return named;
      const buffer = { type: "buffer", name: stage.name, source } as const;
      return this.add(`buffer of ${source}`, buffer, index, this.read(source, index, fail));
    });
    this.add(stage.name, stage, index, reads, buffers);
  }

  eventsFor({ from, to, ...change }: Feedback, index: number): PlannedEvent[] {
    const part = `Feedback ${index + 1}`;
    const unsupported = failInPart(part, undefined, "UNSUPPORTED");
    const { design } = this.processors.get(to) as PlannedProcessor;
    const source = this.read(from, design.index, failInPart(part));
    const command = feedbackCommand(this.info, change, design, unsupported);
    if (command === undefined) return [];
    const { commandFor, into } = command;
    if (into === undefined) return [{ trigger: source.key, target: to, commandFor }];
    const [cell, ...more] = source.shape.cells;
    if (cell === undefined || more.length > 0) {
      return failInPart(part)(`${quote(from)} does not give one plain number. Pick a channel, or give a value.`);
    }
    checkCopy(from, cell, into, unsupported);
    const copy = { length: cell.bytes, fromOffset: source.offset, toOffset: into.offset };
    if (cell.kind !== "signed" || cell.bytes === into.cell.bytes) {
      if (source.offset > COPY_OFFSET_MAX)
        unsupported(`a board copies from the first 16 bytes only, not ${quote(from)}.`);
      return [{ trigger: source.key, target: to, commandFor, copy }];
    }
    // A copy fills the low bytes and leaves zeros above them, which would turn a negative number positive.
    const widening = { type: "math", name: to, source: from, operation: "add", rhs: 0 } as const;
    const { key } = this.add(`${from} in 4 bytes`, widening, design.index, source);
    return [{ trigger: key, target: to, commandFor, copy: { ...copy, length: into.cell.bytes, fromOffset: 0 } }];
  }

  private add(
    key: string,
    stage: Stage,
    index: number,
    reads: ProcessorInput,
    buffers: PlannedProcessor[] = [],
  ): PlannedProcessor {
    const existing = this.processors.get(key);
    if (existing !== undefined) return existing;
    const draft = { stage, index, input: reads, buffers: buffers.map((buffer) => buffer.reads) };
    if (reads.shape.cells.length === 1 && reads.shape.cells[0]?.prefix) {
      failUnsupported(draft)("a board cannot take an accounter's prefix without its sample.");
    }
    const left = reads.wholeLength - lengthOf(reads.shape);
    if (reads.offset === 0 && left > 0 && left % DESCRIBED_LENGTHS === 0 && !hasOwnLength(stage)) {
      const problem = `a board cannot tell ${quote(reads.name)} from all ${reads.wholeLength} bytes`;
      failUnsupported(draft)(`${problem}. Read all channels.`);
    }
    const planned = { key, design: designProcessor(this.info, draft), reads, buffers: buffers.map((each) => each.key) };
    this.processors.set(key, planned);
    return planned;
  }

  private read(source: string, index: number, fail: Fail): ProcessorInput {
    const [name, channel] = splitSource(source);
    const whole = this.readWhole(name, index, fail);
    return channel === undefined ? whole : { ...whole, name: source, ...pick(whole, channel, fail) };
  }

  private readWhole(name: string, index: number, fail: Fail): ProcessorInput {
    const input = this.inputs.get(name);
    const design = this.processors.get(name)?.design;
    if (design?.stage.type === "buffer") {
      fail(`${quote(name)} is a buffer, which gives no samples. Read ${quote(design.stage.source)}.`);
    }
    const shape = input?.shape ?? (design as Design).output;
    const whole = { key: name, name, shape, offset: 0, wholeLength: lengthOf(shape) };
    if (input === undefined || input.plan.keepEvery === 1) return whole;
    const thinning = { type: "time", name, source: name, mode: "absolute", periodMs: input.plan.thinMs } as const;
    return { ...whole, key: this.add(`${name} at its rate`, thinning, index, whole).key };
  }
}

/** The keys on the way from the pipeline's input down to the processor. */
function pathTo(planned: PlannedProcessor, processors: ReadonlyMap<string, PlannedProcessor>): string[] {
  const parent = processors.get(planned.reads.key);
  return [...(parent ? pathTo(parent, processors) : [planned.reads.key]), planned.key];
}

/**
 * Each processor is created after those that it reads. A board runs processors depth first, in the order of creation.
 * So if a fuser and its buffer have the same input, the buffer's branch must come first. The fuser then sees the value
 * of the current sample, as on the host, and not that of the previous one.
 */
function creationOrder(processors: Planner["processors"], registerOf: (input: string) => string): PlannedProcessor[] {
  const before = new Map([...processors.values()].map(({ key, reads, buffers }) => [key, [reads.key, ...buffers]]));
  const fuserOf = new Map<string, PlannedProcessor>();
  for (const fuser of processors.values()) {
    for (const buffer of fuser.buffers) {
      const [input = "", ...own] = pathTo(fuser, processors);
      const [otherInput = "", ...other] = pathTo(processors.get(buffer) as PlannedProcessor, processors);
      if (registerOf(input) !== registerOf(otherInput)) continue;
      const fork = own.findIndex((key, depth) => key !== other[depth]);
      before.get(String(own[fork]))?.push(String(other[fork]));
      fuserOf.set(String(own[fork]), fuser);
    }
  }
  const ordered = new Set<PlannedProcessor>();
  const visit = (key: string, waiting: readonly string[]): void => {
    const planned = processors.get(key);
    if (planned === undefined || ordered.has(planned)) return;
    if (waiting.includes(key)) {
      const circle = waiting.slice(waiting.indexOf(key));
      const fuser = circle.map((each) => fuserOf.get(each)).find((each) => each !== undefined) ?? planned;
      const reason = "a board runs one branch to its end before the next";
      failUnsupported(fuser.design)(`${reason}, so two branches cannot each fuse the other.`);
    }
    for (const earlier of before.get(key) ?? []) visit(earlier, [...waiting, key]);
    ordered.add(planned);
  };
  for (const key of processors.keys()) visit(key, []);
  return [...ordered];
}

export function planPipeline(info: BoardInfo, graph: Graph, inputs: BoundInputs): BoardPlan {
  const planner = new Planner(info, inputs);
  for (const [index, stage] of graph.stages.entries()) planner.addStage(stage, index);
  const events = graph.feedback.flatMap((feedback, index) => planner.eventsFor(feedback, index));
  const registerOf = (name: string): string => {
    const { module, register, index } = (inputs.get(name) as BoundInput).source;
    return [module, register, index].join();
  };
  return { graph, processors: creationOrder(planner.processors, registerOf), events };
}
