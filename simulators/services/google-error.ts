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
    const { code, message } = this;
    const error = { code, message, status: STATUS_NAMES[code] ?? "INTERNAL", ...this.facts() };
    return Response.json({ error }, { status: code, headers });
  }

  protected facts(): object {
    return { errors: [{ message: this.message, domain: "global", reason: this.reason }] };
  }
}

/** The default message is all that Google says about a body that does not fit its schema. */
export function invalid(message = "Request contains an invalid argument."): GoogleError {
  return new GoogleError(400, "invalidArgument", message);
}

export function parseBody<T>(schema: z.ZodType<T>, body: unknown): T {
  const result = schema.safeParse(body);
  if (!result.success) throw invalid();
  return result.data;
}
