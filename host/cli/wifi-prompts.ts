// Gets a network's name and password from the user, for the verb `provision`.

import { attempt, StepwireError } from "../../common/index.js";
import type { BlufiCallOptions, BlufiClient, WifiNetwork } from "../../devices/blufi/index.js";
import { passwordBytes, showSsid, ssidBytes, strongestFirst } from "../../devices/blufi/internal.js";
import { note, progress } from "./output.js";
import { askChoice, askSecret, askText, readPiped } from "./prompts.js";

export const NO_NETWORKS = "The device finds no network. Move it closer to an access point on 2.4 GHz.";
const OTHER = "Another network…";
const AGAIN = "Scan again";

export function failUsage(message: string): never {
  throw new StepwireError("USAGE", message);
}

/** Returns the message of the error that the check throws, or undefined if the text passes. */
function problemWith(text: string, check: (text: string) => unknown): string | undefined {
  return attempt(() => check(text)).error?.message;
}

export async function scanNetworks(esp: BlufiClient, options: BlufiCallOptions): Promise<WifiNetwork[]> {
  progress("Asking the device for networks…");
  return strongestFirst(await esp.scan(options));
}

export function networkRow({ ssid, rssi }: WifiNetwork): string[] {
  return [`${rssi} dBm`.padStart(8), ssid === "" ? "(hidden)" : showSsid(ssid)];
}

/** If the scan fails, the list is empty, so that the user can still type a name or scan again. */
async function namedNetworks(esp: BlufiClient, options: BlufiCallOptions): Promise<WifiNetwork[]> {
  try {
    const networks = await scanNetworks(esp, options);
    if (networks.length === 0) note(NO_NETWORKS);
    return networks.filter(({ ssid }) => ssid !== "");
  } catch (error) {
    if (!(error instanceof StepwireError && error.code === "DEVICE_ERROR")) throw error;
    note(error.message);
    return [];
  }
}

export async function chooseNetwork(esp: BlufiClient, options: BlufiCallOptions): Promise<string> {
  const label = (choice: WifiNetwork | string): string =>
    typeof choice === "string" ? choice : networkRow(choice).join("  ");
  let networks = await namedNetworks(esp, options);
  for (;;) {
    const choice = await askChoice("Which network?", [...networks, OTHER, AGAIN], label);
    if (choice === OTHER) return askText("The network's name", "", (ssid) => problemWith(ssid, ssidBytes));
    if (typeof choice === "string") networks = await namedNetworks(esp, options);
    else {
      const problem = problemWith(choice.ssid, ssidBytes);
      if (problem === undefined) return choice.ssid;
      note(problem);
    }
  }
}

export async function askPassword(ssid: string, wrongPassword?: StepwireError): Promise<string> {
  if (wrongPassword) note(wrongPassword.message);
  for (;;) {
    const password = (await askSecret(`Password of "${showSsid(ssid)}" (empty if it is open)`)) ?? "";
    const problem = problemWith(password, passwordBytes);
    if (problem === undefined) return password;
    note(problem);
  }
}

/** Spaces can be part of a Wi-Fi password, even at its ends, so only the line ending is removed. */
export async function readPipedPassword(): Promise<string> {
  const password = (await readPiped()).replace(/[\r\n]+$/, "");
  // The decoder writes U+FFFD for an invalid byte, and UTF-16 without a byte-order mark comes out with NULs.
  if (/[\0\ufffd]/.test(password))
    failUsage("--password-stdin was given bytes that are not UTF-8 text. Send it as UTF-8.");
  if (/[\r\n]/.test(password))
    failUsage("--password-stdin takes one line, with only the password. It was given several.");
  // A script's variable that was never set must not be taken to mean an open network.
  if (password === "") failUsage("--password-stdin was given nothing. For no password, use --open.");
  passwordBytes(password);
  return password;
}
