// The Worker's API by the session's cookie. SyncClient would bring its validators and zone tables, ten times the page.

import type { ENDPOINTS, Input, Output } from "../../sync/internal.js";
import { SyncError } from "../../sync/internal.js";

const TIMEOUT_MS = 30_000;

/** The compiler holds each to the API's own table. */
const ROUTES = {
  account: "GET /v1/account",
  updateAccount: "PATCH /v1/account",
  deleteAccount: "DELETE /v1/account",
  today: "GET /v1/steps/today",
  steps: "GET /v1/steps",
  breakdown: "GET /v1/steps/breakdown",
  deleteSteps: "DELETE /v1/steps",
  export: "GET /v1/export",
  sources: "GET /v1/sources",
  updateSource: "PATCH /v1/sources",
  deleteSource: "DELETE /v1/sources",
  tokens: "GET /v1/tokens",
  createToken: "POST /v1/tokens",
  revokeToken: "DELETE /v1/tokens/{id}",
  sessions: "GET /v1/sessions",
  endSession: "DELETE /v1/sessions/{id}",
  addDestination: "POST /v1/destinations",
  connectGoogleFit: "POST /v1/destinations/google-fit/connect",
  testDestination: "POST /v1/destinations/{id}/test",
  resendToDestination: "POST /v1/destinations/{id}/resend",
  removeDestination: "DELETE /v1/destinations/{id}",
} as const satisfies { [Name in keyof typeof ENDPOINTS]?: (typeof ENDPOINTS)[Name]["route"] };

type Operation = keyof typeof ROUTES;

/** Fires "ended" when the Worker no longer knows the session, whichever request found that out. */
export const session = new EventTarget();

function requestFor(route: string, input: object): { method: string; url: string; body: string | null } {
  const [method = "", template = ""] = route.split(" ");
  const { id, ...rest } = input as Record<string, unknown>;
  const path = template.replace("{id}", encodeURIComponent(String(id)));
  if (method === "POST" || method === "PATCH") return { method, url: path, body: JSON.stringify(rest) };
  const given = Object.entries(rest).flatMap(([key, value]) => (value === undefined ? [] : [[key, String(value)]]));
  return { method, url: given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path, body: null };
}

async function send(route: string, input: object): Promise<unknown> {
  const { url, ...request } = requestFor(route, input);
  const headers = { "x-stepwire-page": "1", ...(request.body !== null && { "content-type": "application/json" }) };
  const response = await fetch(url, { ...request, headers, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch((cause) => {
    throw new SyncError("WORKER_UNREACHABLE", "Your Worker cannot be reached. Check the connection.", { cause });
  });
  const answer = await response.json().catch(() => undefined);
  if (response.ok && answer !== undefined) return answer;
  if (answer?.code === "UNAUTHORIZED") session.dispatchEvent(new Event("ended"));
  const { code = "BAD_ANSWER", detail = `The answer (${response.status}) was not your Worker's. Try again later.` } =
    answer ?? {};
  // This kind begins with the name of a field.
  throw new SyncError(code, code === "INVALID_REQUEST" ? detail.charAt(0).toUpperCase() + detail.slice(1) : detail);
}

export function call<Name extends Exclude<Operation, "export">>(name: Name, input: Input<Name>): Promise<Output<Name>> {
  return send(ROUTES[name], input) as Promise<Output<Name>>;
}

export function exportUrl(input: Input<"export">): string {
  return requestFor(ROUTES.export, input).url;
}

export async function signIn(link: string): Promise<void> {
  await send("POST /v1/session", { link });
}

export async function signOut(): Promise<void> {
  await send("DELETE /v1/session", {});
}
