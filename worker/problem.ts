const TITLES = {
  400: "Bad Request",
  401: "Unauthorized",
  403: "Forbidden",
  404: "Not Found",
  413: "Content Too Large",
  422: "Unprocessable Content",
  500: "Internal Server Error",
  502: "Bad Gateway",
  503: "Service Unavailable",
} as const;

export type ProblemStatus = keyof typeof TITLES;

/** A refusal that is safe to show to the caller. Any other error becomes a bare 500. */
export class Problem extends Error {
  constructor(
    readonly status: ProblemStatus,
    readonly code: string,
    detail: string,
  ) {
    super(detail);
  }

  toResponse(): Response {
    const { status, code, message: detail } = this;
    const headers = {
      "content-type": "application/problem+json",
      ...(status === 401 && { "www-authenticate": "Bearer" }),
    };
    return new Response(JSON.stringify({ title: TITLES[status], status, detail, code }), { status, headers });
  }
}

export function unauthorized(): Problem {
  return new Problem(
    401,
    "UNAUTHORIZED",
    'The token is missing or not valid here. Send "Authorization: Bearer TOKEN", or run "stepwire login" again.',
  );
}
