// The base class of the stand-ins. Each can be called through its `fetch` or on a loopback port, and can inject faults.

import { type Listening, listenOnLoopback } from "./loopback.js";

/** The faults that every stand-in can inject. "dropAfterCommit" handles the request, and then drops the connection. */
export type Fault = "dropAfterCommit" | "rateLimit" | "serverError" | "gone";

export abstract class StandIn<OwnFault extends string = never> {
  /** Called before every request. Return a fault to inject it. */
  fault: (request: { readonly method: string; readonly path: string }) => Fault | OwnFault | undefined = () =>
    undefined;

  /** Like the global `fetch`, it rejects if the connection is dropped. */
  readonly fetch = async (input: string | Request, init?: RequestInit): Promise<Response> => {
    const request = new Request(input, init);
    const fault = this.fault({ method: request.method, path: new URL(request.url).pathname });
    const response = await this.answer(request, fault);
    if (fault === "dropAfterCommit") throw new TypeError("The simulated connection was dropped.");
    return response;
  };

  /** Serves the stand-in on a free loopback port. */
  listen(): Promise<Listening> {
    return listenOnLoopback(this.fetch);
  }

  protected abstract answer(request: Request, fault: Fault | OwnFault | undefined): Promise<Response>;
}

/** The response for a fault, for a service that has no error format of its own. */
export function plainFailure(fault: string | undefined): Response | undefined {
  if (fault === "rateLimit") return new Response("Slow down", { status: 429, headers: { "retry-after": "3" } });
  if (fault === "serverError") return new Response("Try later", { status: 503 });
  return fault === "gone" ? new Response("Gone", { status: 410 }) : undefined;
}
