// Decides whether a failed delivery to Google Fit is retried or parked, and says why in words for the user.

import { answerOf, BAD_CLIENT, commonErrorOf, failureOf } from "../../google/failure.js";
import { DeliveryError } from "../destination.js";
import { retryAfterMs } from "../http.js";

const CONNECT_AGAIN = 'Connect it again with "stepwire destinations add google-fit"; nothing has been lost.';
const MAY_HAVE_ENDED = "Google supported Fit's API only until the end of 2026, so it may have been switched off.";

/** Google supports Fit's API until this time, and has not said how it will answer afterwards. */
const FIT_ENDS_MS = Date.UTC(2027, 0, 1);
/** With the back-off, these take about two days. That is longer than an outage of a service that is still run. */
const ATTEMPTS_AFTER_END = 72;

function apiEndedError(answer: string): DeliveryError {
  return new DeliveryError("park", `Google Fit's API seems to be gone (${answer}). The ledger keeps the steps.`);
}

/** A refusal with no known cause is retried while Fit is supported. After that, the likely cause is that Fit has ended. */
export function unexplainedRefusal(answer: string, nowMs: number): DeliveryError {
  return nowMs >= FIT_ENDS_MS ? apiEndedError(answer) : new DeliveryError("retry", `Google answered ${answer}.`);
}

function errorOfAnswer(error: unknown, nowMs: number): DeliveryError {
  const failure = failureOf(error);
  const { status, reason, headers } = failure;
  const waitMs = retryAfterMs(headers, nowMs);
  const answer = answerOf(failure);
  const advice = nowMs >= FIT_ENDS_MS ? `${CONNECT_AGAIN} ${MAY_HAVE_ENDED}` : CONNECT_AGAIN;
  const common = commonErrorOf(failure, advice, waitMs);
  if (common) return common;
  if (status === 401 || reason === "insufficientPermissions") {
    return new DeliveryError("park", `Google refuses access (${answer}). ${advice}`);
  }
  if (status === 403) {
    const causes = "Fit's API has ended, or is switched off in the Google Cloud project. The ledger keeps the steps.";
    return new DeliveryError("park", `Google refuses access (${answer}). ${causes}`);
  }
  if (status === 404 || status === 410) return apiEndedError(answer);
  if (status < 500 && status !== 408) return unexplainedRefusal(answer, nowMs);
  return new DeliveryError("retry", `Google answered ${answer}.`, waitMs);
}

/** Once Fit's support has ended, even a failure that usually passes is not retried for ever. */
export function deliveryErrorOf(error: unknown, nowMs: number): DeliveryError {
  const failure = error instanceof DeliveryError ? error : errorOfAnswer(error, nowMs);
  const { action, message, retryAfterMs: waitMs } = failure;
  if (action === "park" || nowMs < FIT_ENDS_MS || message === BAD_CLIENT) return failure;
  const cause = `At least ${ATTEMPTS_AFTER_END} attempts in a row have failed. ${message} ${MAY_HAVE_ENDED}`;
  const advice = 'The ledger keeps the steps. Run "stepwire destinations test" on it to find out if it is back.';
  return new DeliveryError(action, message, waitMs, { attempts: ATTEMPTS_AFTER_END, message: `${cause} ${advice}` });
}
