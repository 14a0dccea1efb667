// The core works a checksum out at the end of its group, and fills a count in when it reaches what is counted.
// A checksum over a count of something beyond its group would therefore be of the wrong bytes.

import { StepwireError } from "../../common/index.js";
import { edgesOf } from "../../language/geometry.js";
import type { Check, GroupNode, Mark, Node } from "../../language/nodes.js";
import { Measure } from "../generated/plan.js";

function childrenOf(node: Node): Node[] {
  if (node.kind === "group") return node.members.map((member) => member.node);
  return "child" in node && node.child ? [node.child] : [];
}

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

function lateCount({ command, label: field }: Node, counted: Node): StepwireError {
  const message = `${command}: ${field} cannot be encoded: a checksum of its group covers it, but ${counted.label}, which it counts, lies outside. Put them in one group.`;
  return new StepwireError("UNSUPPORTED", message, { command, field });
}

export function refuseLateCounts(body: GroupNode): void {
  const filled = new Set<Node>();
  const summed = new Set<Node>();
  const visit = (node: Node): void => {
    const extent = node.kind === "repeat" ? node.count : node.kind === "region" ? node.extent : undefined;
    if (typeof extent === "object") {
      if (summed.has(extent) && !filled.has(extent)) throw lateCount(extent, node);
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
