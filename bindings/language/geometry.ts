// Where things lie in a frame, as far as that can be known without the frame.

import { BlobMode } from "../generated/plan.js";
import type { Layout } from "./model.js";
import { type ConstantNode, exclude, type GroupNode, type Member, type Node, type NumberNode } from "./nodes.js";

export function isGap(node: Node): boolean {
  return node.kind === "region" && node.child === undefined;
}

/** The size to count on when working back from a frame's end. */
export function nominalSize(node: Node): number | undefined {
  if (isGap(node)) return 0;
  return node.kind === "blob" && node.mode === BlobMode.Piece ? node.width : node.size;
}

export function leastSize(node: Node): number {
  if (node.size !== undefined) return node.size;
  switch (node.kind) {
    case "group":
      return node.runs.reduce((sum, run) => sum + run.size + (run.varying ? leastSize(run.varying.node) : 0), 0);
    case "repeat":
      return (typeof node.count === "number" ? node.count : node.minCount) * leastSize(node.child);
    case "region":
      return node.child ? leastSize(node.child) : 0;
    case "blob":
      return node.terminator?.length ?? 0;
    default:
      return 0;
  }
}

/** A member's two edges as the core's bounds; undefined where neither end of the group is a fixed way off. */
export interface Edges {
  readonly member: Member;
  readonly start: number | undefined;
  readonly end: number | undefined;
}

export function edgesOf(group: GroupNode): Edges[] {
  const edges: Edges[] = [];
  // Bytes from the end of the run in hand to the end of the group.
  let after: number | undefined = 0;
  const fromEnd = (bytes: number | undefined): number | undefined =>
    after === undefined || bytes === undefined ? undefined : ~(after + bytes);
  for (const run of [...group.runs].reverse()) {
    const leads = run === group.runs[0];
    if (run.varying !== undefined) {
      const size = nominalSize(run.varying.node);
      edges.push({ member: run.varying, start: leads ? run.size : fromEnd(size), end: fromEnd(0) });
      after = after === undefined || size === undefined ? undefined : after + size;
    }
    for (const member of run.members) {
      const edge = (offset: number): number | undefined => (leads ? offset : fromEnd(run.size - offset));
      edges.push({ member, start: edge(member.offset), end: edge(member.offset + (member.node.size ?? 0)) });
    }
    if (after !== undefined) after += run.size;
  }
  return edges;
}

/** Whether at most one of the two is ever present. */
export function alternatives(a: Node, b: Node): boolean {
  return a.kind === "when" && b.kind === "when" && exclude(a.condition, b.condition);
}

/** The bytes of a number's word that hold `raw`, in the order of the wire. */
export function wordBytes({ size, bigEndian, lowBit, bitCount }: NumberNode, raw: bigint): Uint8Array {
  const word = BigInt.asUintN(bitCount, raw) << BigInt(lowBit);
  return Uint8Array.from({ length: size }, (_, index) =>
    Number((word >> BigInt(8 * (bigEndian ? size - 1 - index : index))) & 255n),
  );
}

export interface Placed<T> {
  readonly offset: number;
  readonly node: T;
}

/** The constants among the members, and in the plain groups among them. */
export function constantsOf(members: readonly Member[], base = 0): Placed<ConstantNode>[] {
  return members.flatMap(({ node, offset }) => {
    if (node.kind === "group") return constantsOf(node.members, base + offset);
    const constant = node.kind === "number" ? node.guard : node;
    return constant?.kind === "constant" ? [{ offset: base + offset, node: constant }] : [];
  });
}

/** The constants that decide whether a frame has this layout, before anything of varying size. */
export function leadingConstants(layout: Layout): Placed<ConstantNode>[] {
  const constants = constantsOf(layout.body.runs[0]?.members ?? []);
  return layout.selector ? [layout.selector, ...constants] : constants;
}

/** Required bits by offset. */
export type Pattern = Map<number, { readonly value: number; readonly mask: number }>;

export function patternOf(constants: readonly Placed<ConstantNode>[]): Pattern {
  const pattern: Pattern = new Map();
  for (const { offset, node } of constants) {
    node.mask.forEach((mask, index) => {
      const known = pattern.get(offset + index) ?? { value: 0, mask: 0 };
      if (mask !== 0) {
        pattern.set(offset + index, { value: known.value | (node.bytes[index] ?? 0), mask: known.mask | mask });
      }
    });
  }
  return pattern;
}

/** Whether no frame can match both. */
export function contradict(a: Pattern, b: Pattern): boolean {
  return [...a].some(([offset, { value, mask }]) => {
    const other = b.get(offset);
    return other !== undefined && ((value ^ other.value) & mask & other.mask) !== 0;
  });
}

/** Whether every frame that matches `narrow` matches `broad`. */
export function implies(narrow: Pattern, broad: Pattern): boolean {
  return (
    [...broad].every(([offset, { mask }]) => ((narrow.get(offset)?.mask ?? 0) & mask) === mask) &&
    !contradict(narrow, broad)
  );
}
