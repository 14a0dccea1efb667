// The encoder computes a checksum at the end of its group, and fills in a count only when it reaches the counted field.
// If that field comes after the group, the checksum would cover a count that is not filled in yet. Such a layout can
// be decoded, but not encoded.

import {
  type Check,
  childrenOf,
  fieldError,
  type GroupNode,
  type Mark,
  Measure,
  type Node,
} from "../../bindings/index.js";
import { edgesOf } from "../model/geometry.js";

function withDescendants(node: Node): Node[] {
  return [node, ...childrenOf(node).flatMap(withDescendants)];
}

function isBefore(a: Mark, b: Mark): boolean {
  return a.run < b.run || (a.run === b.run && a.offset < b.offset);
}

function coveredBy(check: Check, group: GroupNode): Node[] {
  const { runs } = group;
  const markOf = (bound: number): Mark =>
    bound >= 0 ? { run: 0, offset: bound } : { run: runs.length - 1, offset: (runs.at(-1)?.size ?? 0) - ~bound };
  const [from, to] = [check.fromMark ?? markOf(check.from), check.toMark ?? markOf(check.to)];
  return edgesOf(group)
    .filter(({ start, end }) => isBefore(start, to) && isBefore(from, end))
    .flatMap(({ member }) => withDescendants(member.node));
}

export function rejectLateCounts(body: GroupNode): void {
  const filled = new Set<Node>();
  const summed = new Set<Node>();
  const visit = (node: Node): void => {
    const extent = node.kind === "repeat" ? node.count : node.kind === "region" ? node.extent : undefined;
    if (typeof extent === "object") {
      if (summed.has(extent) && !filled.has(extent)) {
        const reason = `a checksum of its group covers it, but ${node.label}, which it counts, lies outside the group`;
        throw fieldError("UNSUPPORTED", extent, `cannot be encoded: ${reason}. Put them in one group.`);
      }
      filled.add(extent);
    }
    childrenOf(node).forEach(visit);
    if (node.kind !== "group" || node === body) return;
    for (const check of node.checks.filter(({ measure }) => measure !== Measure.Length)) {
      for (const covered of coveredBy(check, node)) summed.add(covered);
    }
  };
  visit(body);
}
