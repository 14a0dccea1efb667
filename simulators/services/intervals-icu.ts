import { randomBytes } from "node:crypto";
import { z } from "zod";
import { type Fault, plainFailure, StandIn } from "./stand-in.js";

/** Strict, so that a field which would overwrite or lock the athlete's own entries is found out. */
const bulkSchema = z.array(z.strictObject({ id: z.iso.date(), steps: z.int32().min(0) })).min(1);
const rangeSchema = z.object({ oldest: z.iso.date(), newest: z.iso.date() });

function refusal(status: number, error: string): Response {
  return Response.json({ status, error }, { status });
}

/** A strict, simulated wellness log of intervals.icu, with one athlete. */
export class IntervalsIcuStandIn extends StandIn {
  /** Change it, and the old one is refused. */
  apiKey = randomBytes(12).toString("hex");
  private readonly stepsByDate = new Map<string, number>();

  days(): Record<string, number> {
    return Object.fromEntries(this.stepsByDate);
  }

  protected async answer(request: Request, fault: Fault | undefined): Promise<Response> {
    const failure = plainFailure(fault);
    if (failure) return failure;
    if (request.headers.get("authorization") !== `Basic ${btoa(`API_KEY:${this.apiKey}`)}`) {
      return refusal(403, "Access denied");
    }
    const { pathname, searchParams } = new URL(request.url);
    const route = `${request.method} ${pathname}`;
    if (route === "PUT /api/v1/athlete/0/wellness-bulk") return this.write(request);
    return route === "GET /api/v1/athlete/0/wellness" ? this.read(searchParams) : refusal(404, "Not found");
  }

  private async write(request: Request): Promise<Response> {
    if (request.headers.get("content-type") !== "application/json") return refusal(415, "Unsupported media type");
    const records = bulkSchema.safeParse(await request.json().catch(() => undefined)).data;
    if (records === undefined) return refusal(400, "Bad request");
    for (const { id, steps } of records) this.stepsByDate.set(id, steps);
    return new Response(null);
  }

  private read(query: URLSearchParams): Response {
    const range = rangeSchema.safeParse(Object.fromEntries(query)).data;
    if (range === undefined) return refusal(400, "Bad request");
    const records = [...this.stepsByDate].filter(([id]) => id >= range.oldest && id <= range.newest);
    return Response.json(records.map(([id, steps]) => ({ id, steps })));
  }
}
