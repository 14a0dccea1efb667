// Puts a back end's pairing questions to the program's callbacks.

import { failWithoutField, requireOptions, StepwireError } from "../../../common/index.js";
import type { Bond, IoCapability, PairingAnswer, PairingQuestion } from "./messages.js";

const PASSKEY_DIGITS = 6;
const CALLBACKS = ["askPasskey", "confirmPasskey", "showPasskey", "onPaired"] as const;

export interface PairingRequest {
  /** The link of the device that asks. */
  readonly link: string;
  /** Aborted when an answer is no longer needed. */
  readonly signal: AbortSignal;
}

/** The device is told which of the first three callbacks exist, and chooses a way to pair that needs only those. */
export interface Pairing {
  /** Returns the six digits that the device shows. */
  askPasskey?(request: PairingRequest): string | number | Promise<string | number>;
  /** Returns true if the device shows these six digits too. */
  confirmPasskey?(passkey: string, request: PairingRequest): boolean | Promise<boolean>;
  /** Shows six digits, which the user must type on the device. */
  showPasskey?(passkey: string, request: PairingRequest): void;
  /** The system keeps a "new" bond, and had an "existing" one already. A "temporary" pairing ends with the link. */
  onPaired?(bond: Bond): void;
}

export function requirePairing(pairing: Pairing): void {
  requireOptions("pairing", pairing, CALLBACKS);
  for (const name of CALLBACKS) {
    // The value is not shown, because it may be a passkey.
    const type = typeof pairing[name];
    if (type !== "undefined" && type !== "function") failWithoutField(`pairing.${name} must be a function.`);
  }
}

export function ioCapabilityOf({ askPasskey, confirmPasskey, showPasskey }: Pairing): IoCapability {
  if (confirmPasskey) return askPasskey ? "KeyboardDisplay" : "DisplayYesNo";
  if (askPasskey) return "KeyboardOnly";
  return showPasskey ? "DisplayOnly" : "NoInputNoOutput";
}

/** Undefined if the text is no passkey. Devices often show the digits in two groups, or with no leading zeros. */
export function parsePasskey(text: string): number | undefined {
  const digits = text.trim().replace(/(?<=\d)[\s-](?=\d)/g, "");
  return /^\d+$/.test(digits) && digits.length <= PASSKEY_DIGITS ? Number(digits) : undefined;
}

function pairingError(message: string): StepwireError {
  return new StepwireError("PAIRING_FAILED", message);
}

/** Rejects if the question is refused, with the reason. */
export async function answer(
  question: PairingQuestion,
  pairing: Pairing,
  request: PairingRequest,
): Promise<PairingAnswer> {
  const digits = question.kind === "passkey" ? "" : String(question.passkey).padStart(PASSKEY_DIGITS, "0");
  if (question.kind === "passkey" && pairing.askPasskey) {
    const passkey = parsePasskey(String(await pairing.askPasskey(request)));
    if (passkey !== undefined) return passkey;
    throw pairingError(
      "Pairing was stopped, because what was given is no passkey. Give the six digits that the device shows.",
    );
  }
  if (question.kind === "confirm" && pairing.confirmPasskey) {
    if ((await pairing.confirmPasskey(digits, request)) === true) return true;
    throw pairingError("Pairing was stopped, because the passkey was not confirmed.");
  }
  if (question.kind === "display" && pairing.showPasskey) {
    await pairing.showPasskey(digits, request);
    return true;
  }
  throw pairingError(
    `The device wants a passkey, and there is no way to ask for one here. ${pairAdvice(request.link)}`,
  );
}

export function pairAdvice(link: string): string {
  return `To pair with a passkey, run "stepwire pair --link ${link}" on a terminal.`;
}
