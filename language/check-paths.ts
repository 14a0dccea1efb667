// A field in a group is "group.field" to columns, conditions and counts, so a name with a dot can be mistaken for one.

import { quote } from "../common/index.js";
import type { GroupNode, Node } from "./nodes.js";

function hasDottedKey(node: Node | undefined): boolean {
  if (node?.kind === "group") return node.members.some(({ key, node }) => key?.includes(".") || hasDottedKey(node));
  return node !== undefined && "child" in node && hasDottedKey(node.child);
}

/** Every named field inside the node, with the keys that lead to it. */
function pathsIn(node: Node | undefined, outer: readonly string[]): { node: Node; keys: readonly string[] }[] {
  if (node?.kind !== "group") return node !== undefined && "child" in node ? pathsIn(node.child, outer) : [];
  return node.members.flatMap((member) => {
    if (member.key === undefined || member.key === node.soleKey) return pathsIn(member.node, outer);
    const keys = [...outer, member.key];
    return [{ node: member.node, keys }, ...pathsIn(member.node, keys)];
  });
}

export function checkPaths(body: GroupNode): void {
  if (!hasDottedKey(body)) return;
  const keysOfPath = new Map<string, readonly string[]>();
  for (const { node, keys } of pathsIn(body, [])) {
    const path = keys.join(".");
    const earlier = keysOfPath.get(path) ?? keys;
    keysOfPath.set(path, earlier);
    if (earlier.every((key, index) => key === keys[index])) continue;
    node.place
      .at("name")
      .report(
        `${quote(path)} could mean two fields, since a dot also joins a group's name to its field's.`,
        "Rename one.",
      );
  }
}
