import { DAY_MS, floorTo, utcText } from "../sync/internal.js";

const TITLES = {
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  404: "Not Found",
  413: "Content Too Large",
  422: "Unprocessable Content",
  429: "Too Many Requests",
  500: "Internal Server Error",
  502: "Bad Gateway",
  503: "Service Unavailable",
} as const;

export type ProblemStatus = keyof typeof TITLES;

/** An error that is safe to show to the caller (RFC 9457). Any other error becomes a 500 with no details. */
export class Problem extends Error {
  constructor(
    readonly status: ProblemStatus,
    readonly code: string,
    detail: string,
    private readonly retryAfterSeconds = status === 429 ? 1 : 0,
  ) {
    super(detail);
  }

  toResponse(): Response {
    const { status, code, message: detail } = this;
    const headers = {
      "content-type": "application/problem+json",
      ...(status === 401 && { "www-authenticate": "Bearer" }),
      ...(this.retryAfterSeconds > 0 && { "retry-after": String(this.retryAfterSeconds) }),
    };
    return new Response(JSON.stringify({ title: TITLES[status], status, detail, code }), { status, headers });
  }
}

export function unauthorized(): Problem {
  const advice = 'Send "Authorization: Bearer TOKEN", or run "stepwire login" again.';
  return new Problem(401, "UNAUTHORIZED", `The token is missing or not valid here. ${advice}`);
}

/** These two are only for a token that this Worker has signed, so they tell a stranger nothing. */
export function tokenRevoked(userId: string): Problem {
  const advice = `Run "stepwire login" with another. If you have none, the Worker's admin can run "stepwire users reissue ${userId}".`;
  return new Problem(401, "UNAUTHORIZED", `The token is not valid any more: it was revoked or replaced. ${advice}`);
}

export function accountDeleted(): Problem {
  const advice = `The Worker's admin can add a new one with "stepwire users add". Then run "stepwire login" with its token.`;
  return new Problem(401, "UNAUTHORIZED", `The token is not valid any more: its account is gone. ${advice}`);
}

export function notFound(what: string): Problem {
  return new Problem(404, "NOT_FOUND", `There is no such ${what}.`);
}

export function invalidRequest(detail: string): Problem {
  return new Problem(422, "INVALID_REQUEST", detail);
}

export function tooMany(what: string, limit: number): Problem {
  return new Problem(422, "LIMIT_EXCEEDED", `An account has at most ${limit} ${what}. Remove one first.`);
}

/** Recognises Cloudflare's errors such as "Exceeded allowed rows read in Durable Objects free tier." */
export function quotaProblemOf({ message }: Error, nowMs: number): Problem | undefined {
  const quota = /Exceeded allowed ([a-z ]{1,40}?) in Durable Objects free tier/i.exec(message)?.[1];
  if (quota === undefined) return undefined;
  const resetMs = floorTo(nowMs, DAY_MS) + DAY_MS;
  const cause = `The Worker has used up a daily limit of Cloudflare's free plan (${quota}).`;
  const advice = `Nothing stored is lost. Try again after 00:00 UTC on ${utcText(resetMs).slice(0, 10)}, or move to the paid plan.`;
  return new Problem(503, "QUOTA_EXCEEDED", `${cause} ${advice}`, Math.ceil((resetMs - nowMs) / 1000));
}
