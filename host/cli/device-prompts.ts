// The questions of `init` that find a device: its kind, its link and its key.

import { resolve } from "node:path";
import { StepwireError } from "../../common/index.js";
import * as agent from "../agent/index.js";
import { describeCandidate, type FoundDevice } from "../links/index.js";
import { askKey, explainKey, simulatedKey } from "./keys.js";
import { note } from "./output.js";
import { askChoice, askText, askYesNo } from "./prompts.js";

const ANY_KIND = "Look for it over Bluetooth";
const OWN_FILE = "A protocol file or a reader of my own";
const NONE = "None of these";

export interface ChosenDevice extends agent.DeviceKind, Pick<FoundDevice, "link" | "name"> {}

/** Prints an error that the user can fix, so that the questions can continue. */
export function showError(error: unknown): undefined {
  if (!(error instanceof StepwireError) || error.code === "ABORTED") throw error;
  note(error.message);
}

function askStepSource<Other extends string>(
  question: string,
  choices: readonly (agent.StepSource | Other)[],
): Promise<agent.StepSource | Other> {
  const width = Math.max(...choices.map((choice) => (typeof choice === "string" ? 0 : choice.name.length)));
  return askChoice(question, choices, (choice) =>
    typeof choice === "string" ? choice : `${choice.name.padEnd(width)}  ${choice.description}`,
  );
}

/** Without a kind, it looks for every step source. */
async function askScanned(kind: agent.DeviceKind | undefined, adapter?: string): Promise<FoundDevice | undefined> {
  note("Looking for it. Keep it close, and disconnect it from its phone app…");
  const found = await agent.findWearables(kind, adapter).catch(showError);
  if (found === undefined) return undefined;
  const describe = (device: FoundDevice | undefined): string => {
    if (device === undefined) return NONE;
    return kind ? describeCandidate(device) : `${describeCandidate(device)}  (${device.protocols.join(" or ")})`;
  };
  return askChoice("Which is yours?", [...found, undefined], describe);
}

async function askRecognised(adapter: string | undefined): Promise<ChosenDevice | undefined> {
  const device = await askScanned(undefined, adapter);
  if (device === undefined) return undefined;
  const fitting = agent.stepSources().filter(({ name }) => device.protocols.includes(name));
  const choice = fitting.length > 1 ? await askStepSource("Which model is it?", [...fitting, NONE]) : fitting[0];
  return typeof choice === "object" ? { ...(await agent.loadKind(choice.name)), ...device } : undefined;
}

async function askTypedLink(adapter: string | undefined): Promise<string> {
  const check = (text: string): string | undefined => (text.includes(":") ? undefined : "Give a link.");
  while (true) {
    const name = (await askText("Which link reaches it? (ble:NAME, tcp:HOST:PORT or sim:NAME)", "", check)).trim();
    const identity = await agent.identifyLink(name, adapter).catch(showError);
    if (identity !== undefined || (await askYesNo("Keep this link anyway?"))) return identity ?? name;
  }
}

async function askOwnKind(): Promise<agent.DeviceKind | undefined> {
  const path = await askText("Where is the file?", "", (text) => (text.trim() ? undefined : "Give its path."));
  return agent.loadKind(resolve(path.trim())).catch(showError);
}

async function askLinkOf(kind: agent.DeviceKind, adapter: string | undefined): Promise<ChosenDevice> {
  const scanned = (await askYesNo("Look for it over Bluetooth?", true)) ? await askScanned(kind, adapter) : undefined;
  return { ...kind, link: scanned?.link ?? (await askTypedLink(adapter)), name: scanned?.name };
}

/** Goes back to the menu until a device is chosen. */
export async function askKindAndLink(adapter: string | undefined): Promise<ChosenDevice> {
  while (true) {
    const choice = await askStepSource("What kind of device is it?", [ANY_KIND, ...agent.stepSources(), OWN_FILE]);
    if (choice === ANY_KIND) {
      const device = await askRecognised(adapter);
      if (device) return device;
    } else {
      const kind = await (typeof choice === "object" ? agent.loadKind(choice.name) : askOwnKind());
      if (kind) return askLinkOf(kind, adapter);
    }
  }
}

/** Resolves when the device has taken the key, or the user keeps it all the same. `device.key` is the one saved before. */
export async function askTriedKey(
  { reader }: agent.DeviceKind,
  device: Pick<agent.DeviceConfig, "link" | "key" | "adapter" | "bond">,
  zone: string,
): Promise<string> {
  const saved = device.key !== undefined && agent.parseKey(device.key) ? device.key : undefined;
  const simulated = device.link.startsWith("sim:")
    ? { key: await simulatedKey(), meaning: "use the simulator's" }
    : undefined;
  const fallback = saved === undefined ? simulated : { key: saved, meaning: "keep the saved one" };
  explainKey(reader);
  let key = await askKey(fallback);
  if (!(await askYesNo("Try the key on the device now? Nothing on it is changed.", true))) return key;
  while (true) {
    note("Connecting. Keep it close, and disconnect it from its phone app…");
    const error = await agent.tryKey(reader, { ...device, key }, zone).catch((cause: StepwireError) => cause);
    if (!error) break;
    showError(error);
    const isWrong = error.code === "WRONG_KEY";
    const [other, again, keep] = ["Give another key", "Try again", "Keep this key anyway"];
    const next = await askChoice("What now?", isWrong ? [other, again, keep] : [again, other, keep], String);
    if (next === keep) return key;
    if (next === other) key = await askKey(fallback);
  }
  note("The device has accepted the key.");
  return key;
}
