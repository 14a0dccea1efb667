// The error for a request that a device has refused. Bluetooth Core, Vol 3, Part F, 3.4.1.1.

import { StepwireError } from "../../../../common/index.js";

export const SECURITY_ERRORS = [0x05, 0x08, 0x0f];
const REASONS = new Map([
  [0x02, "reading is not permitted"],
  [0x03, "writing is not permitted"],
  [0x04, "the request was not valid"],
  [0x06, "the request is not supported"],
  [0x0d, "the length is wrong"],
]);

export function attError(code: number, pairingAdvice: string): StepwireError {
  const reason = SECURITY_ERRORS.includes(code) ? `it wants a stronger pairing. ${pairingAdvice}` : REASONS.get(code);
  const number = `ATT error 0x${code.toString(16).padStart(2, "0")}`;
  const message = `The device refused (${number})${reason ? `: ${reason}` : ""}`;
  return new StepwireError("GATT_REFUSED", message.replace(/\.?$/, "."));
}
