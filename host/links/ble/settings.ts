// Which back end and adapter the user has asked for, by an option or in the environment.

import { failOption, failWithoutField, quote, StepwireError } from "../../../common/index.js";
import type { BackEndName, BackEndSettings } from "./messages.js";

export const ADAPTER_PATTERN = /^hci(0|[1-9]\d{0,4})$/;
export const ADAPTER_FORM = "an adapter's name, such as hci0";

const BACK_ENDS: readonly BackEndName[] = ["bluez", "noble", "abandonware"];

function askedBackEnd(): BackEndName | undefined {
  const text = process.env.STEPWIRE_BLUETOOTH?.trim() ?? "";
  const name = BACK_ENDS.find((known) => known === text.toLowerCase());
  if (name !== undefined || text === "") return name;
  const advice = "Set it to bluez, noble or abandonware, or unset it.";
  throw new StepwireError("INVALID_SETTINGS", `STEPWIRE_BLUETOOTH is ${quote(text)}, which is no back end. ${advice}`);
}

export function requireAdapter(adapter: string | undefined): void {
  if (adapter === undefined || (typeof adapter === "string" && ADAPTER_PATTERN.test(adapter))) return;
  failOption("adapter", ADAPTER_FORM, adapter, failWithoutField);
}

/** Whoever has set one of noble's own variables has set the machine up for noble, and keeps it. */
export function backEndSettings(adapter: string | undefined): BackEndSettings {
  requireAdapter(adapter);
  const { NOBLE_HCI_DEVICE_ID: deviceId, HCI_CHANNEL_USER: exclusive } = process.env;
  const index = Number.parseInt(deviceId ?? "", 10);
  // On other platforms the variable names no adapter.
  const adapterOfNoble = process.platform === "linux" && index >= 0 ? `hci${index}` : undefined;
  return { backEnd: askedBackEnd(), adapter: adapter ?? adapterOfNoble, prefersNoble: Boolean(deviceId || exclusive) };
}
