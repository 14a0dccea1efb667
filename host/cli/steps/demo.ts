// The whole chain on this machine. The codec, the agent and the Worker are the real ones.

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { counted, StepwireError, sleep } from "../../../common/index.js";
import { GoogleStandIn } from "../../../simulators/services/index.js";
import { SyncClient } from "../../../sync/index.js";
import { hostZone } from "../../../sync/internal.js";
import { type AgentDevice, mappingOf } from "../../agent/devices.js";
import type { AgentEvent } from "../../agent/events.js";
import { type AgentOptions, runAgent } from "../../agent/run.js";
import { METAWEAR } from "../../device-choices.js";
import { makeFolder, unwritable } from "../../write-file.js";
import type { DataOptions } from "../data-folder.js";
import { interruption } from "../interrupt.js";
import { note, result } from "../output.js";
import { table } from "../table.js";
import { describeEvent } from "./agent.js";
import { uploadOverlap, uploadYear } from "./demo-history.js";
import { type Wearable, type WearableOptions, wearableOf } from "./demo-wearables.js";
import { type Served, startServing } from "./serve.js";

const ROUND_MS = 5000;
const NEW_LINK_MS = 60_000;
const RELAY_POLL_MS = 100;
const RELAY_POLLS_MAX = 1200;

export interface DemoOptions extends DataOptions, WearableOptions {
  readonly once?: boolean;
  readonly zone?: string;
}

interface Chain {
  readonly options: DemoOptions;
  readonly google: GoogleStandIn;
  readonly client: SyncClient;
  readonly agent: AgentOptions;
  readonly signal: AbortSignal;
  /** Where the made-up year ends, if there is one. The totals are of the time after it. */
  readonly sinceMs: number | undefined;
}

/** Goes through the consent flow as a browser would. The stand-in's user always agrees. */
async function connectGoogleFit(client: SyncClient): Promise<void> {
  const answer = await fetch((await client.call("connectGoogleFit")).url);
  const page = await answer.text();
  if (!answer.ok) throw new StepwireError("GOOGLE_REFUSED", `The stand-in for Google Fit was not connected: ${page}`);
}

async function relayed({ client, signal }: Chain): Promise<void> {
  for (let polls = 0; polls < RELAY_POLLS_MAX; polls++) {
    const { destinations } = await client.call("account", {}, { signal });
    // Others may have been added on the dashboard.
    if (!destinations.some(({ kind, backlogDays }) => kind === "google-fit" && backlogDays > 0)) return;
    await sleep(RELAY_POLL_MS, signal);
  }
  throw new StepwireError("TIMEOUT", "The Worker has not brought the stand-in for Google Fit up to date.");
}

async function ledgerTotal({ client, agent, signal }: Chain): Promise<number> {
  const { sources } = await client.call("sources", {}, { signal });
  const source = sources.find(({ name }) => name === agent.devices[0]?.source);
  return source?.firstAt && source.lastAt
    ? (await client.steps({ from: source.firstAt, to: source.lastAt, by: "month" }, { signal })).total
    : 0;
}

/** One sync, followed from the device to Google Fit. Resolves to whether it all got there. */
async function round(chain: Chain): Promise<boolean> {
  const { options, google } = chain;
  let [device, intervals] = [0, 0];
  const onEvent = (event: AgentEvent): void => {
    if (event.type === "read") device = event.steps;
    else if (event.type === "uploaded") intervals += event.intervals;
    else note(describeEvent(event));
  };
  const synced = await runAgent({ ...chain.agent, once: true, onEvent });
  await relayed(chain);
  const totals = { device, ledger: await ledgerTotal(chain), googleFit: google.total(chain.sinceMs) };
  const [read, kept, sent] = Object.values(totals).map((steps) => steps.toLocaleString("en-US"));
  result(
    options,
    totals,
    `device ${read} steps → agent ${counted(intervals, "interval").padStart(13)} → ledger ${kept} → Google Fit ${sent}`,
  );
  // A counter's first reading is only a baseline.
  const { protocol, reading } = chain.agent.devices[0] as AgentDevice;
  const kind = protocol === METAWEAR ? "counter" : mappingOf({ protocol, reading })?.kind;
  return synced && totals.ledger === totals.googleFit && (kind === "counter" || totals.device === totals.ledger);
}

