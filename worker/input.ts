// Turns the text of a request into an operation's validated input.

import { isRecord } from "../common/index.js";
import { describeIssues, ENDPOINTS, type Endpoint, LIMITS, type Operation, type ValidInput } from "../sync/internal.js";
import { invalidRequest, Problem } from "./problem.js";

export interface RawInput {
  /** The body's text or, for a route without a body, the query. */
  readonly given: string | Record<string, string>;
  /** The parameters in the path. */
  readonly path: Record<string, string>;
}

/** A feed's request. Its body is passed on unread, because a large one would use up the front Worker's time. */
export interface FeedRequest {
  readonly query: Record<string, string>;
  readonly body: ReadableStream<Uint8Array> | null;
  /** What the request's header says, or 0. */
  readonly length: number;
}

export async function readFeedBody({ body, length }: FeedRequest): Promise<string> {
  const requireRoom = (bytes: number): void => {
    if (bytes <= LIMITS.feedBodyBytes) return;
    const advice = "Send only steps, choose a shorter period or a longer grouping, or switch on Batch Requests.";
    throw new Problem(413, "BODY_TOO_LARGE", `A feed's body is at most ${LIMITS.feedBodyBytes >> 20} MiB. ${advice}`);
  };
  requireRoom(length);
  const decoder = new TextDecoder();
  let [text, bytes] = ["", 0];
  for await (const chunk of body ?? []) {
    bytes += chunk.length;
    requireRoom(bytes);
    text += decoder.decode(chunk, { stream: true });
  }
  return text;
}

/** A phone's keyboard starts a word with a capital. A key such as "At" must not be passed over for that. */
export function withLowerCaseKeys<Value>(values: Record<string, Value>): Record<string, Value> {
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key.toLowerCase(), value]));
}

export function parseBody(text: string): unknown {
  try {
    return JSON.parse(text || "{}");
  } catch {
    throw new Problem(400, "INVALID_JSON", "The body is not JSON.");
  }
}

export function validInput<Name extends Operation>(name: Name, { given, path }: RawInput): ValidInput<Name> {
  return validValues(name, { ...(typeof given === "string" ? objectIn(given) : given), ...path });
}

export function objectIn(body: string): Record<string, unknown> {
  const values = parseBody(body);
  if (isRecord(values)) return values;
  throw invalidRequest("The body must be a JSON object.");
}

export function validValues<Name extends Operation>(name: Name, values: object): ValidInput<Name> {
  const endpoint: Endpoint = ENDPOINTS[name];
  const result = endpoint.input.safeParse(values);
  if (result.success) return result.data as ValidInput<Name>;
  throw invalidRequest(describeIssues(result.error, "The request"));
}
