// Explains why a frame matches no layout. The core reports only that none does, which keeps decoding fast.

import { hasSecret } from "../../bindings/index.js";
import { counted, type ErrorFacts, quote, StepwireError, toHex } from "../../common/index.js";
import type { Framing, Layout } from "../model/model.js";
import { type FoundConstant, findConstants } from "./dissect.js";

export interface FrameFormat {
  readonly layouts: readonly Layout[];
  readonly framing: Framing | undefined;
}

/** The first thing in which a frame differs from a layout. */
interface Difference {
  readonly layout: Layout;
  /** The bytes of constants that match before it. */
  readonly matchedBytes: number;
  /** All the bytes of constants that differ. A wrong length counts as one more. */
  readonly wrongBytes: number;
  readonly text: string;
  readonly facts: ErrorFacts;
}

function matchesByByte({ node, actual }: FoundConstant): boolean[] {
  const { bytes, mask } = node;
  return Array.from(mask, (bits, at) => at < actual.length && ((actual[at] ?? 0) & bits) === bytes[at]);
}

function describeConstant(constant: FoundConstant, isSecret: boolean): Pick<Difference, "text" | "facts"> {
  const { name, node, offset } = constant;
  const subject = `${name || "the constant"} at byte ${offset}`;
  const where = { field: name || undefined, offset };
  if (isSecret) return { text: `${subject} differs`, facts: where };
  const [expected, actual] = [toHex(node.bytes), toHex(constant.actual)];
  const mask = node.mask.every((bits) => bits === 255) ? "" : ` under the mask ${toHex(node.mask)}`;
  const found =
    constant.actual.length < node.size ? `but the frame has ${actual ? `only ${actual}` : "ended"}` : `not ${actual}`;
  return { text: `${subject} must be hex ${expected}${mask}, ${found}`, facts: { ...where, expected, actual } };
}

function differenceFrom(layout: Layout, { layouts, framing }: FrameFormat, bytes: Uint8Array): Difference | undefined {
  const { constants, contentBytes } = findConstants(layout, framing, bytes);
  const matches = constants.flatMap(matchesByByte);
  const hasWrongLength = layout.lengthSelects && layout.length !== contentBytes;
  const wrongBytes = matches.filter((isMatch) => !isMatch).length + Number(hasWrongLength);
  const wrong = constants.find((constant) => matchesByByte(constant).includes(false));
  if (wrong) {
    // The bytes may belong to a secret of any of the layouts.
    const isSecret = layouts.some(({ body }) => hasSecret(body));
    return { layout, matchedBytes: matches.indexOf(false), wrongBytes, ...describeConstant(wrong, isSecret) };
  }
  if (!hasWrongLength) return undefined;
  const text = `the frame must have ${counted(layout.length ?? 0, "byte")}, not ${contentBytes}`;
  const facts = { expected: layout.length, actual: contentBytes };
  return { layout, matchedBytes: matches.length, wrongBytes, text, facts };
}

/**
 * The error for a frame that matches no layout. After the sentence `problem`, it names the layout that matches furthest,
 * and the first thing that differs.
 */
export function unmatchedFrame(problem: string, format: FrameFormat, bytes: Uint8Array): StepwireError {
  const [nearest] = format.layouts
    .flatMap((layout) => differenceFrom(layout, format, bytes) ?? [])
    .sort((a, b) => b.matchedBytes - a.matchedBytes || a.wrongBytes - b.wrongBytes);
  if (nearest === undefined) return new StepwireError("UNMATCHED_FRAME", problem);
  const { layout, text, facts } = nearest;
  const which = format.layouts.length > 1 ? `The nearest is ${quote(layout.name)}, where` : "In its layout,";
  return new StepwireError("UNMATCHED_FRAME", `${problem} ${which} ${text}.`, {
    command: layout.body.command,
    frame: layout.name,
    ...facts,
  });
}
