// The whole chain on this machine. The codec, the agent and the Worker are the real ones.

import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { StepwireError } from "../../../bindings/index.js";
import { counted } from "../../../bindings/words.js";
import { sleep } from "../../../devices/waiting.js";
import { GoogleStandIn } from "../../../simulators/services/index.js";
import { SyncClient } from "../../../sync/client.js";
import { hostZone } from "../../../sync/days.js";
import { type AgentDevice, mappingOf } from "../../agent/devices.js";
import type { AgentEvent } from "../../agent/events.js";
import { type AgentOptions, runAgent } from "../../agent/run.js";
import type { DataOptions } from "../data-folder.js";
import { interruption } from "../interrupt.js";
import { note, result, table } from "../output.js";
import { describeEvent } from "./agent.js";
import { type Wearable, type WearableOptions, wearableOf } from "./demo-wearables.js";
import { type Served, startServing } from "./serve.js";

const ROUND_MS = 5000;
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
}

/** Goes through the consent flow as a browser would. The stand-in's user always agrees. */
async function connectGoogleFit(client: SyncClient): Promise<void> {
  const answer = await fetch((await client.call("connectGoogleFit", { history: true })).url);
  const page = await answer.text();
  if (!answer.ok) throw new StepwireError("GOOGLE_REFUSED", `The stand-in for Google Fit was not connected: ${page}`);
}

async function relayed({ client, signal }: Chain): Promise<void> {
  for (let polls = 0; polls < RELAY_POLLS_MAX; polls++) {
    const { destinations } = await client.call("account", {}, { signal });
    if (destinations.every(({ backlogDays }) => backlogDays === 0)) return;
    await sleep(RELAY_POLL_MS, signal);
  }
  throw new StepwireError("TIMEOUT", "The Worker has not brought the stand-in for Google Fit up to date.");
}

async function ledgerTotal({ client, signal }: Chain): Promise<number> {
  const [source] = (await client.call("sources", {}, { signal })).sources;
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
  const totals = { device, ledger: await ledgerTotal(chain), googleFit: google.total() };
  const [read, kept, sent] = Object.values(totals).map((steps) => steps.toLocaleString("en-US"));
  result(
    options,
    totals,
    `device ${read} steps → agent ${counted(intervals, "interval").padStart(13)} → ledger ${kept} → Google Fit ${sent}`,
  );
  // A counter's first reading is only a baseline.
  const kind = mappingOf(chain.agent.devices[0] as AgentDevice)?.kind;
  return synced && totals.ledger === totals.googleFit && (kind === "counter" || totals.device === totals.ledger);
}

function introduce(
  { url, token }: Pick<AgentOptions, "url" | "token">,
  googleUrl: string,
  { simulated, description }: Wearable,
  { once }: DemoOptions,
): void {
  const page = `${url}/#${new URLSearchParams({ token, simulated: simulated ? "all" : "google" })}`;
  const parts = [
    ["Device", simulated ? "simulated" : "yours", description],
    ["Codec, agent", "real", "in this process"],
    ["Worker", "real", `on local workerd at ${url}`],
    ["Google Fit", "simulated", `a strict stand-in at ${googleUrl}`],
  ];
  note(`${table(parts)}\n${once ? "" : `\nOpen ${page}\nCtrl-C stops it all.\n`}`);
}

export async function demo(options: DemoOptions): Promise<void> {
  const { zone = hostZone() } = options;
  const wearable = await wearableOf(options, zone);
  const signal = interruption();
  // A new folder even inside --data, since made-up steps must not mix with real ones.
  const parent = options.data ?? tmpdir();
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, "stepwire-demo-"));
  const google = new GoogleStandIn();
  const standIn = await google.listen();
  let worker: Served | undefined;
  try {
    worker = await startServing({ folder, zone, variables: google.variables(standIn.url) });
    const [url, token] = [worker.url, worker.token as string];
    const client = new SyncClient({ url, token });
    await connectGoogleFit(client);
    introduce({ url, token }, standIn.url, wearable, options);
    const chain = {
      options,
      google,
      client,
      signal,
      agent: { devices: [wearable.device], url, token, data: folder, zone, signal },
    };
    let agreed = await round(chain);
    while (!options.once) {
      await sleep(ROUND_MS, signal);
      if (wearable.meanwhile === undefined) continue;
      wearable.meanwhile();
      agreed = await round(chain);
    }
    if (!agreed) process.exitCode = 1;
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await Promise.all([worker?.close(), standIn.close()]);
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
