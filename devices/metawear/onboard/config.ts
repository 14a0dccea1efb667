// Encodes a stage as the bytes that configure a board's processor: its type, and then its config.

import type { Fail } from "../../../common/index.js";
import { rangeOf, type Stage } from "../../../processors/internal.js";
import { type BoardInfo, firmwareAtLeast, hasModule, moduleOf } from "../info.js";
import { littleEndian, Module } from "../registers.js";
import type { Plan } from "../sensor-plan.js";
import * as codes from "./codes.js";
import { type Cell, channelOf, lengthOf, prefixBytes, type Shape, unsigned } from "./shape.js";

const ACCOUNTER_PRESCALE = 3;
/** Rounding to this many digits turns 100 × 16.4 = 1,639.9999999999998 into 1,640 before it is truncated. */
const DIGITS = 14;

/** Converts from physical units and truncates toward zero. Rejects a value that the board would silently wrap. */
function rawOf(option: string, value: number, cell: Cell, fail: Fail): number {
  const raw = Math.trunc(Number((value * cell.scale).toPrecision(DIGITS))) + 0;
  const [least, most] = rangeOf(channelOf(cell));
  if (cell.scale === 1 && !Number.isInteger(value)) fail(`${option} must be a whole number here, not ${value}.`);
  if (raw >= least && raw <= most) return raw;
  const shown = (limit: number): number => Number((limit / cell.scale).toPrecision(cell.scale === 1 ? 10 : 6));
  return fail(`the board accepts ${option} from ${shown(least)} to ${shown(most)} here, not ${value}.`);
}

export function parameterBytes(option: string, value: number, cell: Cell, fail: Fail): number[] {
  return littleEndian(rawOf(option, value, cell, fail), cell.bytes);
}

/** Lets one sample of any `length` pass in each period. */
function timeConfig(info: BoardInfo, length: number, periodMs: number): number[] {
  const mode = hasModule(info, Module.Processors, 1) ? codes.TimeMode.Any : codes.TimeMode.Scalar;
  return [codes.TYPES.time, ((length - 1) & 7) | (mode << 3), ...littleEndian(periodMs, 4)];
}

/** The processor that lowers a sensor's rate to the plan's. Throws if the board cannot do that. */
export function thinningConfig(info: BoardInfo, { signal: { name, source }, thinMs }: Plan): number[] {
  moduleOf(info, Module.Processors, `thinning ${name}`, source.length > codes.SCALAR_BYTES_MAX ? 1 : 0);
  return timeConfig(info, source.length, thinMs);
}

export function accounterConfig(length: number, mode: "count" | "time" = "count"): number[] {
  return [
    codes.TYPES.accounter,
    codes.ACCOUNTER_MODES.indexOf(mode) | ((prefixBytes(length, mode) - 1) << 4),
    ACCOUNTER_PRESCALE,
  ];
}

export function packerConfig(length: number, count: number): number[] {
  return [codes.TYPES.packer, length - 1, count - 1];
}

/** The one parameter that feedback can set: its format on the board, and its offset from the type byte. */
export interface Operand {
  readonly cell: Cell;
  readonly offset: number;
}

function mathOperand({ operation, signed }: Stage<"math">, input: Cell): Cell {
  const scale = ["add", "subtract", "modulus"].includes(operation) ? input.scale : 1;
  // A divisor is signed only if the samples are. For sums and products the sign makes no difference.
  const isUnsigned = codes.DIVISIONS.includes(operation) && !(signed ?? input.kind === "signed");
  return { bytes: 4, kind: isUnsigned ? "unsigned" : "signed", scale };
}

export function operandOf(info: BoardInfo, stage: Stage, { cells }: Shape): Operand | undefined {
  const [input = unsigned(1)] = cells;
  const level = { ...input, bytes: 4 };
  switch (stage.type) {
    case "comparator":
      return firmwareAtLeast(info, codes.MULTI_COMPARATOR_FIRMWARE)
        ? { cell: input, offset: 2 }
        : { cell: level, offset: 4 };
    case "delta":
      return { cell: unsigned(4, input.scale), offset: 2 };
    case "math":
      return { cell: mathOperand(stage, input), offset: 3 };
    case "pulse":
      return { cell: level, offset: 4 };
    case "threshold":
      return { cell: level, offset: 2 };
    case "time":
      return { cell: unsigned(4), offset: 2 };
    default:
      return undefined;
  }
}

/**
 * Six bytes of references make a config as long as the old format, and a board may read it as that. So add one more
 * reference: a repeat of the last. In zone mode "no match" must keep its number, so add one that always matches.
 */
function unambiguous({ operation, mode }: Stage<"comparator">, raw: number[], input: Cell, fail: Fail) {
  if (1 + raw.length * input.bytes !== codes.OLD_COMPARATOR_BYTES) return { operation, raw };
  if (mode !== "zone") return { operation, raw: [...raw, ...raw.slice(-1)] };
  const [least, most] = rangeOf(channelOf(input));
  if (operation === "lte") return { operation, raw: [...raw, most] };
  if (operation === "gte") return { operation, raw: [...raw, least] };
  if (operation === "lt" && !raw.includes(least))
    return { operation: "lte", raw: [...raw.map((r) => r - 1), most] } as const;
  if (operation === "gt" && !raw.includes(most))
    return { operation: "gte", raw: [...raw.map((r) => r + 1), least] } as const;
  return fail(`a board may misread exactly ${raw.length} references here. Give one more, or one fewer.`);
}

