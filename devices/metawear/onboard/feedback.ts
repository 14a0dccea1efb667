// On a board, feedback is an event whose command changes a processor. The trigger's bytes can be copied into it.

import { type Fail, quote } from "../../../common/index.js";
import type { Feedback } from "../../../processors/internal.js";
import type { BoardInfo } from "../info.js";
import { type Operand, operandOf, parameterBytes } from "./config.js";
import {
  type CommandBuilder,
  type Design,
  modifyCommand,
  resetCommand,
  setStateCommand,
  stateCellOf,
} from "./design.js";
import type { Cell } from "./shape.js";

/** A command's parameters begin with the processor's id. */
const ID_BYTES = 1;

interface FeedbackCommand {
  readonly commandFor: CommandBuilder;
  /** Where the trigger's value is copied into the command, if it is used. */
  readonly into?: Operand;
}

/** Changes only the operand, so that the result of a shift keeps the width that later processors expect. */
function setOperandCommand({ config }: Design, { cell, offset }: Operand, bytes: readonly number[]): CommandBuilder {
  return modifyCommand({ config: [...config.slice(0, offset), ...bytes, ...config.slice(offset + cell.bytes)] });
}

/** Undefined if the feedback would change nothing. */
export function feedbackCommand(
  info: BoardInfo,
  { set, value }: Omit<Feedback, "from" | "to">,
  target: Design,
  fail: Fail,
): FeedbackCommand | undefined {
  if (set === undefined) {
    const commandFor = resetCommand(target, fail);
    return commandFor && { commandFor };
  }
  if (set === "state") {
    if (value !== undefined) return { commandFor: setStateCommand(target, value, fail) };
    const cell = stateCellOf(target) ?? fail("a board can set an accounter's count to 0 only.");
    return { commandFor: setStateCommand(target, 0), into: { cell, offset: ID_BYTES } };
  }
  const { stage, input } = target;
  if (stage.type === "math" && stage.operation === "exponent" && input.shape.cells[0]?.scale !== 1) {
    fail(`a new exponent would change the unit of ${quote(stage.name)}, unknown to whatever reads it.`);
  }
  const operand = operandOf(info, stage, input.shape) as Operand;
  const commandFor = setOperandCommand(target, operand, parameterBytes(set, value ?? 0, operand.cell, fail));
  return value === undefined ? { commandFor, into: { ...operand, offset: ID_BYTES + operand.offset } } : { commandFor };
}

/** The board copies bytes unchanged, so the trigger and the operand must have the same unit and a fitting format. */
export function checkCopy(from: string, source: Cell, { cell }: Operand, fail: Fail): void {
  const copies = `a board copies the raw bytes of ${quote(from)}`;
  if (source.kind === "float" || source.prefix) fail(`${copies}, which is not a plain integer. Give a value.`);
  if (source.scale !== cell.scale) fail(`${copies}, whose unit is not that of what it sets. Give a value.`);
  if (source.bytes > cell.bytes)
    fail(`${copies}, and its ${source.bytes} do not fit in the ${cell.bytes} of what it sets.`);
  if (source.kind === "signed" && cell.kind === "unsigned") {
    fail(`${copies}, which may be negative, into a number that may not. Put "math operation=abs" after it.`);
  }
}
