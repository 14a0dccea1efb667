// Calls the Worker's API with the session cookie. SyncClient is not used, because its schemas and
// time zone code would make the page ten times larger.

import { StepwireError } from "../../common/index.js";
import { type ENDPOINTS, type Input, type Output, requestFor } from "../../sync/internal.js";

const TIMEOUT_MS = 30_000;

/** The compiler checks each route against ENDPOINTS. */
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

/** Fires "ended" when any request finds that the session is no longer valid. */
export const session = new EventTarget();

async function send(route: string, input: object): Promise<unknown> {
  const { target: url, ...request } = requestFor(route, input);
  const headers = { "x-stepwire-page": "1", ...(request.body !== null && { "content-type": "application/json" }) };
  const response = await fetch(url, { ...request, headers, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch((cause) => {
    throw new StepwireError("WORKER_UNREACHABLE", "Your Worker cannot be reached. Check the connection.", { cause });
  });
  const answer = await response.json().catch(() => undefined);
  if (response.ok && answer !== undefined) return answer;
  if (answer?.code === "UNAUTHORIZED") session.dispatchEvent(new Event("ended"));
  const {
    code = "BAD_ANSWER",
    detail = `The answer (${response.status}) did not come from your Worker. Try again later.`,
  } = answer ?? {};
  // A validation message starts with a field's name, which is in lower case.
  throw new StepwireError(code, code === "INVALID_REQUEST" ? detail.charAt(0).toUpperCase() + detail.slice(1) : detail);
}

export function call<Name extends Exclude<Operation, "export">>(name: Name, input: Input<Name>): Promise<Output<Name>> {
  return send(ROUTES[name], input) as Promise<Output<Name>>;
}

export function exportUrl(input: Input<"export">): string {
  return requestFor(ROUTES.export, input).target;
}

export async function signIn(link: string): Promise<void> {
  await send("POST /v1/session", { link });
}

export async function signOut(): Promise<void> {
  await send("DELETE /v1/session", {});
}
