import { DeliveryError } from "../destination.js";
import { retryAfterMs } from "../http.js";

/** The parts of a googleapis error that are safe to keep. The whole error also contains the request and its token. */
export interface GoogleFailure {
  /** 0 if there was no answer. */
  readonly status: number;
  /** The API's reason, or OAuth's error code. */
  readonly reason: string;
  readonly message: string;
  readonly headers: Headers | undefined;
}

interface ErrorBody {
  readonly error?: string | { readonly message?: string; readonly errors?: readonly { readonly reason?: string }[] };
}

export function failureOf(error: unknown): GoogleFailure {
  const { response } = error as { response?: { status: number; headers: Headers; data?: ErrorBody | null } };
  const detail = response?.data?.error;
  return {
    status: response?.status ?? 0,
    reason: String((typeof detail === "string" ? detail : detail?.errors?.[0]?.reason) ?? ""),
    message: String((typeof detail === "string" ? "" : detail?.message) ?? "").slice(0, 200),
    headers: response?.headers,
  };
}

const BAD_CLIENT = "Google refuses GOOGLE_CLIENT_ID or GOOGLE_CLIENT_SECRET. The Worker's administrator must fix them.";
const CONNECT_AGAIN = 'Connect it again with "stepwire destinations add google-fit"; nothing has been lost.';

/** Google supports Fit's API until this time, and has not said how it will answer afterwards. */
const FIT_ENDS_MS = Date.UTC(2027, 0, 1);

function apiEndedError(answer: string): DeliveryError {
  return new DeliveryError("park", `Google Fit's API seems to be gone (${answer}). The ledger keeps the steps.`);
}

/** A refusal with no known cause is retried while Fit is supported. After that, the likely cause is that Fit has ended. */
export function unexplainedRefusal(answer: string, nowMs: number): DeliveryError {
  return nowMs >= FIT_ENDS_MS ? apiEndedError(answer) : new DeliveryError("retry", `Google answered ${answer}.`);
}

export function deliveryErrorOf(error: unknown, nowMs: number): DeliveryError {
  if (error instanceof DeliveryError) return error;
  const { status, reason, headers } = failureOf(error);
  const waitMs = retryAfterMs(headers, nowMs);
  const answer = `${status}${reason && ` ${reason.slice(0, 40)}`}`;
  if (status === 0) return new DeliveryError("retry", "Google could not be reached.");
  if (reason === "invalid_grant") {
    return new DeliveryError("park", `Google's permission has expired or been revoked. ${CONNECT_AGAIN}`);
  }
  if (reason === "invalid_client") return new DeliveryError("retry", BAD_CLIENT);
  if (status === 429 || /rateLimitExceeded/i.test(reason)) {
    return new DeliveryError("retry", `Google asks for fewer requests (${answer}).`, waitMs);
  }
  if (status === 401 || reason === "insufficientPermissions") {
    return new DeliveryError("park", `Google refuses access (${answer}). ${CONNECT_AGAIN}`);
  }
  if (status === 403) {
    const causes = "Fit's API has ended, or is switched off in the Google Cloud project. The ledger keeps the steps.";
    return new DeliveryError("park", `Google refuses access (${answer}). ${causes}`);
  }
  if (status === 404 || status === 410) return apiEndedError(answer);
  if (status < 500 && status !== 408) return unexplainedRefusal(answer, nowMs);
  return new DeliveryError("retry", `Google answered ${answer}.`, waitMs);
}
