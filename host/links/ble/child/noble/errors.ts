// Each way in which noble can fail to start has its own error code and advice.

import { readdirSync } from "node:fs";
import { StepwireError } from "../../../../../common/index.js";

/** Any of these variables can choose noble although bluetoothd runs. */
export const USE_BLUEZ =
  "start bluetoothd, and leave STEPWIRE_BLUETOOTH, NOBLE_HCI_DEVICE_ID and HCI_CHANNEL_USER unset";

/** With this variable noble takes the adapter away from the kernel, for its own use. */
export function isExclusive(): boolean {
  return Boolean(process.env.HCI_CHANNEL_USER);
}

export function firstLineOf(error: unknown): string {
  return String(error instanceof Error ? error.message : error).split("\n")[0] ?? "";
}

export function noAdapterError(detail: string): StepwireError {
  const container = process.platform === "linux" ? " A container needs the host's /var/run/dbus, or its network." : "";
  return new StepwireError(
    "BLUETOOTH_NO_ADAPTER",
    `No Bluetooth LE adapter was found (${detail}). Plug one in.${container}`,
  );
}

export function deniedError(): StepwireError {
  const capabilities = isExclusive() ? "CAP_NET_RAW CAP_NET_ADMIN" : "CAP_NET_RAW";
  const advice =
    process.platform === "linux"
      ? `BlueZ needs no privilege: ${USE_BLUEZ}. To use noble, run as root, or put AmbientCapabilities=${capabilities} in the systemd unit. CAP_NET_ADMIN is needed only to switch the adapter on, and for HCI_CHANNEL_USER.`
      : "Allow Bluetooth for this terminal in the system's privacy settings.";
  return new StepwireError("BLUETOOTH_DENIED", `This process may not use Bluetooth. ${advice}`);
}

export function offError(adapter: string | undefined): StepwireError {
  if (adapter === undefined) {
    return new StepwireError("BLUETOOTH_OFF", "Bluetooth is off. Turn it on in the system's settings.");
  }
  // bluetoothctl would not help where bluetoothd does not run.
  const message = `The adapter ${adapter} is off. Turn it on with "sudo rfkill unblock bluetooth" and "sudo btmgmt --index ${adapter} power on".`;
  return new StepwireError("BLUETOOTH_OFF", message);
}

function isPluggedIn(adapter: string): boolean {
  try {
    return readdirSync("/sys/class/bluetooth").includes(adapter);
  } catch {
    return false;
  }
}

/** `state` is any of noble's states but "poweredOn". */
export function stateError(state: string, adapter: string | undefined): StepwireError {
  if (state === "unauthorized") return deniedError();
  if (state !== "poweredOff") return noAdapterError(`noble's state${adapter ? ` on ${adapter}` : ""} is "${state}"`);
  // On Linux, noble also reports "poweredOff" when the adapter has gone.
  return adapter === undefined || isPluggedIn(adapter) ? offError(adapter) : noAdapterError(`${adapter} has gone`);
}
