// Turns the errors of D-Bus and BlueZ into the codes that every back end gives for the same cause.

import { StepwireError } from "../../../../../common/index.js";
import { attError } from "../att-errors.js";

const FORGET_ADVICE = 'Run "stepwire pair --forget" for it, and then "stepwire pair".';

/** An error reply. `name` is such as "org.bluez.Error.Failed". */
export class BusError extends Error {
  constructor(
    override readonly name: string,
    message: string,
  ) {
    super(message);
  }
}

/** Whether it is an error reply whose name ends in one of these words. */
export function isNamed(error: unknown, ...words: string[]): boolean {
  return error instanceof BusError && words.some((word) => error.name.endsWith(`.${word}`));
}

/** Another call, usually another program's, is in the way. */
export function isInProgress(error: unknown): boolean {
  return isNamed(error, "InProgress") || (error instanceof BusError && /in progress/i.test(error.message));
}

/** The object that was called does not exist any more. */
export function isGone(error: unknown): boolean {
  return isNamed(error, "UnknownObject", "UnknownMethod", "DoesNotExist");
}

function deniedError(): StepwireError {
  const message =
    'The policy of the system\'s D-Bus does not let this user talk to BlueZ. Join the group "bluetooth" with "sudo usermod -aG bluetooth $USER", and log in again. A systemd unit needs SupplementaryGroups=bluetooth.';
  return new StepwireError("BLUETOOTH_DENIED", message);
}

export function noBusError(cause: unknown): StepwireError {
  const { code, message: detail } = cause as NodeJS.ErrnoException;
  if (code === "EACCES" || code === "EPERM" || isNamed(cause, "AccessDenied")) return deniedError();
  const message = `BlueZ cannot be reached, because the system's D-Bus is not running (${code ?? detail}). Run "sudo systemctl start dbus bluetooth". A container needs the host's /var/run/dbus.`;
  return new StepwireError("BLUETOOTH_OFF", message);
}

export function busClosedError(): StepwireError {
  const message = `The system's D-Bus has stopped or restarted. If Bluetooth does not come back, run "sudo systemctl restart bluetooth".`;
  return new StepwireError("BLUETOOTH_OFF", message);
}

export function notRunningError(): StepwireError {
  const message = 'bluetoothd is not running. Install the package "bluez", and run "sudo systemctl start bluetooth".';
  return new StepwireError("BLUETOOTH_OFF", message);
}

export function stoppedError(): StepwireError {
  const message =
    'bluetoothd has stopped or restarted. If it does not come back, run "sudo systemctl start bluetooth".';
  return new StepwireError("BLUETOOTH_OFF", message);
}

export function frozenError(): StepwireError {
  return new StepwireError("BLUETOOTH_BUSY", 'bluetoothd does not answer. Run "sudo systemctl restart bluetooth".');
}

/** The errors that any call can give. Other errors are returned as they are. */
export function generalError(error: unknown): unknown {
  if (isNamed(error, "AccessDenied")) return deniedError();
  if (isNamed(error, "NameHasNoOwner", "ServiceUnknown", "NoReply")) return stoppedError();
  return error;
}

export function lostError(reason: string): StepwireError {
  return new StepwireError("LINK_LOST", `The link was lost: ${reason}`);
}

export function connectError(error: unknown): unknown {
  if (!(error instanceof BusError)) return error;
  if (isGone(error)) return new StepwireError("DEVICE_NOT_FOUND", "The device has stopped advertising.");
  // BlueZ says "br-connection-canceled" of LE connections too.
  if (/^br-connection-(?!canceled)|Host is down/.test(error.message)) {
    const message = `BlueZ tried classic Bluetooth (${error.message}), because the device advertises that it has both kinds. Set "ControllerMode = le" in /etc/bluetooth/main.conf, and restart bluetoothd.`;
    return new StepwireError("CONNECT_FAILED", message);
  }
  return new StepwireError("LINK_FAILED", `The device did not complete the connection (${error.message}).`);
}

export function lostBondError(): StepwireError {
  const message = `The device ends each connection at once. This computer has a bond with it, and the device has probably lost its half, as it does in a reset. ${FORGET_ADVICE}`;
  return new StepwireError("PAIRING_FAILED", message);
}

export function needsUserError(isPaired: boolean): StepwireError {
  const advice = isPaired ? FORGET_ADVICE : 'Run "stepwire pair" for it once, on a terminal.';
  return new StepwireError("PAIRING_FAILED", `The device wants a pairing with a passkey or a confirmation. ${advice}`);
}

const PAIRING_REASONS = {
  AuthenticationFailed:
    "The passkey was wrong, or the device refused to pair. Try again. If it fails again, make the device forget its other pairings.",
  AuthenticationRejected: "The device refused to pair. Put it in pairing mode, or make it forget its other pairings.",
  AuthenticationCanceled: "The device cancelled the pairing, or ended the connection. Try again.",
  AuthenticationTimeout: "The pairing was not finished within the 30 s that Bluetooth allows. Try again.",
  InProgress: "Another program is pairing with the device. Try again when it has finished.",
};

export function pairingError(error: unknown, wasAsked: boolean): unknown {
  if (!(error instanceof BusError)) return error;
  if (!wasAsked && isNamed(error, "AuthenticationFailed")) {
    const message =
      "The device refused to pair. It may need a passkey, or may have to forget its other pairings first.";
    return new StepwireError("PAIRING_FAILED", message);
  }
  const reason = Object.entries(PAIRING_REASONS).find(([word]) => isNamed(error, word))?.[1];
  return new StepwireError("PAIRING_FAILED", reason ?? `BlueZ could not pair with the device (${error.message}).`);
}

/** BlueZ gives the number of an ATT error only if it has no words for it: `create_gatt_dbus_error` in its gatt-client.c. */
const ATT_ERRORS = new Map([
  ["Read not permitted", 0x02],
  ["Write not permitted", 0x03],
  ["Operation is not supported", 0x06],
  ["Invalid offset", 0x07],
  ["Invalid Length", 0x0d],
]);

/** The number of the ATT error with which the device refused, if BlueZ's error tells it. */
export function attErrorOf(error: unknown): number | undefined {
  if (!(error instanceof BusError)) return undefined;
  const [, number] = /ATT error: (0x\w+)/.exec(error.message) ?? [];
  return number === undefined ? ATT_ERRORS.get(error.message) : Number(number);
}

export function gattError(error: unknown, isPaired: boolean): unknown {
  if (!(error instanceof BusError)) return error;
  const code = attErrorOf(error);
  if (code !== undefined) return attError(code, FORGET_ADVICE);
  if (error.message === "Not paired") {
    const advice = isPaired ? `a stronger pairing. ${FORGET_ADVICE}` : 'to be paired. Run "stepwire pair" for it.';
    return new StepwireError("GATT_REFUSED", `The device refused: it wants ${advice}`);
  }
  if (isNamed(error, "NotAuthorized")) {
    const message =
      "The device refused (ATT error 0x08): it wants authorization. BlueZ gives the same answer for a service that it keeps for itself.";
    return new StepwireError("GATT_REFUSED", message);
  }
  if (/acquired/.test(error.message) || isInProgress(error)) {
    return new StepwireError(
      "DEVICE_BUSY",
      "Another program on this computer holds the characteristic. Close that program.",
    );
  }
  return new StepwireError("LINK_FAILED", `BlueZ could not do it (${error.message}).`);
}