function comparatorConfig(info: BoardInfo, stage: Stage<"comparator">, cell: Cell, fail: Fail): number[] {
  const signed = Number(cell.kind === "signed");
  const references = stage.references.map((reference) => rawOf("a reference", reference, cell, fail));
  if (!firmwareAtLeast(info, codes.MULTI_COMPARATOR_FIRMWARE)) {
    return [signed, codes.COMPARISONS.indexOf(stage.operation), 0, ...littleEndian(references[0] ?? 0, cell.bytes)];
  }
  const { operation, raw } = unambiguous(stage, references, cell, fail);
  const options = (codes.COMPARISONS.indexOf(operation) << 3) | (codes.COMPARATOR_MODES.indexOf(stage.mode) << 6);
  return [signed | ((cell.bytes - 1) << 1) | options, ...raw.flatMap((each) => littleEndian(each, cell.bytes))];
}

function mathRhs({ operation, rhs = 0 }: Stage<"math">, cell: Cell, fail: Fail): number[] {
  if (operation === "sqrt" || operation === "abs") return littleEndian(0, cell.bytes);
  if ((operation === "multiply" || operation === "divide") && !Number.isInteger(rhs)) {
    fail(`a board can ${operation} by whole numbers only, not ${rhs}. For 1.8, multiply by 18 and divide by 10.`);
  }
  const raw = rawOf("rhs", rhs, cell, fail);
  if (operation === "modulus" && raw === 0) fail(`${rhs} is 0 in the board's integers, so it would divide by 0.`);
  if (operation === "exponent" && raw < 0) fail("a board computes on integers, so the exponent cannot be negative.");
  return littleEndian(raw, cell.bytes);
}

/** A fuser's config ends before the ids of its buffers, which are not known until the buffers exist. */
export function configOf(info: BoardInfo, stage: Stage, input: Shape, output: Shape, fail: Fail): number[] {
  const type = codes.TYPES[stage.type];
  const length = lengthOf(input);
  const channels = input.cells.length;
  const [cell = unsigned(0)] = input.cells;
  const signed = Number(cell.kind === "signed");
  const widths = ((output.cells[0]?.bytes ?? 1) - 1) | (((cell.bytes - 1) & 3) << 2);
  const operand = operandOf(info, stage, input)?.cell ?? cell;
  const whole = (option: string, value: number, bytes: number): number[] =>
    parameterBytes(option, value, unsigned(bytes), fail);
  switch (stage.type) {
    case "accounter":
      return accounterConfig(length, stage.mode);
    case "accumulator":
      return [type, widths];
    case "average":
    case "highPass": {
      const flags = (signed << 4) | (Number(stage.type === "highPass") << 5);
      const vector = hasModule(info, Module.Processors, 2) ? [channels - 1] : [];
      return [type, widths | flags, ...whole("depth", stage.depth, 1), ...vector];
    }
    case "buffer":
      return [type, length - 1];
    case "comparator":
      return [type, ...comparatorConfig(info, stage, operand, fail)];
    case "counter":
      return [type, (stage.outputBytes - 1) | (((length - 1) & 3) << 2) | (1 << 4)];
    case "delta": {
      const form = (length - 1) | (signed << 2) | (codes.DELTA_MODES.indexOf(stage.mode) << 3);
      return [type, form, ...parameterBytes("magnitude", stage.magnitude, operand, fail)];
    }
    case "fuser":
      return [type, stage.with.length];
    case "math": {
      const form = widths | (Number(stage.signed ?? signed) << 4);
      const vector = firmwareAtLeast(info, codes.VECTOR_MATH_FIRMWARE) ? [channels - 1] : [];
      return [type, form, codes.OPERATIONS.indexOf(stage.operation) + 1, ...mathRhs(stage, operand, fail), ...vector];
    }
    case "packer":
      return packerConfig(length, stage.count);
    case "passthrough":
      return [type, codes.PASSTHROUGH_MODES.indexOf(stage.mode), ...whole("count", stage.count, 2)];
    case "pulse": {
      const threshold = parameterBytes("threshold", stage.threshold, operand, fail);
      const width = whole("width", stage.width, 2);
      return [type, length - 1, 0, codes.PULSE_OUTPUTS.indexOf(stage.output), ...threshold, ...width];
    }
    case "rms":
    case "rss":
      return [type, widths | ((channels - 1) << 4) | (signed << 7), Number(stage.type === "rss")];
    case "sample":
      return [type, length - 1, ...whole("depth", stage.depth, 1)];
    case "threshold": {
      const form = (length - 1) | (signed << 2) | (codes.THRESHOLD_MODES.indexOf(stage.mode) << 3);
      const hysteresis = parameterBytes("hysteresis", stage.hysteresis, unsigned(2, cell.scale), fail);
      return [type, form, ...parameterBytes("boundary", stage.boundary, operand, fail), ...hysteresis];
    }
    case "time": {
      const periodMs = rawOf("periodMs", stage.periodMs, operand, fail);
      if (stage.mode === "absolute") return timeConfig(info, length, periodMs);
      return [type, (length - 1) | (codes.TimeMode.Differential << 3), ...littleEndian(periodMs, 4)];
    }
  }
}
