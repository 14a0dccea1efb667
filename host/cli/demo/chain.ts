// The demo runs the whole chain on this machine: a wearable, the agent, the Worker and a stand-in for Google Fit.
// It is in the command line's folder because other library code must not import the simulators.

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { counted, StepwireError, sleep } from "../../../common/index.js";
import { GoogleStandIn } from "../../../simulators/services/index.js";
import { SyncClient } from "../../../sync/index.js";
import { hostZone, utcText } from "../../../sync/internal.js";
import { type AgentEvent, checkDevices, describeEvent, readerOf, runAgent } from "../../agent/index.js";
import { protectFromCapture } from "../../links/index.js";
import { type Server, startServing } from "../../serve/index.js";
import { makeFolder, unwritable } from "../../write-file.js";
import { eventWriter, type LinkSettings, protectReplay } from "../connect.js";
import type { DataOptions } from "../data-folder.js";
import { interruption } from "../interrupt.js";
import { note, result } from "../output.js";
import { table } from "../table.js";
import { uploadOverlap, uploadYear } from "./history.js";
import { chooseWearable, type Wearable, type WearableOptions, withHistoryTotal } from "./wearables.js";

const SYNC_EVERY_MS = 5000;
const NEW_LINK_MS = 60_000;
const RELAY_POLL_MS = 100;
const RELAY_POLLS_MAX = 1200;

export type DemoOptions = DataOptions &
  LinkSettings &
  WearableOptions & { readonly once?: boolean; readonly zone?: string };

interface Chain {
  readonly wearable: Wearable;
  readonly agent: { url: string; token: string; data: string; zone: string; signal: AbortSignal };
  readonly client: SyncClient;
  readonly google: GoogleStandIn;
  /** The end of the made-up year, if there is one. The totals count only the steps after it. */
  readonly sinceMs: number | undefined;
}

/**
 * Follows the consent flow as a browser would. The stand-in's user always agrees.
 * Google Fit gets the device's past days too, but not the made-up year that ends at `sinceMs`.
 */
async function connectGoogleFit(client: SyncClient, sinceMs: number | undefined): Promise<void> {
  const answer = await fetch((await client.call("connectGoogleFit", { history: sinceMs === undefined })).url);
  const page = await answer.text();
  if (!answer.ok) throw new StepwireError("GOOGLE_REFUSED", `The stand-in for Google Fit was not connected: ${page}`);
  if (sinceMs === undefined) return;
  for (const { id } of (await client.call("account")).destinations) {
    await client.call("resendToDestination", { id, from: utcText(sinceMs), to: utcText(Date.now()) });
  }
}

async function waitForGoogleFit(client: SyncClient, signal: AbortSignal): Promise<void> {
  for (let polls = 0; polls < RELAY_POLLS_MAX; polls++) {
    const { destinations } = await client.call("account", {}, { signal });
    // The user may have added other destinations on the dashboard.
    if (!destinations.some(({ kind, backlogDays }) => kind === "google-fit" && backlogDays > 0)) return;
    await sleep(RELAY_POLL_MS, signal);
  }
  throw new StepwireError("TIMEOUT", "The Worker has not brought the stand-in for Google Fit up to date.");
}

async function ledgerTotal(client: SyncClient, source: string, signal: AbortSignal): Promise<number> {
  const { sources } = await client.call("sources", {}, { signal });
  const { firstAt: from, lastAt: to } = sources.find(({ name }) => name === source) ?? {};
  return from && to ? (await client.steps({ from, to, by: "month" }, { signal })).total : 0;
}

/** Runs the agent once and prints the three totals. Resolves to whether all steps have reached Google Fit. */
async function syncOnce({ wearable, agent, client, google, sinceMs }: Chain, options: DemoOptions): Promise<boolean> {
  let [device, intervals] = [0, 0];
  const onEvent = (event: AgentEvent): void => {
    if (event.type === "read") device = wearable.historyTotal?.() ?? event.steps;
    else if (event.type === "uploaded") intervals += event.intervals;
    else if (event.type !== "progress" || !wearable.simulated) note(describeEvent(event));
  };
  const synced = await runAgent({ ...agent, devices: [wearable.device], once: true, onEvent });
  await waitForGoogleFit(client, agent.signal);
  const ledger = await ledgerTotal(client, wearable.device.source, agent.signal);
  const googleFit = google.total(sinceMs);
  const [read, kept, sent] = [device, ledger, googleFit].map((steps) => steps.toLocaleString("en-US"));
  const uploaded = counted(intervals, "interval").padStart(13);
  const text = `device ${read} steps → agent ${uploaded} → ledger ${kept} → Google Fit ${sent}`;
  result(options, { device, ledger, googleFit }, text);
  // A counter's first reading is only a baseline, so the ledger does not have the number that the device shows.
  return synced && ledger === googleFit && (device === ledger || readerOf(wearable.device).kind === "counter");
}

