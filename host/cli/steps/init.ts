// Writes the agent's configuration by asking.

import { basename, extname, resolve } from "node:path";
import { StepwireError } from "../../../common/index.js";
import { modelOf } from "../../../language/index.js";
import { hostZone, isZone, label } from "../../../sync/internal.js";
import { configPathIn, type DeviceConfig, readConfigIfAny } from "../../agent/config-file.js";
import { mappingOf } from "../../agent/devices.js";
import { METAWEAR } from "../../device-choices.js";
import { type FoundDevice, openLink, scan } from "../../links/index.js";
import { findLogin } from "../../login.js";
import { bundledNames, loadProtocol } from "../../protocol-files.js";
import { writeSettings } from "../../settings-file.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { note, result } from "../output.js";
import { askChoice, askText, askYesNo, canAsk } from "../prompts.js";

const OWN_FILE = "A protocol file of my own";
const SCAN_MS = 8000;

export interface InitOptions extends DataOptions {
  readonly config?: string;
}

/** What is wrong, if the work fails in a way that a person can mend. */
async function problemWith(work: () => Promise<unknown>): Promise<string | undefined> {
  try {
    await work();
    return undefined;
  } catch (error) {
    if (!(error instanceof StepwireError) || error.code === "ABORTED") throw error;
    return error.message;
  }
}

function objectionToFile(path: string): string | undefined {
  try {
    return mappingOf({ protocol: loadProtocol(path) })
      ? undefined
      : 'It does not say how readings become steps. Add "steps" to it.';
  } catch (error) {
    return (error as Error).message;
  }
}

async function askProtocol(): Promise<string> {
  const bundled = bundledNames().filter((name) => mappingOf({ protocol: loadProtocol(name) }));
  const choice = await askChoice("What kind of device is it?", [...bundled, METAWEAR, OWN_FILE], String);
  return choice === OWN_FILE ? resolve(await askText("Where is the file?", "", objectionToFile)) : choice;
}

async function devicesInRange(protocol: string): Promise<FoundDevice[]> {
  const found = new Map<string, FoundDevice>();
  note("Looking for it. Keep it close, and disconnect it from its phone app…");
  const problem = await problemWith(async () => {
    const protocols = protocol === METAWEAR ? {} : { [protocol]: loadProtocol(protocol) };
    for await (const device of scan({ durationMs: SCAN_MS, protocols })) {
      if (device.protocols.includes(protocol)) found.set(device.link, device);
    }
  });
  if (found.size === 0) note(problem ?? "None is in range.");
  return [...found.values()].sort((a, b) => b.rssi - a.rssi);
}

/** A name could fit a neighbour's ring tomorrow, so what is kept is the identity of the device that answered. */
async function askTypedLink(): Promise<string> {
  while (true) {
    let name = await askText("Which link reaches it? (ble:NAME, tcp:HOST:PORT or sim:NAME)", "", (text) =>
      text.includes(":") ? undefined : "Give a link.",
    );
    const problem = await problemWith(async () => {
      const link = await openLink(name);
      name = link.identity ?? name;
      await link.close();
    });
    if (problem === undefined) return name;
    note(problem);
    if (await askYesNo("Keep this link all the same?")) return name;
  }
}

async function askLink(protocol: string): Promise<string> {
  const found = (await askYesNo("Look for it over Bluetooth?", true)) ? await devicesInRange(protocol) : [];
  const describe = (device: FoundDevice | undefined): string =>
    device ? `${device.name}  ${device.link}  ${device.rssi} dBm` : "None of these";
  const chosen = found.length > 0 ? await askChoice("Which is yours?", [...found, undefined], describe) : undefined;
  return chosen?.link ?? askTypedLink();
}

async function askDevice(known: readonly DeviceConfig[]): Promise<DeviceConfig> {
  const protocol = await askProtocol();
  const link = await askLink(protocol);
  const objection = (name: string): string | undefined => {
    if (known.some(({ source }) => source === name)) return "Another device has that name.";
    return label.safeParse(name).success ? undefined : "Give a name of up to 128 characters.";
  };
  const source = await askText(
    "What shall the ledger call it? Keep the name it had before, if it had one.",
    basename(protocol, extname(protocol)),
    objection,
  );
  const settable = protocol !== METAWEAR && modelOf(loadProtocol(protocol)).clock.set !== undefined;
  if (!settable) return { source, protocol, link };
  if (await askYesNo("Keep its clock right? Its steps are always read first.", true)) {
    return { source, protocol, link, clock: "set" };
  }
  return {
    source,
    protocol,
    link,
    clock: (await askYesNo("Does a phone app keep it on local time?")) ? "local" : "keep",
  };
}

export async function init(options: InitOptions): Promise<void> {
  const folder = dataFolder(options);
  const path = options.config ?? configPathIn(folder);
  if (!canAsk()) {
    throw new StepwireError(
      "USAGE",
      `"stepwire init" asks questions, and so needs a terminal. Without one, write ${path} as docs/agent.md shows.`,
    );
  }
  const config = readConfigIfAny(path);
  const zone = await askText("Which time zone is the wearer in?", config.zone ?? hostZone(), (text) =>
    isZone(text) ? undefined : "Give a zone such as Europe/Berlin.",
  );
  const devices = [...config.devices];
  do {
    devices.push(await askDevice(devices));
    writeSettings(path, { ...config, zone, devices });
  } while (await askYesNo("Add another device?"));
  const next = findLogin(folder).token ? '"stepwire agent"' : '"stepwire login URL", and then "stepwire agent"';
  result(options, { path, devices }, `Wrote ${path}. Now run ${next}.`);
}
