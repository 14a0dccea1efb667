// One processor that exists on a board.

import { quote } from "../../../common/index.js";
import { Module, ProcessorRegister, READ } from "../registers.js";
import { descriptorOf, type Source } from "../signals.js";
import { type Design, inability, modifying, type Steering, stateCellOf } from "./design.js";
import type { Part, Parts } from "./parts.js";
import { lengthOf, type Shape, samplesDecoder, scalar } from "./shape.js";

/** What a processor reads: a sensor's register, or another processor's output. */
export interface Origin {
  readonly source: Source;
  readonly part?: Part | undefined;
}

export class Processor implements Origin {
  private constructor(
    private readonly parts: Parts,
    readonly part: Part,
    public design: Design,
  ) {}

  static async create(
    parts: Parts,
    design: Design,
    from: Origin,
    buffers: readonly Processor[],
    signal?: AbortSignal,
  ): Promise<Processor> {
    const config = [...design.config, ...buffers.map(({ part }) => part.id)];
    const create = [Module.Processors, ProcessorRegister.Create, ...descriptorOf(from.source), ...config];
    const what = `Creating the processor ${quote(design.stage.name)}`;
    const needs = [from.part, ...buffers.map(({ part }) => part)];
    return new Processor(parts, await parts.create("processor", [create], { what, needs, signal }), design);
  }

  /** Its output. */
  get source(): Source {
    const length = lengthOf(this.design.output);
    return { module: Module.Processors, register: ProcessorRegister.Data, index: this.part.id, offset: 0, length };
  }

  steer(steering: Steering, signal?: AbortSignal): Promise<void> {
    return this.parts.steer(this.part, (id) => [steering(id)], signal);
  }

  async modify(design: Design, signal?: AbortSignal): Promise<void> {
    await this.steer(modifying(design), signal);
    this.design = design;
  }

  /** The samples that its state makes. A buffer that has had none gives none. */
  async readState(signal?: AbortSignal): Promise<Record<string, number>[]> {
    const shape = this.stateShape();
    const session = await this.parts.board.session(signal);
    const what = `Reading the state of ${quote(this.design.stage.name)}`;
    const length = this.design.stage.type === "buffer" ? 0 : lengthOf(shape);
    const request = [Module.Processors, READ | ProcessorRegister.State, this.parts.idOf(this.part)];
    const state = await session.read(request, { what, length, signal });
    return state.length < lengthOf(shape) ? [] : samplesDecoder(shape)(state);
  }

  private stateShape(): Shape {
    const { stage, output } = this.design;
    if (["accumulator", "buffer", "counter"].includes(stage.type)) return output;
    const known = "a board tells the state of an accumulator, buffer, counter, delta or passthrough only.";
    return scalar(stateCellOf(this.design) ?? inability(this.design)(known));
  }
}
