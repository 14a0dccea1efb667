// A pipeline's description as the processors and events of a board. Nothing is written here, so that whatever the
// board cannot do is refused while there is still nothing to undo.

import type { Fail } from "../../../common/index.js";
import { quote } from "../../../common/index.js";
import {
  type Feedback,
  failInPart,
  failInStage,
  type Graph,
  type Stage,
  splitSource,
} from "../../../processors/internal.js";
import type { BoardInfo } from "../info.js";
import type { Source } from "../signals.js";
import { type Design, designProcessor, inability, type Steering } from "./design.js";
import type { Copy } from "./events.js";
import { checkCopy, copyOf, loopOf, needsWidening } from "./feedback.js";
import { creationOrder } from "./order.js";
import { lengthOf, type NamedShape, pick, type Shape } from "./shape.js";

/** A descriptor's length has three bits, and wraps. */
const DESCRIBED_LENGTHS = 8;
/** An event has four bits for it. */
const COPY_OFFSET_MAX = 15;

export interface PlanInput {
  readonly source: Source;
  readonly shape: Shape;
  /** The period of a time processor that brings the sensor's rate down to the one asked for. */
  readonly thinMs?: number | undefined;
}

/** All of an input or a step's output, or one channel of it. */
export interface Reading extends NamedShape {
  /** The name of an input, or the key of a step. */
  readonly key: string;
  readonly offset: number;
  /** Of all that the input or step gives. */
  readonly wholeLength: number;
}

/** One processor. Its key is its stage's name; those that the description only implies have keys with a space. */
export interface Step {
  readonly key: string;
  readonly design: Design;
  readonly reads: Reading;
  /** The keys of a fuser's buffers. */
  readonly buffers: readonly string[];
}

/** One event. */
export interface Wire {
  readonly trigger: string;
  readonly target: string;
  readonly steering: Steering;
  readonly copy?: Copy;
}

export interface BoardPlan {
  readonly graph: Graph;
  /** In the order in which they must be created. */
  readonly steps: readonly Step[];
  readonly wires: readonly Wire[];
}

function hasOwnLength(stage: Stage): boolean {
  return stage.type === "time"
    ? stage.mode !== "absolute"
    : !["accounter", "fuser", "passthrough"].includes(stage.type);
}

class Planner {
  readonly steps = new Map<string, Step>();

  constructor(
    private readonly info: BoardInfo,
    private readonly inputs: ReadonlyMap<string, PlanInput>,
  ) {}

  addStage(stage: Stage, index: number): void {
    const refuse = failInStage(stage, index);
    const reads = this.read(stage.source, index, refuse);
    const others = stage.type === "fuser" ? stage.with : [];
    const buffers = others.map((source) => {
      const named = this.steps.get(source);
      if (named?.design.stage.type === "buffer") return named;
      const buffer = { type: "buffer", name: stage.name, source } as const;
      return this.add(`buffer of ${source}`, buffer, index, this.read(source, index, refuse));
    });
    this.add(stage.name, stage, index, reads, buffers);
  }

  wire({ from, to, ...change }: Feedback, index: number): Wire[] {
    const part = `Feedback ${index + 1}`;
    const unable = failInPart(part, undefined, "UNSUPPORTED");
    const { design } = this.steps.get(to) as Step;
    const source = this.read(from, design.index, failInPart(part));
    const loop = loopOf(this.info, change, design, unable);
    if (loop === undefined) return [];
    const { steering, into } = loop;
    if (into === undefined) return [{ trigger: source.key, target: to, steering }];
    const [cell, ...more] = source.shape.cells;
    if (cell === undefined || more.length > 0) {
      return failInPart(part)(`${quote(from)} does not give one plain number. Pick a channel, or give a value.`);
    }
    checkCopy(from, cell, into, unable);
    if (!needsWidening(cell, into)) {
      if (source.offset > COPY_OFFSET_MAX) unable(`a board copies from the first 16 bytes only, not ${quote(from)}.`);
      return [{ trigger: source.key, target: to, steering, copy: copyOf(cell, source.offset, into) }];
    }
    const widening = { type: "math", name: to, source: from, operation: "add", rhs: 0 } as const;
    const { key } = this.add(`${from} in 4 bytes`, widening, design.index, source);
    return [{ trigger: key, target: to, steering, copy: copyOf({ ...cell, bytes: into.cell.bytes }, 0, into) }];
  }

  private add(key: string, stage: Stage, index: number, reads: Reading, buffers: readonly Step[] = []): Step {
    const existing = this.steps.get(key);
    if (existing !== undefined) return existing;
    const draft = { stage, index, input: reads, buffers: buffers.map((buffer) => buffer.reads) };
    if (reads.shape.cells.length === 1 && reads.shape.cells[0]?.prefix) {
      inability(draft)("a board cannot take an accounter's prefix without its sample.");
    }
    const left = reads.wholeLength - lengthOf(reads.shape);
    if (reads.offset === 0 && left > 0 && left % DESCRIBED_LENGTHS === 0 && !hasOwnLength(stage)) {
      inability(draft)(
        `a board cannot tell ${quote(reads.name)} from all ${reads.wholeLength} bytes. Read all channels.`,
      );
    }
    const step = { key, design: designProcessor(this.info, draft), reads, buffers: buffers.map((each) => each.key) };
    this.steps.set(key, step);
    return step;
  }

  private read(source: string, index: number, refuse: Fail): Reading {
    const [name, channel] = splitSource(source);
    const whole = this.readWhole(name, index, refuse);
    return channel === undefined ? whole : { ...whole, name: source, ...pick(whole, channel, refuse) };
  }

  private readWhole(name: string, index: number, refuse: Fail): Reading {
    const input = this.inputs.get(name);
    const design = this.steps.get(name)?.design;
    if (design?.stage.type === "buffer") {
      refuse(`${quote(name)} is a buffer, which gives no samples. Read ${quote(design.stage.source)}.`);
    }
    const shape = input?.shape ?? (design as Design).output;
    const whole = { key: name, name, shape, offset: 0, wholeLength: lengthOf(shape) };
    if (input?.thinMs === undefined) return whole;
    const thinning = { type: "time", name, source: name, mode: "absolute", periodMs: input.thinMs } as const;
    return { ...whole, key: this.add(`${name} at its rate`, thinning, index, whole).key };
  }
}

export function planPipeline(info: BoardInfo, graph: Graph, inputs: ReadonlyMap<string, PlanInput>): BoardPlan {
  const planner = new Planner(info, inputs);
  for (const [index, stage] of graph.stages.entries()) planner.addStage(stage, index);
  const wires = graph.feedback.flatMap((feedback, index) => planner.wire(feedback, index));
  const registerOf = (name: string): string => {
    const { module, register, index } = (inputs.get(name) as PlanInput).source;
    return [module, register, index].join();
  };
  return { graph, steps: creationOrder(planner.steps, (a, b) => registerOf(a) === registerOf(b)), wires };
}
