// Feedback as the board has it: an event whose command changes a processor, with the trigger's bytes copied into it.

import type { Fail } from "../../../common/index.js";
import { quote } from "../../../common/index.js";
import type { Feedback } from "../../../processors/internal.js";
import type { BoardInfo } from "../info.js";
import { type Operand, operandOf } from "./config.js";
import { clearing, type Design, modifying, type Steering, settingState, stateCellOf } from "./design.js";
import type { Copy } from "./events.js";
import { bytesOf } from "./numbers.js";
import type { Cell } from "./shape.js";

/** A command's parameters begin with the processor's id. */
const ID_BYTES = 1;

export interface Loop {
  readonly steering: Steering;
  /** Where the trigger's number goes, if it is used. */
  readonly into?: Operand;
}

/** Only the operand changes, so that the width of a shift's result stays what its readers expect. */
function settingOperand({ config }: Design, { cell, offset }: Operand, bytes: readonly number[]): Steering {
  return modifying({ config: [...config.slice(0, offset), ...bytes, ...config.slice(offset + cell.bytes)] });
}

/** Undefined if the feedback would change nothing. */
export function loopOf(
  info: BoardInfo,
  { set, value }: Omit<Feedback, "from" | "to">,
  target: Design,
  refuse: Fail,
): Loop | undefined {
  if (set === undefined) {
    const steering = clearing(target, refuse);
    return steering && { steering };
  }
  if (set === "state") {
    if (value !== undefined) return { steering: settingState(target, value, refuse) };
    const cell = stateCellOf(target) ?? refuse("a board can set an accounter's count to 0 only.");
    return { steering: settingState(target, 0), into: { cell, offset: ID_BYTES } };
  }
  const { stage, input } = target;
  if (stage.type === "math" && stage.operation === "exponent" && input.shape.cells[0]?.scale !== 1) {
    refuse(`a new exponent would change the unit of ${quote(stage.name)}, unknown to whatever reads it.`);
  }
  const operand = operandOf(info, stage, input.shape) as Operand;
  const steering = settingOperand(target, operand, bytesOf(set, value ?? 0, operand.cell, refuse));
  return value === undefined ? { steering, into: { ...operand, offset: ID_BYTES + operand.offset } } : { steering };
}

/** Bytes are copied as they are, so they must mean the same where they land. */
export function checkCopy(from: string, source: Cell, { cell }: Operand, refuse: Fail): void {
  const copies = `a board copies the raw bytes of ${quote(from)}`;
  if (source.kind === "float" || source.prefix) refuse(`${copies}, which is not a plain integer. Give a value.`);
  if (source.scale !== cell.scale) refuse(`${copies}, whose unit is not that of what it sets. Give a value.`);
  if (source.bytes > cell.bytes)
    refuse(`${copies}, and its ${source.bytes} do not fit in the ${cell.bytes} of what it sets.`);
  if (source.kind === "signed" && cell.kind === "unsigned") {
    refuse(`${copies}, which may be negative, into a number that may not. Put "math operation=abs" after it.`);
  }
}

/** The copy fills the low bytes and leaves zeros above them, which would turn a negative number positive. */
export function needsWidening(source: Cell, { cell }: Operand): boolean {
  return source.kind === "signed" && source.bytes < cell.bytes;
}

export function copyOf(source: Cell, fromOffset: number, into: Operand): Copy {
  return { length: source.bytes, fromOffset, toOffset: into.offset };
}
