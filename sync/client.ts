import type { z } from "zod";
import {
  type AccountStatus,
  accountSchema,
  type CreatedUser,
  consentSchema,
  createdUserSchema,
  type Interval,
  problemSchema,
  type Receipt,
  receiptSchema,
  type Steps,
  type StepsQuery,
  stepsSchema,
  type Today,
  todaySchema,
} from "./api.js";
import { SyncError } from "./errors.js";

export interface SyncClientOptions {
  readonly url: string;
  /** A user's token, or the admin token for `createUser`. */
  readonly token: string;
  readonly fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** For each request. 30,000 by default. */
  readonly timeoutMs?: number;
}

interface Cancellable {
  readonly signal?: AbortSignal | undefined;
}

function reasonOf(error: unknown): string {
  const cause = error instanceof Error ? (error.cause ?? error) : error;
  return cause instanceof Error ? cause.message || String((cause as { code?: string }).code) : String(cause);
}

/**
 * The Worker's client.
 *
 * @example
 * const client = new SyncClient({ url, token });
 * const { steps } = await client.today();
 */
export class SyncClient {
  readonly url: string;
  readonly #options: SyncClientOptions;

  constructor(options: SyncClientOptions) {
    const url = URL.canParse(options.url) ? new URL(options.url) : undefined;
    if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
      throw new SyncError(
        "INVALID_ARGUMENT",
        "The Worker's address must be a plain http or https URL, such as https://stepwire.example.workers.dev.",
      );
    }
    // The platform's own complaint about a bad header would quote the token.
    if (!/^[!-~]+$/.test(options.token ?? "")) {
      throw new SyncError(
        "INVALID_ARGUMENT",
        "The token is empty, or has spaces or other characters that no token has. Copy it again.",
      );
    }
    this.url = url.origin + url.pathname.replace(/\/+$/, "");
    this.#options = options;
  }

  createUser(zone: string, options: Cancellable = {}): Promise<CreatedUser> {
    return this.#request("/v1/users", createdUserSchema, options, { zone });
  }

  /** Resolves once the intervals are durable. Sending them again changes nothing. */
  async upload(source: string, intervals: readonly Interval[], options: Cancellable = {}): Promise<Receipt> {
    const receipt = await this.#request("/v1/steps", receiptSchema, options, { source, intervals });
    if (receipt.accepted + receipt.refused.length === intervals.length) return receipt;
    throw new SyncError(
      "BAD_ANSWER",
      `${this.url} answered for ${receipt.accepted + receipt.refused.length} of ${intervals.length} intervals. Check the address.`,
    );
  }

  steps(query: StepsQuery, options: Cancellable = {}): Promise<Steps> {
    const given = Object.entries(query).filter((entry): entry is [string, string] => entry[1] !== undefined);
    return this.#request(`/v1/steps?${new URLSearchParams(given)}`, stepsSchema, options);
  }

  today(options: Cancellable = {}): Promise<Today> {
    return this.#request("/v1/steps/today", todaySchema, options);
  }

  /** The user's zone, and the state of each destination. */
  account(options: Cancellable = {}): Promise<AccountStatus> {
    return this.#request("/v1/account", accountSchema, options);
  }

  /** The address of Google's consent page. It works once, for ten minutes. */
  async connectGoogleFit(options: Cancellable = {}): Promise<string> {
    return (await this.#request("/v1/destinations/google-fit/connect", consentSchema, options, {})).url;
  }

  async #request<Answer>(
    path: string,
    schema: z.ZodType<Answer>,
    { signal }: Cancellable,
    body?: unknown,
  ): Promise<Answer> {
    const { status, text } = await this.#exchange(path, signal, body);
    let json: unknown;
    try {
      json = JSON.parse(text);
    } catch {
      // A proxy's or a captive portal's page. It is reported below, by its status.
    }
    const answer = status >= 200 && status < 300 ? schema.safeParse(json) : undefined;
    if (answer?.success) return answer.data;
    const problem = problemSchema.safeParse(json).data;
    if (problem) throw new SyncError(problem.code, problem.detail, { status });
    throw new SyncError(
      "BAD_ANSWER",
      `${this.url} answered ${status}, and not as a stepwire Worker does. Check the address, or try again later.`,
      { status },
    );
  }

  async #exchange(
    path: string,
    signal: AbortSignal | undefined,
    body: unknown,
  ): Promise<{ status: number; text: string }> {
    const { token, fetch: send = fetch, timeoutMs = 30_000 } = this.#options;
    const stop = new AbortController();
    const abort = (): void => stop.abort();
    const timer = setTimeout(abort, timeoutMs);
    signal?.addEventListener("abort", abort);
    try {
      signal?.throwIfAborted();
      const response = await send(this.url + path, {
        method: body === undefined ? "GET" : "POST",
        headers: {
          authorization: `Bearer ${token}`,
          ...(body !== undefined && { "content-type": "application/json" }),
        },
        body: body === undefined ? null : JSON.stringify(body),
        redirect: "manual",
        signal: stop.signal,
      });
      return { status: response.status, text: await response.text() };
    } catch (cause) {
      if (signal?.aborted) throw new SyncError("ABORTED", "The request was cancelled.", { cause });
      const reason = stop.signal.aborted ? `no answer within ${timeoutMs} ms` : reasonOf(cause);
      throw new SyncError("WORKER_UNREACHABLE", `The Worker at ${this.url} cannot be reached (${reason}).`, { cause });
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    }
  }
}
