// Reads the errors of Google's APIs and of its OAuth service.

import { DeliveryError } from "../destinations/destination.js";

/** The parts of an error that are safe to keep. The whole of a googleapis error also contains the request and its token. */
export interface GoogleFailure {
  /** 0 if there was no answer. */
  readonly status: number;
  /** The API's reason, or OAuth's error code. */
  readonly reason: string;
  /** Google's own words, on one line. */
  readonly message: string;
  readonly headers: Headers | undefined;
}

type Reasons = readonly ({ readonly reason?: string } | null)[];

/** Fit gives its reason in `errors`, and Google Health in `details`. */
interface ErrorBody {
  readonly error?: string | { readonly message?: string; readonly errors?: Reasons; readonly details?: Reasons };
}

const REASON_LENGTH_MAX = 60;
const MESSAGE_LENGTH_MAX = 500;

export const BAD_CLIENT =
  "Google refuses GOOGLE_CLIENT_ID or GOOGLE_CLIENT_SECRET. The Worker's administrator must fix them.";
export const NO_CLIENT = "The Worker's administrator must set GOOGLE_CLIENT_ID and GOOGLE_CLIENT_SECRET.";

/** The text is shown in terminals, so it must hold no control characters. */
function oneLine(text: unknown, lengthMax: number): string {
  return String(text ?? "")
    .slice(0, lengthMax)
    .replace(/[\p{C}\s]+/gu, " ")
    .trim();
}

export function failureOf(error: unknown): GoogleFailure {
  const { response } = error as { response?: { status: number; headers: Headers; data?: ErrorBody | null } };
  const given = response?.data?.error;
  const { errors, details, message } = typeof given === "string" ? { errors: [{ reason: given }] } : (given ?? {});
  const reason = [errors, details].flat().find((each) => each?.reason)?.reason;
  return {
    status: response?.status ?? 0,
    reason: oneLine(reason, REASON_LENGTH_MAX),
    message: oneLine(message, MESSAGE_LENGTH_MAX),
    headers: response?.headers,
  };
}

/** Such as "403 forbidden". */
export function answerOf({ status, reason }: GoogleFailure): string {
  return `${status}${reason && ` ${reason}`}`;
}

/** The failures that mean the same for every API of Google's. `advice` says how to give permission again. */
export function commonErrorOf(failure: GoogleFailure, advice: string, waitMs?: number): DeliveryError | undefined {
  const { status, reason } = failure;
  if (status === 0) return new DeliveryError("retry", "Google could not be reached.");
  if (reason === "invalid_grant") {
    return new DeliveryError("park", `Google's permission has expired or been revoked. ${advice}`);
  }
  if (reason === "invalid_client") return new DeliveryError("retry", BAD_CLIENT);
  if (status === 429 || /rate_?limit_?exceeded/i.test(reason)) {
    return new DeliveryError("retry", `Google asks for fewer requests (${answerOf(failure)}).`, waitMs);
  }
  return undefined;
}
