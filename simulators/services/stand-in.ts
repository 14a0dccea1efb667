// What the stand-ins share: a `fetch` to give to code under test, a loopback port for code that is not, and bad luck.

import { type Listening, listenOnLoopback } from "./loopback.js";

/** What can go wrong with one call of any service. */
export type Fault = "dropAfterCommit" | "rateLimit" | "serverError" | "gone";

export abstract class StandIn<OwnFault extends string = never> {
  /** Asked before every call. */
  fault: (request: { readonly method: string; readonly path: string }) => Fault | OwnFault | undefined = () =>
    undefined;

  /** Rejects where the connection is dropped. */
  readonly fetch = async (input: string | Request, init?: RequestInit): Promise<Response> => {
    const request = new Request(input, init);
    const fault = this.fault({ method: request.method, path: new URL(request.url).pathname });
    const response = await this.answer(request, fault);
    if (fault === "dropAfterCommit") throw new TypeError("The simulated connection was dropped.");
    return response;
  };

  /** Serves it on a free loopback port. */
  listen(): Promise<Listening> {
    return listenOnLoopback(this.fetch);
  }

  protected abstract answer(request: Request, fault: Fault | OwnFault | undefined): Promise<Response>;
}

/** The answer that a fault makes of a call, for a service with no form of its own. */
export function plainFailure(fault: string | undefined): Response | undefined {
  if (fault === "rateLimit") return new Response("Slow down", { status: 429, headers: { "retry-after": "3" } });
  if (fault === "serverError") return new Response("Try later", { status: 503 });
  return fault === "gone" ? new Response("Gone", { status: 410 }) : undefined;
}
