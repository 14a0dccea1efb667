// The Bluetooth child processes of this host: one for each adapter in use, which all its scans and links share.

import { StepwireError, unlessAborted, withDeadline } from "../../../common/index.js";
import type { Adapters, BackEndSettings } from "./messages.js";
import { Radio } from "./radio.js";
import { backEndSettings } from "./settings.js";

const START_TIMEOUT_MS = 30_000;
const LIST_TIMEOUT_MS = 15_000;

interface Entry {
  readonly radio: Radio;
  /** Resolves to the adapter that the process took. */
  readonly started: Promise<string | undefined>;
}

/** By the adapter that was asked for. */
const entries = new Map<string | undefined, Entry>();
/** The processes that have been shut down, and have not yet exited. */
const exiting = new Set<Promise<unknown>>();
let hadBluez = false;

function startRadio(settings: BackEndSettings): Entry {
  const radio = new Radio((exited) => {
    entries.delete(settings.adapter);
    exiting.add(exited);
    void exited.then(() => exiting.delete(exited));
  });
  const started = radio.start({ ...settings, hadBluez }).then(({ name, adapter }) => {
    hadBluez = name === "bluez";
    return adapter;
  });
  const entry = { radio, started };
  // Its users may all have given up before it fails.
  started.catch(() => {});
  entries.set(settings.adapter, entry);
  return entry;
}

/** Lists the adapters in a process of its own, and changes nothing. */
export async function listAdapters(adapter: string | undefined, signal?: AbortSignal): Promise<Adapters> {
  const settings = backEndSettings(adapter);
  const radio = new Radio(() => {});
  radio.retain();
  const deadline = { what: "Listing the adapters", timeoutMs: LIST_TIMEOUT_MS, signal };
  try {
    return await withDeadline(deadline, () => radio.call("listAdapters", settings));
  } catch (error) {
    if (!(error instanceof StepwireError) || error.code !== "TIMEOUT") throw error;
    const message = `Bluetooth did not answer within ${LIST_TIMEOUT_MS / 1000} s. Restart the system's Bluetooth service.`;
    throw new StepwireError("BLUETOOTH_CRASHED", message, { cause: error });
  } finally {
    await radio.release();
  }
}

/**
 * The key of the process to use. The first adapter that works may be one that another caller has named, and a second
 * noble on an adapter would reset it, and end the links of the first.
 */
async function keyFor(adapter: string | undefined, signal: AbortSignal | undefined): Promise<string | undefined> {
  if (entries.has(adapter)) return adapter;
  if (adapter === undefined) {
    return (await listAdapters(undefined, signal)).adapters.find(({ problem }) => problem === undefined)?.name;
  }
  const unnamed = entries.get(undefined)?.started.catch(() => undefined);
  const taken = unnamed && (await unlessAborted(unnamed, signal, "Starting Bluetooth"));
  return taken === adapter && entries.has(undefined) ? undefined : adapter;
}

/** Resolves once the adapter is on. Each call that succeeds needs a `release`. */
export async function acquireRadio(adapter: string | undefined, signal: AbortSignal | undefined): Promise<Radio> {
  const settings = backEndSettings(adapter);
  let key = settings.adapter;
  if (!entries.has(key)) {
    // When noble exits, it stops the adapter's scan, even one that a new process has started.
    await Promise.all(exiting);
    // With no other process there is no wait, so that a caller at the same moment finds this one's.
    if (entries.size > 0) key = await keyFor(key, signal);
  }
  const { radio, started } = entries.get(key) ?? startRadio({ ...settings, adapter: key ?? settings.adapter });
  radio.retain();
  try {
    await withDeadline({ what: "Starting Bluetooth", timeoutMs: START_TIMEOUT_MS, signal }, () => started);
    return radio;
  } catch (error) {
    await radio.release();
    throw error;
  }
}