function describeParts(url: string, googleUrl: string, { simulated, description }: Wearable, hasYear: boolean): string {
  return table([
    ["Device", simulated ? "simulated" : "yours", description],
    ...(hasYear
      ? [["History", "simulated", "a made-up year before the ring's week, left out of the totals below"]]
      : []),
    ["Codec, agent", "real", "in this process"],
    ["Worker", "real", `on local workerd at ${url}`],
    ["Google Fit", "simulated", `a strict stand-in at ${googleUrl}`],
  ]);
}

/**
 * A link works once, and scrolls out of sight. So each call prints another if the last is spent or old.
 * Asking for a key press instead would have the shell stop a demo that runs in the background.
 */
function linkPrinter(client: SyncClient, signal: AbortSignal): () => Promise<void> {
  const known = new Set<string>();
  let dueMs = 0;
  return async () => {
    const knownBefore = known.size;
    for (const { id } of (await client.call("sessions", {}, { signal })).sessions) known.add(id);
    if (known.size === knownBefore && Date.now() < dueMs) return;
    dueMs = Date.now() + NEW_LINK_MS;
    note(`Open ${(await client.call("createSignInLink", {}, { signal })).url}`);
  };
}

/** A new one even inside --data, since made-up steps must not mix with real ones. */
function newFolderIn(parent: string): string {
  try {
    makeFolder(parent);
    return mkdtempSync(join(parent, "stepwire-demo-"));
  } catch (cause) {
    throw unwritable(parent, cause);
  }
}

export async function demo(options: DemoOptions): Promise<void> {
  const { zone = hostZone() } = options;
  const wearable = await wearableOf(options, zone);
  const sinceMs = options.once ? undefined : wearable.sinceMs;
  const signal = interruption();
  const folder = newFolderIn(options.data ?? tmpdir());
  const google = new GoogleStandIn();
  const standIn = await google.listen();
  let worker: Served | undefined;
  try {
    const SIMULATED = wearable.simulated
      ? "Made-up steps, and a stand-in for Google Fit."
      : "Google Fit is a stand-in. The steps are your device's.";
    worker = await startServing({ folder, zone, variables: { ...google.variables(standIn.url), SIMULATED } });
    const [url, token] = [worker.url, worker.token as string];
    const client = new SyncClient({ url, token });
    note(`${describeParts(url, standIn.url, wearable, sinceMs !== undefined)}\n`);
    // Before Google Fit is connected, which is then sent only what the device adds.
    if (sinceMs !== undefined) await uploadYear(client, sinceMs, zone);
    await connectGoogleFit(client);
    const printLink = linkPrinter(client, signal);
    if (!options.once) {
      await printLink();
      note("A link works once, and more will follow. Ctrl-C stops it all.\n");
    }
    const chain = {
      options,
      google,
      client,
      signal,
      sinceMs,
      agent: { devices: [wearable.device], url, token, data: folder, zone, signal },
    };
    let agreed = await round(chain);
    if (sinceMs !== undefined) await uploadOverlap(client, wearable.device.source, sinceMs);
    while (!options.once) {
      await sleep(ROUND_MS, signal);
      await printLink();
      if (wearable.meanwhile === undefined) continue;
      wearable.meanwhile();
      agreed = await round(chain);
    }
    if (!agreed) process.exitCode = 1;
  } catch (error) {
    if (error instanceof StepwireError && error.code === "UNAUTHORIZED") {
      note("The demo's account or token was deleted on the dashboard, and so the demo ends.");
    } else if (!signal.aborted) throw error;
  } finally {
    await Promise.all([worker?.close(), standIn.close()]);
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
