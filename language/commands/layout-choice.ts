// Which layout of a reply takes a frame, and the layouts that never can.

import type { ConstantNode, Member, Node } from "../../bindings/index.js";
import { quote } from "../../common/index.js";
import type { FrameEntry } from "../grammar/file.js";
import { constantsOf, contradict, implies, leadingConstants, patternOf, wordBytes } from "../model/geometry.js";
import type { Layout, ReplyLayout } from "../model/model.js";

/** A HEX field's `value` does not choose the layout, but a frame must still have it. */
function requiredValues(members: readonly Member[]): { offset: number; node: ConstantNode }[] {
  return members.flatMap(({ node, offset }) => {
    if (node.kind !== "number" || node.form !== "integer" || node.min !== node.max) return [];
    return [
      {
        offset,
        node: { ...node, kind: "constant", bytes: wordBytes(node, BigInt(node.min)), mask: wordBytes(node, -1n) },
      },
    ];
  });
}

export function selectorOf(
  { commandId = -1, commandIndex = -1, place }: FrameEntry,
  layout: Layout,
): Layout["selector"] {
  if (commandId < 0 && commandIndex < 0) return undefined;
  if (commandId < 0 || commandIndex < 0) {
    return place.report('With only one of "commandId" and "commandIndex" the layout can never match.', "Give both.");
  }
  const { command, label } = layout.body;
  const node: ConstantNode = {
    kind: "constant",
    command,
    label,
    place,
    size: 1,
    bytes: Uint8Array.of(commandId),
    mask: Uint8Array.of(255),
  };
  const selector = { offset: commandIndex, node };
  const leading = layout.body.runs[0]?.members ?? [];
  if (contradict(patternOf([selector]), patternOf([...constantsOf(leading), ...requiredValues(leading)]))) {
    place.reportAt(
      "commandId",
      `commandId ${commandId} contradicts the constant at byte ${commandIndex}, so the layout can never match.`,
      "Make them the same.",
    );
  }
  if (commandIndex >= (layout.length ?? Number.POSITIVE_INFINITY)) {
    place.reportAt("commandIndex", "commandIndex lies outside the frame.", "Offsets count from 0.");
  }
  return selector;
}

function hasLaterConstant(node: Node | undefined): boolean {
  if (node === undefined || node.kind === "blob") return false;
  if (node.kind === "number") return node.guard !== undefined;
  if (node.kind === "constant") return node.mask.length > 0;
  return node.kind === "group"
    ? node.members.some((member) => hasLaterConstant(member.node))
    : hasLaterConstant(node.child);
}

/** Whether the layout can turn a frame down for more than its leading constants. */
function looksFurther({ body }: Layout): boolean {
  const leading = new Set(body.runs[0]?.members);
  const plain = (node: Node): boolean =>
    node.kind === "group"
      ? node.members.every((member) => plain(member.node))
      : !("child" in node) || !hasLaterConstant(node);
  return body.members.some((member) => (leading.has(member) ? !plain(member.node) : hasLaterConstant(member.node)));
}

export function reportClashes(layouts: readonly ReplyLayout[]): void {
  const earlier = layouts.map((layout) => ({
    layout,
    pattern: patternOf(leadingConstants(layout)),
    yields: layout.once || looksFurther(layout),
  }));
  earlier.forEach(({ layout, pattern }, index) => {
    const before = earlier.slice(0, index);
    if (before.some((other) => other.layout.name === layout.name)) {
      layout.place.reportAt("name", `Two layouts are called ${quote(layout.name)}.`, "Rename one.");
    }
    const sameSizes = (other: Layout): boolean =>
      !other.lengthSelects || (layout.lengthSelects && other.length === layout.length);
    const shadow = before.find((other) => !other.yields && sameSizes(other.layout) && implies(pattern, other.pattern));
    if (shadow === undefined) return;
    layout.place.tolerate(
      `The layout ${quote(layout.name)} can never match: ${quote(shadow.layout.name)} comes first and takes all its frames.`,
      "Put the more specific layout first.",
    );
  });
}
