import { basename, extname, resolve } from "node:path";
import type { Command } from "commander";
import { quote, StepwireError } from "../../../common/index.js";
import { SyncClient, type SyncClientOptions } from "../../../sync/index.js";
import { hostZone, isZone, label } from "../../../sync/internal.js";
import * as agent from "../../agent/index.js";
import { describeCandidate, type FoundDevice } from "../../links/index.js";
import { findLogin } from "../../login.js";
import { writeSettings } from "../../settings-file.js";
import { withAdapter } from "../connect.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { CONFIG_HELP, withData } from "../flags.js";
import { note, result } from "../output.js";
import { askChoice, askText, askYesNo, canAsk } from "../prompts.js";

const OWN_FILE = "A protocol file of my own";

export function declare(command: Command): void {
  withAdapter(withData(command)).option("--config <file>", CONFIG_HELP).action(init);
}

/** Prints an error that the user can fix, so that the questions can continue. */
function showError(error: unknown): undefined {
  if (!(error instanceof StepwireError) || error.code === "ABORTED") throw error;
  note(error.message);
}

async function askProtocol(): Promise<string> {
  const choice = await askChoice("What kind of device is it?", [...agent.stepSourceNames(), OWN_FILE], String);
  return choice === OWN_FILE ? resolve(await askText("Where is the file?", "", agent.problemWithProtocol)) : choice;
}

async function askScannedLink(protocol: string, adapter: string | undefined): Promise<string | undefined> {
  if (!(await askYesNo("Look for it over Bluetooth?", true))) return undefined;
  note("Looking for it. Keep it close, and disconnect it from its phone app…");
  const found = await agent.findWearables(protocol, adapter).catch(showError);
  if (found === undefined) return undefined;
  const describe = (device: FoundDevice | undefined): string => (device ? describeCandidate(device) : "None of these");
  return (await askChoice("Which is yours?", [...found, undefined], describe))?.link;
}

async function askTypedLink(adapter: string | undefined): Promise<string> {
  const check = (text: string): string | undefined => (text.includes(":") ? undefined : "Give a link.");
  while (true) {
    const name = await askText("Which link reaches it? (ble:NAME, tcp:HOST:PORT or sim:NAME)", "", check);
    const identity = await agent.identifyLink(name, adapter).catch(showError);
    if (identity !== undefined || (await askYesNo("Keep this link anyway?"))) return identity ?? name;
  }
}

/** Undefined if there is no login, or the Worker cannot be reached. The questions then go on without the account. */
async function findAccount(folder: string): Promise<agent.KnownAccount | undefined> {
  const { url, token } = findLogin(folder);
  const read = async (login: SyncClientOptions): Promise<agent.KnownAccount> =>
    agent.readWholeAccount(new SyncClient({ ...login, timeoutMs: 10_000 }));
  const account = url && token ? await read({ url, token }).catch(showError) : undefined;
  if (account) return account;
  const remedy = url && token ? "try again when the Worker answers" : 'run "stepwire login URL" first';
  note(
    `The account cannot be checked. If it already has this device, give the same zone and name as before, or stop and ${remedy}. Otherwise steps can count twice.`,
  );
  return undefined;
}

function describeChoice({ source, isThisDevice }: agent.SourceChoice): string {
  if (source === undefined) return "A new name";
  if (isThisDevice) return `${source.name}  (this device)`;
  return source.heardAt === null ? source.name : `${source.name}  (last seen ${source.heardAt.slice(0, 10)})`;
}

async function askSource(
  protocol: string,
  link: string,
  taken: string[],
  account: agent.KnownAccount | undefined,
): Promise<string> {
  const known = account?.sources ?? [];
  const choices = agent.sourceChoices(
    protocol,
    link,
    known.filter(({ name }) => !taken.includes(name)),
  );
  const question = "What should the ledger call it? If it had a name before, use the same one.";
  const [best] = choices;
  if (best?.isThisDevice) note(`The account already has this device, as ${quote(best.source?.name ?? "")}.`);
  const chosen = choices.length > 1 ? await askChoice(question, choices, describeChoice) : best;
  if (chosen?.source) return chosen.source.name;
  const kind = basename(protocol, extname(protocol));
  const isUsed = taken.includes(kind) || choices.some(({ source }) => source?.name === kind);
  return askText(choices.length > 1 ? "What is its new name?" : question, isUsed ? "" : kind, (name) => {
    if (taken.includes(name)) return "Another device has that name.";
    return label.safeParse(name).success ? undefined : "Give a name of up to 128 characters.";
  });
}

async function askDevice(
  others: readonly agent.DeviceConfig[],
  account: agent.KnownAccount | undefined,
  adapter: string | undefined,
): Promise<agent.DeviceConfig> {
  const protocol = await askProtocol();
  const link = (await askScannedLink(protocol, adapter)) ?? (await askTypedLink(adapter));
  const same = others.find((other) => other.protocol === protocol && other.link === link);
  const isUpdate =
    same && (await askYesNo(`This device is already set up, as ${quote(same.source)}. Update that?`, true));
  const taken = others.map(({ source }) => source);
  const device = isUpdate ? same : { source: await askSource(protocol, link, taken, account), protocol, link };
  if (!agent.readerOf({ protocol }).canSetClock) return device;
  if (await askYesNo("Keep its clock right? Its steps are always read first.", true))
    return { ...device, clock: "set" };
  return { ...device, clock: (await askYesNo("Does a phone app keep it on local time?")) ? "local" : "keep" };
}

async function init(options: DataOptions & { readonly config?: string; readonly adapter?: string }): Promise<void> {
  const folder = dataFolder(options);
  const path = options.config ?? agent.configPathIn(folder);
  if (!canAsk()) {
    const advice = `Without one, write ${path} as docs/agent.md shows.`;
    throw new StepwireError("USAGE", `"stepwire init" asks questions, and so needs a terminal. ${advice}`);
  }
  const config = agent.readConfigIfAny(path);
  const account = await findAccount(folder);
  const zone = await askText("Which time zone is the wearer in?", config.zone ?? account?.zone ?? hostZone(), (text) =>
    isZone(text) ? undefined : "Give a zone such as Europe/Berlin.",
  );
  const warning = agent.zoneWarning(zone, account?.zone, Date.now());
  if (warning) note(warning);
  const devices = [...config.devices];
  // Devices that are set up already stay on their adapter, so in that case only the new ones get the flag's.
  const adapter = devices.length === 0 ? (options.adapter ?? config.adapter) : config.adapter;
  do {
    const device = { ...(await askDevice(devices, account, options.adapter ?? adapter)) };
    if (options.adapter !== undefined && options.adapter !== (device.adapter ?? adapter))
      device.adapter = options.adapter;
    const index = devices.findIndex(({ source }) => source === device.source);
    devices[index === -1 ? devices.length : index] = device;
    writeSettings(path, { ...config, zone, adapter, devices });
  } while (await askYesNo("Add another device?"));
  const next = findLogin(folder).token ? '"stepwire agent"' : '"stepwire login URL", and then "stepwire agent"';
  result(options, { path, devices }, `Wrote ${path}. Now run ${next}.`);
}