function describeParts({ wearable, agent, sinceMs }: Chain, googleUrl: string): string {
  const history = ["History", "simulated", "a made-up year before the ring's week, left out of the totals below"];
  return table([
    ["Device", wearable.simulated ? "simulated" : "yours", wearable.description],
    ...(sinceMs === undefined ? [] : [history]),
    ["Codec, agent", "real", "in this process"],
    ["Worker", "real", `on local workerd at ${agent.url}`],
    ["Google Fit", "simulated", `a strict stand-in at ${googleUrl}`],
  ]);
}

/**
 * A sign-in link works once, and scrolls out of sight. The returned function prints a new link if the last one has been
 * used or is old. Waiting for a key press instead would make the shell suspend a demo that runs in the background.
 */
function linkPrinter(client: SyncClient, signal: AbortSignal): () => Promise<void> {
  const sessionIds = new Set<string>();
  let nextLinkAtMs = 0;
  return async () => {
    const sessionsBefore = sessionIds.size;
    for (const { id } of (await client.call("sessions", {}, { signal })).sessions) sessionIds.add(id);
    if (sessionIds.size === sessionsBefore && Date.now() < nextLinkAtMs) return;
    nextLinkAtMs = Date.now() + NEW_LINK_MS;
    note(`Open ${(await client.call("createSignInLink", {}, { signal })).url}`);
  };
}

/** Syncs again and again, and ends only by throwing. */
async function runLive(chain: Chain, options: DemoOptions): Promise<never> {
  const { wearable, agent, client, sinceMs } = chain;
  const printLink = linkPrinter(client, agent.signal);
  await printLink();
  note("A link works once, and more will follow. Ctrl-C stops it all.\n");
  await syncOnce(chain, options);
  if (sinceMs !== undefined) await uploadOverlap(client, wearable.device.source, sinceMs);
  while (true) {
    await sleep(SYNC_EVERY_MS, agent.signal);
    await printLink();
    if (wearable.playsRecording) continue;
    wearable.walk?.();
    await syncOnce(chain, options);
  }
}

/** The demo uses a new folder even inside --data, because made-up steps must not mix with real ones. */
function newFolderIn(parent: string): string {
  try {
    makeFolder(parent);
    return mkdtempSync(join(parent, "stepwire-demo-"));
  } catch (cause) {
    throw unwritable(parent, cause);
  }
}

/** Resolves to false if `once` is set and the three totals disagree. */
export async function runDemo(options: DemoOptions): Promise<boolean> {
  const { zone = hostZone() } = options;
  protectFromCapture(options.capture, options.recording ?? options.protocol, "a file that the demo reads");
  protectReplay(options.capture, options.link ?? "");
  const chosen = await chooseWearable(options, zone);
  checkDevices([chosen.device]);
  const wearable = withHistoryTotal({ ...chosen, device: { ...chosen.device, onTrace: eventWriter(options) } });
  const sinceMs = options.once ? undefined : wearable.sinceMs;
  const signal = interruption();
  const folder = newFolderIn(options.data ?? tmpdir());
  const google = new GoogleStandIn();
  const googleServer = await google.listen();
  let server: Server | undefined;
  try {
    const SIMULATED = wearable.simulated
      ? "Made-up steps, and a stand-in for Google Fit."
      : "Google Fit is a stand-in. The steps are your device's.";
    const { ALLOW_PRIVATE_DESTINATIONS = "" } = process.env;
    const variables = { ...google.variables(googleServer.url), SIMULATED, ALLOW_PRIVATE_DESTINATIONS };
    server = await startServing({ folder, zone, variables });
    const login = { url: server.url, token: server.token as string };
    const client = new SyncClient(login);
    const chain = { wearable, agent: { ...login, data: folder, zone, signal }, client, google, sinceMs };
    note(`${describeParts(chain, googleServer.url)}\n`);
    if (sinceMs !== undefined) await uploadYear(client, sinceMs, zone);
    await connectGoogleFit(client, sinceMs);
    return await (options.once ? syncOnce(chain, options) : runLive(chain, options));
  } catch (error) {
    if (error instanceof StepwireError && error.code === "UNAUTHORIZED") {
      note("The demo's account or token was deleted on the dashboard, and so the demo ends.");
    } else if (!signal.aborted) throw error;
    return true;
  } finally {
    await Promise.all([server?.close(), googleServer.close()]);
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
