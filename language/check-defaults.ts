import { Encoder } from "../bindings/codec/encoder.js";
import { StepwireError } from "../common/index.js";
import { buildGroup, unnamedPart } from "./build-group.js";
import type { Node, NumberNode } from "./nodes.js";

/** Encodes the field alone, so that a default is held to exactly what an argument is. */
function checkDefault(node: NumberNode): void {
  const { place } = node;
  const body = buildGroup([{ ...unnamedPart(node), key: "value" }], node, new Set());
  const layout = {
    name: "",
    place,
    body,
    length: undefined,
    lengthSelects: false,
    selector: undefined,
    prefixBytes: 0,
    suffixBytes: 0,
  };
  try {
    new Encoder(layout, undefined, Number.POSITIVE_INFINITY).encode({});
  } catch (error) {
    if (!(error instanceof StepwireError)) throw error;
    const reason = error.message.slice(`${node.command}: `.length).replace(" at byte 0", "");
    place
      .at("value")
      .report(
        `The default does not fit: ${reason}`,
        error.code === "OUT_OF_RANGE" ? "Change the value, or widen the field." : undefined,
      );
  }
}

export function checkDefaults(node: Node | undefined): void {
  if (node?.kind === "number" && node.fallback !== undefined && !node.computed && !node.guard) checkDefault(node);
  else if (node?.kind === "group") for (const member of node.members) checkDefaults(member.node);
  else if (node && "child" in node) checkDefaults(node.child);
}
