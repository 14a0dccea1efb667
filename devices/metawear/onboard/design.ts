// One processor, worked out in full before anything is written, and the commands that steer it once it exists.

import type { Fail } from "../../../common/index.js";
import type { Stage } from "../../../processors/internal.js";
import { failInStage } from "../../../processors/internal.js";
import type { BoardInfo } from "../info.js";
import { type Command, Module, ProcessorRegister } from "../registers.js";
import { checkAbility, checkInput } from "./abilities.js";
import { configOf } from "./config.js";
import { bytesOf, unsigned } from "./numbers.js";
import { type Cell, type NamedShape, outputOf, type Shape } from "./shape.js";

export interface Draft {
  readonly stage: Stage;
  /** The stage's place in its description, for messages. */
  readonly index: number;
  readonly input: NamedShape;
  /** Those of a fuser. */
  readonly buffers: readonly NamedShape[];
}

export interface Design extends Draft {
  readonly output: Shape;
  /** From the type on. */
  readonly config: readonly number[];
}

/** For what the host could do, and this board cannot. */
export function inability({ stage, index }: Pick<Draft, "stage" | "index">): Fail {
  return failInStage(stage, index, "UNSUPPORTED");
}

export function designProcessor(info: BoardInfo, draft: Draft): Design {
  const { stage, index, input, buffers } = draft;
  const refuse = inability(draft);
  checkInput(stage, input, refuse);
  const output = outputOf(stage, input, buffers, failInStage(stage, index));
  checkAbility(info, stage, input.shape, output, refuse);
  return { stage, index, input, buffers, output, config: configOf(info, stage, input.shape, output, refuse) };
}

/** How the board holds a state that can be set to a number. */
export function stateCellOf({ stage, input }: Design): Cell | undefined {
  if (stage.type === "passthrough") return unsigned(2);
  if (stage.type === "counter") return unsigned(4);
  const [cell] = input.shape.cells;
  return cell && (stage.type === "accumulator" || stage.type === "delta") ? { ...cell, bytes: 4 } : undefined;
}

/** A command for a processor whose id is yet to be known. */
export type Steering = (id: number) => Command;

function steering(register: number, parameters: readonly number[]): Steering {
  return (id) => [Module.Processors, register, id, ...parameters];
}

export function modifying({ config }: Pick<Design, "config">, bufferIds: readonly number[] = []): Steering {
  return steering(ProcessorRegister.Modify, [...config, ...bufferIds]);
}

export function settingState(design: Design, value: number, refuse = inability(design)): Steering {
  if (design.stage.type === "accounter" && value === 0) return steering(ProcessorRegister.State, []);
  const cell =
    stateCellOf(design) ?? refuse("a board sets the state of an accumulator, counter, delta or passthrough only.");
  return steering(ProcessorRegister.State, bytesOf("the state", value, cell, refuse));
}

/** Makes the processor forget its samples. Undefined if it remembers none. */
export function clearing(design: Design, refuse = inability(design)): Steering | undefined {
  const { stage } = design;
  if (stage.type === "passthrough") return settingState(design, stage.count);
  if (stateCellOf(design) !== undefined) return settingState(design, 0);
  if (["accounter", "average", "highPass", "packer"].includes(stage.type)) return steering(ProcessorRegister.State, []);
  if (["comparator", "math", "rms", "rss"].includes(stage.type)) return undefined;
  return refuse(`a board has no way to reset a ${stage.type} processor.`);
}
