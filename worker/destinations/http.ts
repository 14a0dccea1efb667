// HTTP for destinations: a fetch with limits, and the mapping from a status to "retry" or "park".

import type { Fetch } from "../platform.js";
import { DeliveryError } from "./destination.js";

/** A Worker sends no User-Agent by itself, and firewalls block requests that have none. */
export const USER_AGENT = "stepwire";

const TIMEOUT_MS = 15_000;
const ANSWER_BYTES_MAX = 1 << 20;

/** Reads only the start of the body, so that an endless answer cannot fill the Durable Object's memory. */
async function readLimited({ body }: Response, bytesMax: number): Promise<string> {
  const decoder = new TextDecoder();
  let text = "";
  let bytes = 0;
  for await (const chunk of body ?? []) {
    text += decoder.decode(chunk, { stream: true });
    bytes += chunk.length;
    if (bytes > bytesMax) break;
  }
  return text;
}

/**
 * A fetch that has a deadline and does not follow redirects. AbortSignal.timeout is not used because its
 * timer cannot be cleared. While a timer is pending, the Durable Object cannot hibernate and is billed.
 */
export function boundedFetch(fetch: Fetch, bytesMax = ANSWER_BYTES_MAX): Fetch {
  return async (url, { method = "GET", headers = {}, body = null }) => {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), TIMEOUT_MS);
    try {
      const response = await fetch(String(url), { method, headers, body, redirect: "manual", signal: deadline.signal });
      return new Response((await readLimited(response, bytesMax)) || null, {
        status: response.status,
        headers: response.headers,
      });
    } finally {
      clearTimeout(timer);
    }
  };
}

/** The header holds seconds or a date. */
export function retryAfterMs(headers: Headers | undefined, nowMs: number): number {
  const value = headers?.get("retry-after") ?? "";
  return (/^\d+$/.test(value) ? 1000 * Number(value) : Date.parse(value) - nowMs) || 0;
}

export interface Receiver {
  /** Its name in error messages. */
  readonly name: string;
  /** The statuses that park the destination, each with advice for the user. */
  readonly parkingAdvice: Readonly<Record<number, string>>;
  /** If so, a web page comes from a firewall in front of the service, and says nothing about our credentials. */
  readonly answersInJson?: true;
}

/** Resolves if the answer is 2xx. Otherwise it throws a DeliveryError. */
export async function expectSuccess(
  request: Promise<Response>,
  { name, parkingAdvice, answersInJson }: Receiver,
  now: () => number,
): Promise<void> {
  const { ok, status, headers } = await request.catch(() => {
    throw new DeliveryError("retry", `${name} could not be reached.`);
  });
  if (ok) return;
  const isWebPage = headers.has("cf-mitigated") || headers.get("content-type")?.startsWith("text/html");
  if (status in parkingAdvice && answersInJson && isWebPage) {
    throw new DeliveryError("retry", `A firewall in front of ${name} answered ${status}.`);
  }
  if (status in parkingAdvice) throw new DeliveryError("park", `${name} answered ${status}. ${parkingAdvice[status]}`);
  const redirect = status >= 300 && status < 400 ? " Redirects are not followed." : "";
  throw new DeliveryError("retry", `${name} answered ${status}.${redirect}`, retryAfterMs(headers, now()));
}
