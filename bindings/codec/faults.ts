// Turns the core's status and report into an error that names the command, field and offset.

import { counted, StepwireError, toHex } from "../../common/index.js";
import type { Layout } from "../../language/model.js";
import { hasSecret, innermost, isWide, type Member, type Node, type NumberNode } from "../../language/nodes.js";
import type { Site } from "../../language/plan/layout-plan.js";
import { f64, i32, i64 } from "../core.js";
import { FRAME_BYTES_MAX, REPORT, SLOT_BYTES } from "../generated/memory.js";
import { Report, Status } from "../generated/status.js";
import { invalidArgument, isSecret, outOfRange, scaled } from "./arguments.js";
import { tooManyValues } from "./tape.js";

export function reportWord(offset: Report): number {
  return i32[(REPORT + offset) / 4] as number;
}

function reportLong(offset: Report): bigint {
  return i64[(REPORT + offset) / 8] as bigint;
}

/** The field that the frame's end cuts off. */
function firstCut(members: readonly Member[], available: number): { node: Node; offset: number } | undefined {
  const cut = [...members]
    .sort((a, b) => a.offset - b.offset)
    .find(({ node, offset }) => offset + (node.size ?? 0) > available);
  const inner =
    cut?.node.kind === "group" && cut.node.label.endsWith(")")
      ? firstCut(cut.node.members, available - cut.offset)
      : undefined;
  return cut && inner ? { node: inner.node, offset: cut.offset + inner.offset } : cut;
}

function numberIn(node: NumberNode, slot: number, isFloat: boolean): bigint | number {
  if (isFloat) return f64[slot] as number;
  return node.signed ? (i64[slot] as bigint) : BigInt.asUintN(64, i64[slot] as bigint);
}

interface Fault {
  /** Undefined if the fault is the whole frame's. */
  readonly node: Node | undefined;
  readonly offset: number;
  readonly expected: number;
  readonly actual: number;
}

/** What the core reported. Where that is of a whole run of fields, it is narrowed to the first that does not fit. */
function readFault(site: Site | undefined, side: "decode" | "encode"): Fault {
  const offset = reportWord(Report.Offset);
  const expected = Number(reportLong(Report.Expected));
  const actual = Number(reportLong(Report.Actual));
  if (site === undefined || site.node) return { node: site?.node && innermost(site.node), offset, expected, actual };
  const room = side === "decode" ? actual : expected;
  const { node, offset: cutAt = 0 } = firstCut(site.members, room) ?? {};
  const needed = node?.size ?? 0;
  const left = Math.max(0, room - cutAt);
  const sizes = side === "decode" ? { expected: needed, actual: left } : { expected: left, actual: needed };
  return { node, offset: offset + cutAt, ...sizes };
}

export function explainFault(
  status: Status,
  layout: Layout,
  site: Site | undefined,
  side: "decode" | "encode",
): StepwireError {
  const { command } = layout.body;
  const { node, offset, expected, actual } = readFault(site, side);
  const fault = (
    code: string,
    text: string,
    facts: { expected?: unknown; actual?: unknown } = { expected, actual },
  ): StepwireError => {
    const subject = node ? `${node.label} at byte ${offset}` : "the frame";
    return new StepwireError(code, `${command}: ${subject} ${text}`, {
      command,
      frame: layout.name,
      field: node?.label,
      offset,
      ...facts,
    });
  };
  const number = node as NumberNode;
  const hexOf = (value: number): string => `0x${value.toString(16).padStart(2 * number.size, "0")}`;
  const argument = (): bigint | number => numberIn(number, reportWord(Report.Slot) / SLOT_BYTES, !isWide(number));
  switch (status) {
    case Status.OutOfRange:
      if (side === "encode") return outOfRange(number, argument(), offset);
      return outOfRange(
        number,
        scaled(number, numberIn(number, (REPORT + Report.Actual) / 8, number.form === "float")),
        offset,
      );
    case Status.NotAnInteger:
      return invalidArgument(
        number,
        argument(),
        number.scale?.times === 1 || !number.scale ? "a whole number" : "a number",
      );
    case Status.NotBcd:
      return fault("BAD_VALUE", `must be decimal digits${number.secret ? "" : `, not ${hexOf(actual)}`}.`, {
        expected: "BCD",
        actual: number.secret ? undefined : actual,
      });
    case Status.TooShort:
      if (expected < 0) return fault("WRONG_LENGTH", `is given the size ${expected} by its length field.`);
      return fault(
        "FRAME_TOO_SHORT",
        `needs ${counted(expected, "byte")}, but the frame is too short: it has ${actual} left.`,
      );
    case Status.TooLong:
      if (node === undefined || (layout.length === undefined && offset + expected >= FRAME_BYTES_MAX)) {
        return fault("LIMIT_EXCEEDED", `goes past the frame limit of ${counted(FRAME_BYTES_MAX, "byte")}.`);
      }
      return fault(
        "WRONG_LENGTH",
        `is too long: it has room for ${counted(expected, "byte")}${isSecret(node) ? "" : `, not ${actual}`}.`,
      );
    case Status.WrongLength:
      return fault(
        "WRONG_LENGTH",
        `must have ${counted(expected, node?.kind === "repeat" ? "item" : "byte")}, not ${actual}.`,
      );
    case Status.TooFewItems:
      return fault(
        side === "decode" ? "FRAME_TOO_SHORT" : "WRONG_LENGTH",
        `is too short: it needs at least ${counted(expected, "item")}, not ${actual}.`,
      );
    case Status.BadChecksum:
      if (hasSecret(layout.body)) return fault("BAD_CHECKSUM", "does not match. The frame is corrupt.", {});
      return fault(
        "BAD_CHECKSUM",
        `is ${hexOf(actual)}, but the bytes give ${hexOf(expected)}. The frame is corrupt, or the file's checksum is wrong.`,
      );
    case Status.BadLengthField:
      if (side === "decode") {
        return fault("WRONG_LENGTH", `says ${actual}, but there are ${counted(expected, "byte")}.`);
      }
      return fault(
        "WRONG_LENGTH",
        `cannot hold ${actual}: it goes from ${scaled(number, number.min)} to ${scaled(number, number.max)}${number.scale ? ` in steps of ${number.scale.times}` : ""}.`,
        { expected: scaled(number, number.max), actual },
      );
    case Status.CountsDiffer:
      return fault("WRONG_LENGTH", `shares its count with an earlier field, which has ${expected}, not ${actual}.`);
    case Status.NoTerminator:
      return fault(
        "FRAME_TOO_SHORT",
        `has no terminator (${toHex(node?.kind === "blob" && node.terminator ? node.terminator : new Uint8Array(0))}).`,
        {},
      );
    case Status.HoldsMarker:
      return fault(
        "INVALID_ARGUMENT",
        `holds ${node ? "its own terminator" : `a start marker or delimiter at byte ${offset}`}, which would cut it short. Take that out of the arguments.`,
        {},
      );
    case Status.BadEscape:
      return fault("BAD_VALUE", `has an escape at byte ${offset} that stands for nothing.`, {});
    default:
      return tooManyValues(node ?? layout.body);
  }
}
