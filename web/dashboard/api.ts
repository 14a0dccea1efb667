// Calls the Worker's API with the session cookie. SyncClient is not used, because its schemas and
// time zone code would make the page ten times larger.

import { StepwireError } from "../../common/index.js";
import {
  type ENDPOINTS,
  explainCloudflarePage,
  type Input,
  type Operation,
  type Output,
  requestFor,
  type SessionState,
} from "../../sync/internal.js";

const TIMEOUT_MS = 30_000;

/** Each route's operation. Only the types of ENDPOINTS are used, so none of its schemas is bundled. */
type Routes = { [Name in Exclude<Operation, "export"> as (typeof ENDPOINTS)[Name]["route"]]: Name };

/** Fires "ended" when any request finds that the session is no longer valid, or that the Worker is not set up. */
export const session = new EventTarget();

async function send(route: string, input: object, token?: string): Promise<unknown> {
  const { target: url, ...request } = requestFor(route, input);
  const headers = {
    "x-stepwire-page": "1",
    ...(token !== undefined && { authorization: `Bearer ${token}` }),
    ...(request.body !== null && { "content-type": "application/json" }),
  };
  const response = await fetch(url, { ...request, headers, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch((cause) => {
    throw new StepwireError("WORKER_UNREACHABLE", "Your Worker cannot be reached. Check the connection.", { cause });
  });
  const text = await response.text().catch(() => "");
  const answer = await new Response(text).json().catch(() => undefined);
  if (response.ok && answer !== undefined) return answer;
  if (token === undefined && ["UNAUTHORIZED", "NOT_CONFIGURED"].includes(answer?.code))
    session.dispatchEvent(new Event("ended"));
  const foreign = `The answer (${response.status}) did not come from your Worker. Try again later.`;
  const { code = "BAD_ANSWER", detail = explainCloudflarePage(text) ?? foreign } = answer ?? {};
  // A validation message starts with a field's name, which is in lower case.
  throw new StepwireError(code, code === "INVALID_REQUEST" ? detail.charAt(0).toUpperCase() + detail.slice(1) : detail);
}

export function call<Route extends keyof Routes>(route: Route, input: Input<Routes[Route]>) {
  return send(route, input) as Promise<Output<Routes[Route]>>;
}

/** As `call`, with a token in place of the session. */
export function callWith<Route extends keyof Routes>(token: string, route: Route, input: Input<Routes[Route]>) {
  return send(route, input, token) as Promise<Output<Routes[Route]>>;
}

export function codeOf(error: unknown): string | undefined {
  return error instanceof StepwireError ? error.code : undefined;
}

export function exportUrl(input: Input<"export">): string {
  return requestFor("GET /v1/export" satisfies (typeof ENDPOINTS)["export"]["route"], input).target;
}

export async function signIn(link: string): Promise<void> {
  await send("POST /v1/session", { link });
}

export function sessionState(): Promise<SessionState> {
  return send("GET /v1/session", {}) as Promise<SessionState>;
}

export async function signOut(): Promise<void> {
  await send("DELETE /v1/session", {});
}
