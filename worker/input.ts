// Turns the text of a request into an operation's validated input.

import { describeIssues, ENDPOINTS, type Endpoint, type Operation, type ValidInput } from "../sync/internal.js";
import { invalidRequest, Problem } from "./problem.js";

export interface RawInput {
  /** The body's text or, for a route without a body, the query. */
  readonly given: string | Record<string, string>;
  /** The parameters in the path. */
  readonly path: Record<string, string>;
}

export function parseBody(text: string): unknown {
  try {
    return JSON.parse(text || "{}");
  } catch {
    throw new Problem(400, "INVALID_JSON", "The body is not JSON.");
  }
}

export function validInput<Name extends Operation>(name: Name, { given, path }: RawInput): ValidInput<Name> {
  const endpoint: Endpoint = ENDPOINTS[name];
  const values = typeof given === "string" ? parseBody(given) : given;
  if (typeof values !== "object" || values === null || Array.isArray(values)) {
    throw invalidRequest("The body must be a JSON object.");
  }
  const result = endpoint.input.safeParse({ ...values, ...path });
  if (result.success) return result.data as ValidInput<Name>;
  throw invalidRequest(describeIssues(result.error, "The request"));
}
