// The networks that a device hears, for a person to read or choose from.

import { StepwireError } from "../../../common/index.js";
import type { BlufiCallOptions, BlufiClient, WifiNetwork } from "../../../devices/blufi/index.js";
import { bytesOfSsid, showSsid, ssidBytes, strongestFirst } from "../../../devices/blufi/internal.js";
import { type CommonOptions, note, progress } from "../output.js";
import { askChoice, askText } from "../prompts.js";
import { listing } from "../table.js";

const NONE = "The device hears no network. Move it closer to an access point on 2.4 GHz.";
const OTHER = "Another network…";
const AGAIN = "Scan again";

async function byStrength(esp: BlufiClient, limits: BlufiCallOptions): Promise<WifiNetwork[]> {
  progress("Asking the device for networks…");
  return strongestFirst(await esp.scan(limits));
}

function rowOf({ ssid, rssi }: WifiNetwork): string[] {
  return [`${rssi} dBm`.padStart(8), ssid === "" ? "(hidden)" : showSsid(ssid)];
}

export async function listNetworks(esp: BlufiClient, options: CommonOptions, limits: BlufiCallOptions): Promise<void> {
  const networks = (await byStrength(esp, limits)).map((each) => ({ ...each, ssidHex: bytesOfSsid(each.ssid) }));
  listing(options, networks, rowOf, NONE);
}

function objectionTo(ssid: string): string | undefined {
  try {
    ssidBytes(ssid);
    return undefined;
  } catch (error) {
    return (error as StepwireError).message;
  }
}

/** A scan that fails leaves the other ways of naming a network. */
async function namedNetworks(esp: BlufiClient, limits: BlufiCallOptions): Promise<WifiNetwork[]> {
  try {
    const networks = await byStrength(esp, limits);
    if (networks.length === 0) note(NONE);
    return networks.filter(({ ssid }) => ssid !== "");
  } catch (error) {
    if (!(error instanceof StepwireError && error.code === "DEVICE_ERROR")) throw error;
    note(error.message);
    return [];
  }
}

export async function chooseNetwork(esp: BlufiClient, limits: BlufiCallOptions): Promise<string> {
  const label = (choice: WifiNetwork | string): string =>
    typeof choice === "string" ? choice : rowOf(choice).join("  ");
  let networks = await namedNetworks(esp, limits);
  for (;;) {
    const choice = await askChoice("Which network?", [...networks, OTHER, AGAIN], label);
    if (choice === OTHER) return askText("Its name", "", objectionTo);
    if (typeof choice === "string") networks = await namedNetworks(esp, limits);
    else {
      const objection = objectionTo(choice.ssid);
      if (objection === undefined) return choice.ssid;
      note(objection);
    }
  }
}
