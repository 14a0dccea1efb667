// ESP-IDF's reasons for not joining a network, in plain words.

import { StepwireError } from "../../common/index.js";
import { showSsid } from "./ssid.js";
import type { WifiStatus } from "./wifi-status.js";

/** These mean that the device left its old network, as it was told to. They say nothing about the new network. */
export const REASONS_LEFT: readonly number[] = [8, 36];

/** Wi-Fi has no "wrong password": the handshake that checks the password just fails. */
const WRONG_PASSWORD = [15, 202, 204];
const NOT_FOUND = 201;
const CLOSER = "Move it closer to the access point, and try again.";

const OTHERS = new Map([
  [2, `its authentication expired. Check the password. ${CLOSER}`],
  [200, `it lost the signal. ${CLOSER}`],
  [203, "the access point rejected it. It may be full, or allow only listed devices."],
  [205, `the connection failed. ${CLOSER}`],
  [
    210,
    "the network's security does not match the settings. An open network takes no password, and any other needs one.",
  ],
  [211, "the network's security is weaker than its firmware allows."],
  [212, `the signal is too weak. ${CLOSER}`],
]);

export function joinError(ssid: string, status: WifiStatus, reason: number): StepwireError {
  const network = `"${showSsid(ssid)}"`;
  const facts = { values: { ...status } };
  if (WRONG_PASSWORD.includes(reason)) {
    const message = `Wrong password: ${network} did not let the device in (reason ${reason}). Check it and try again.`;
    return new StepwireError("WIFI_WRONG_PASSWORD", message, facts);
  }
  if (reason === NOT_FOUND) {
    const message = `Network not found: the device cannot find ${network} (reason ${reason}). Check the name, and that the network is on 2.4 GHz and in range.`;
    return new StepwireError("WIFI_NOT_FOUND", message, facts);
  }
  const why = OTHERS.get(reason) ?? "look the number up in ESP-IDF's wifi_err_reason_t.";
  return new StepwireError(
    "WIFI_JOIN_FAILED",
    `The device could not join ${network} (reason ${reason}): ${why}`,
    facts,
  );
}
