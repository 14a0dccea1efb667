import type { Fetch } from "../platform.js";

const TIMEOUT_MS = 20_000;

/**
 * A fetch with a deadline that follows no redirect. The timer is cleared afterwards, which that of
 * AbortSignal.timeout is not: while one is pending the object cannot hibernate, and is billed.
 */
export function boundedFetch(fetch: Fetch): Fetch {
  return async (url, { method = "GET", headers = {}, body = null }) => {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), TIMEOUT_MS);
    try {
      const response = await fetch(String(url), { method, headers, body, redirect: "manual", signal: deadline.signal });
      const text = await response.text();
      return new Response(text || null, { status: response.status, headers: response.headers });
    } finally {
      clearTimeout(timer);
    }
  };
}
