import type { Decoded } from "../../bindings/index.js";
import { toJson } from "../../bindings/notation.js";

/** One line, such as `battery  level=76 charging=false`. */
export function describeFrame({ frame, values }: Decoded): string {
  return `${frame}  ${Object.entries(values)
    .map(([key, value]) => `${key}=${toJson(value)}`)
    .join(" ")}`.trimEnd();
}
