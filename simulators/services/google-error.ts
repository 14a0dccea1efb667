import type { z } from "zod";

const STATUS_NAMES: Readonly<Record<number, string>> = {
  400: "INVALID_ARGUMENT",
  401: "UNAUTHENTICATED",
  403: "PERMISSION_DENIED",
  404: "NOT_FOUND",
  409: "ALREADY_EXISTS",
  429: "RESOURCE_EXHAUSTED",
};

/** An error in the form that Google's APIs give. */
export class GoogleError extends Error {
  constructor(
    readonly code: number,
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }

  toResponse(headers: Record<string, string> = {}): Response {
    const { code, reason, message } = this;
    return Response.json(
      {
        error: {
          code,
          message,
          errors: [{ message, domain: "global", reason }],
          status: STATUS_NAMES[code] ?? "INTERNAL",
        },
      },
      { status: code, headers },
    );
  }
}

export function invalid(message: string): GoogleError {
  return new GoogleError(400, "invalidArgument", message);
}

/** Google says no more than this of a body that it dislikes. */
export function parseBody<T>(schema: z.ZodType<T>, body: unknown): T {
  const result = schema.safeParse(body);
  if (!result.success) throw invalid("Request contains an invalid argument.");
  return result.data;
}
