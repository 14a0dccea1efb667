// One processor, fully checked and encoded before anything is written, and the commands that change it later.

import { type Fail, quote } from "../../../common/index.js";
import { type Feedback, failInStage, type Stage } from "../../../processors/internal.js";
import type { BoardInfo } from "../info.js";
import { type Command, Module, ProcessorRegister } from "../registers.js";
import { checkAbility, checkInput } from "./abilities.js";
import { configOf, type Operand, operandOf, parameterBytes } from "./config.js";
import { type Cell, type NamedShape, outputOf, type Shape, scalar, unsigned } from "./shape.js";

interface Draft {
  readonly stage: Stage;
  /** The stage's position in its description, for messages. */
  readonly index: number;
  readonly input: NamedShape;
  /** The inputs of a fuser's buffers. */
  readonly buffers: readonly NamedShape[];
}

export interface Design extends Draft {
  readonly output: Shape;
  /** Begins with the type byte. */
  readonly config: readonly number[];
}

/** Fails with UNSUPPORTED: the host could run the stage, but this board cannot. */
export function failUnsupported({ stage, index }: Pick<Draft, "stage" | "index">): Fail {
  return failInStage(stage, index, "UNSUPPORTED");
}

export function designProcessor(info: BoardInfo, draft: Draft): Design {
  const { stage, index, input, buffers } = draft;
  const fail = failUnsupported(draft);
  checkInput(stage, input, fail);
  const output = outputOf(stage, input, buffers, failInStage(stage, index));
  checkAbility(info, stage, input.shape, output, fail);
  return { ...draft, output, config: configOf(info, stage, input.shape, output, fail) };
}

/** The board's format for the processor's state, if that state can be set to a number. */
function stateCellOf({ stage, input }: Design): Cell | undefined {
  if (stage.type === "passthrough") return unsigned(2);
  if (stage.type === "counter") return unsigned(4);
  const [cell] = input.shape.cells;
  return cell && (stage.type === "accumulator" || stage.type === "delta") ? { ...cell, bytes: 4 } : undefined;
}

/** The forms in which a board may send the processor's state, the longest first. */
export function stateShapesOf(design: Design): Shape[] {
  if (["accumulator", "buffer", "counter"].includes(design.stage.type)) return [design.output];
  const message = "a board reports the state of an accumulator, buffer, counter, delta or passthrough only.";
  const asSet = scalar(stateCellOf(design) ?? failUnsupported(design)(message));
  // A delta's state is set in four bytes, but the vendor's SDK reads it in the width of its input.
  return design.stage.type === "delta" ? [asSet, design.input.shape] : [asSet];
}

/** Builds a command once the processor's id is known. */
export type CommandBuilder = (id: number) => Command;

function processorCommand(register: number, parameters: readonly number[]): CommandBuilder {
  return (id) => [Module.Processors, register, id, ...parameters];
}

export function modifyCommand({ config }: Pick<Design, "config">): CommandBuilder {
  return processorCommand(ProcessorRegister.Modify, config);
}

export function setStateCommand(design: Design, value: number, fail = failUnsupported(design)): CommandBuilder {
  if (design.stage.type === "accounter" && value === 0) return processorCommand(ProcessorRegister.State, []);
  const cell =
    stateCellOf(design) ?? fail("a board sets the state of an accumulator, counter, delta or passthrough only.");
  return processorCommand(ProcessorRegister.State, parameterBytes("the state", value, cell, fail));
}

/** Makes the processor forget earlier samples. Undefined if it keeps none. */
export function resetCommand(design: Design, fail = failUnsupported(design)): CommandBuilder | undefined {
  const { stage } = design;
  if (stage.type === "passthrough") return setStateCommand(design, stage.count);
  if (stateCellOf(design) !== undefined) return setStateCommand(design, 0);
  if (["accounter", "average", "highPass", "packer"].includes(stage.type))
    return processorCommand(ProcessorRegister.State, []);
  if (["comparator", "math", "rms", "rss"].includes(stage.type)) return undefined;
  return fail(`a board has no way to reset a ${stage.type} processor.`);
}

// On a board, feedback is an event whose command changes a processor. The trigger's bytes can be copied into it.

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
  { set, value }: Pick<Feedback, "set" | "value">,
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
    fail(`a new exponent would change the unit of ${quote(stage.name)}, and later stages would misread it.`);
  }
  const operand = operandOf(info, stage, input.shape) as Operand;
  const commandFor = setOperandCommand(target, operand, parameterBytes(set, value ?? 0, operand.cell, fail));
  return value === undefined ? { commandFor, into: { ...operand, offset: ID_BYTES + operand.offset } } : { commandFor };
}

/** The board copies bytes unchanged, so the trigger and the operand must have the same unit and a fitting format. */
export function checkCopy(from: string, source: Cell, { cell }: Operand, fail: Fail): void {
  const copies = `a board copies the raw bytes of ${quote(from)}`;
  if (source.kind === "float" || source.prefix) fail(`${copies}, which is not a plain integer. Give a value.`);
  if (source.scale !== cell.scale) fail(`${copies}, whose unit differs from that of the value it sets. Give a value.`);
  if (source.bytes > cell.bytes) fail(`${copies}, and its ${source.bytes} bytes do not fit in ${cell.bytes}.`);
  if (source.kind === "signed" && cell.kind === "unsigned") {
    fail(`${copies}, which may be negative, into an unsigned number. Put "math operation=abs" after it.`);
  }
}
