// Decides whether a failed read of Google Health is retried or parked, and says why in words for the user.

import { DeliveryError } from "../destinations/destination.js";
import { retryAfterMs } from "../destinations/http.js";
import { answerOf, commonErrorOf, failureOf } from "../google/failure.js";

export const CONNECT_AGAIN = 'Connect it again with "stepwire sources connect google-health"; nothing has been lost.';

export const NOT_LINKED =
  "This Google account has no Google Health profile. Sign in to the Google Health app with it, or sign up at https://fitbit.google.com/auth/signup.";

function adviceOnRefusal(googlesWords: string): string {
  if (/UberMint/i.test(googlesWords)) return "This is an old Fitbit account, which must first be moved to Google.";
  return "Check that the Google Health API is enabled in the Google Cloud project. Google may not admit a new project.";
}

/** `error` comes from a request to Google. */
export function pullErrorOf(error: unknown, nowMs: number): DeliveryError {
  const failure = failureOf(error);
  const { status, reason, message, headers } = failure;
  const answer = answerOf(failure);
  const words = message && ` Google says: "${message}"`;
  const waitMs = retryAfterMs(headers, nowMs);
  if (reason === "ACCOUNT_NOT_LINKED") return new DeliveryError("park", NOT_LINKED);
  const common = commonErrorOf(failure, CONNECT_AGAIN, waitMs);
  if (common) return common;
  if (status === 401 || /SCOPE/i.test(reason)) {
    return new DeliveryError("park", `Google refuses access (${answer}).${words} ${CONNECT_AGAIN}`);
  }
  if (status === 403) {
    return new DeliveryError("park", `Google refuses access (${answer}).${words} ${adviceOnRefusal(message)}`);
  }
  return new DeliveryError("retry", `Google answered ${answer}.${words}`, waitMs);
}
