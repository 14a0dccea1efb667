// What `stepwire status` shows: the state of the agent and of the Worker, and which parts need the user's attention.

import { existsSync } from "node:fs";
import {
  dismissProblems,
  type LocalStatus,
  localStatus,
  roughDuration,
  type TaskHealth,
  withoutKeys,
  zoneWarning,
} from "../../agent/index.js";
import { counted, StepwireError } from "../../common/index.js";
import { type DestinationStatus, type SourceStatus, SyncClient } from "../../sync/index.js";
import { DAY_MS, type FeedProblem, type GoogleHealthStatus, hostZone, quietAdvice } from "../../sync/internal.js";
import { describeDestination } from "../destination-status.js";
import { describeFeedProblem } from "../feed-problems.js";
import { describeGoogleHealth } from "../google-health-status.js";
import { requireLogin } from "../login.js";
import { configPathIn, readConfigIfAny } from "./config-file.js";
import { databasePathIn, withDatabase } from "./database.js";

/** A device or a Worker that cannot be reached usually comes back by itself. After this long, the user should look. */
const OVERDUE_MS = DAY_MS;
/** It is normal for a walking pad to be off for days. */
const OFF_OVERDUE_MS = 30 * DAY_MS;
/** The user should look at these failures of uploading at once. */
const LASTING_CODES = ["FORBIDDEN", "WRONG_TIME"];

interface WorkerStatus {
  readonly url: string | null;
  readonly zone?: string;
  readonly problem: string | null;
  readonly today: { readonly date: string; readonly steps: number } | null;
  readonly sources: SourceStatus[];
  readonly feedProblems?: FeedProblem[] | undefined;
  readonly googleHealth?: GoogleHealthStatus | undefined;
  readonly destinations: DestinationStatus[];
}

interface StatusLine {
  readonly label: string;
  readonly text: string;
  readonly needsAttention: boolean;
}

function isLongAgo(time: string | null, limitMs = OVERDUE_MS): boolean {
  return time !== null && Date.now() - Date.parse(time) > limitMs;
}

function isOverdue({ lastAt, code }: TaskHealth): boolean {
  return lastAt === null || isLongAgo(lastAt, code === "DEVICE_OFF" ? OFF_OVERDUE_MS : OVERDUE_MS);
}

function isStuckAtWorker({ state, failingSince }: DestinationStatus | GoogleHealthStatus): boolean {
  return state === "parked" || isLongAgo(failingSince);
}

function ago(time: string | null): string {
  return time === null ? "never" : `${roughDuration(Math.max(0, Date.now() - Date.parse(time)))} ago`;
}

async function agentStatus(folder: string, dismiss: boolean): Promise<LocalStatus> {
  let status: LocalStatus = { devices: [], uploading: undefined, backlog: 0, setAside: [] };
  if (existsSync(databasePathIn(folder))) {
    status = await withDatabase(folder, (sql) => {
      if (dismiss) dismissProblems(sql, localStatus(sql).devices.filter(isOverdue));
      return localStatus(sql);
    });
  }
  const neverTried = readConfigIfAny(configPathIn(folder))
    .devices.filter(({ source }) => !status.devices.some((device) => device.source === source))
    .map(({ source }) => ({ source: withoutKeys(source), lastAt: null, code: null, problem: "Is the agent running?" }));
  return { ...status, devices: [...status.devices, ...neverTried] };
}

async function workerStatus(folder: string): Promise<WorkerStatus> {
  const empty = { url: null, problem: null, today: null, sources: [], destinations: [] };
  let url: string | null = null;
  try {
    const client = new SyncClient({ ...requireLogin(folder), timeoutMs: 10_000 });
    url = client.url;
    const { scopes, zone, destinations, googleHealth } = await client.call("account");
    if (!scopes.includes("read")) return { ...empty, url, zone, destinations, googleHealth };
    const [today, { sources, feedProblems }] = await Promise.all([client.today(), client.call("sources")]);
    return { ...empty, url, zone, today, sources, feedProblems, destinations, googleHealth };
  } catch (error) {
    if (!(error instanceof StepwireError)) throw error;
    return { ...empty, url, problem: error.message };
  }
}

function linesOf({ devices, uploading, backlog, setAside }: LocalStatus, worker: WorkerStatus): StatusLine[] {
  const lines: StatusLine[] = [];
  const add = (label: string, text: string, needsAttention: boolean): void => {
    lines.push({ label, text: text.trim(), needsAttention });
  };
  const batteryOf = (name: string): string => {
    const battery = worker.sources.find((source) => source.name === name)?.battery ?? null;
    return battery === null ? "" : `, battery ${battery}%`;
  };
  for (const device of devices) {
    const { source, lastAt, problem } = device;
    const needsAttention = isOverdue(device) || device.code === "CLOCK_STOPPED";
    add("Device", `${source}: last read ${ago(lastAt)}${batteryOf(source)}. ${problem ?? ""}`, needsAttention);
  }
  for (const status of worker.sources) {
    const { name, title, heardAt, quiet, feed } = status;
    if (heardAt === null || devices.some(({ source }) => source === name)) continue;
    const heard = `${name}${title ? ` (${title})` : ""}: last heard ${ago(heardAt)}${batteryOf(name)}.`;
    if (feed === undefined) add("Device", heard, quiet);
    else add("Feed", `${heard} ${quiet ? quietAdvice(status) : ""}`, quiet);
  }
  for (const problem of worker.feedProblems ?? []) add("Feed", describeFeedProblem(problem), true);
  if (worker.googleHealth)
    add("Source", describeGoogleHealth(worker.googleHealth), isStuckAtWorker(worker.googleHealth));
  const waiting = backlog === 0 ? "Nothing is waiting" : `${counted(backlog, "record")} waiting`;
  const isStuck =
    LASTING_CODES.includes(uploading?.code ?? "") || (backlog > 0 && uploading !== undefined && isOverdue(uploading));
  add("Backlog", `${waiting}; last upload ${ago(uploading?.lastAt ?? null)}. ${uploading?.problem ?? ""}`, isStuck);
  for (const { source, steps, end, reason } of setAside) {
    // The steps of a damaged row are not known.
    add("Set aside", `${source}: ${steps === 0 ? "Found" : counted(steps, "step")} at ${end}. ${reason}`, true);
  }
  const today = worker.today ? `: ${counted(worker.today.steps, "step")} today` : "";
  add("Worker", worker.problem ?? `${worker.url}${today}.`, worker.problem !== null);
  for (const destination of worker.destinations) {
    add("Destination", describeDestination(destination), isStuckAtWorker(destination));
  }
  return lines;
}

/** With `dismiss`, first hides the steps that were set aside and the devices that are overdue. */
export async function readStatus(
  folder: string,
  dismiss = false,
): Promise<{ agent: LocalStatus; worker: WorkerStatus; lines: StatusLine[] }> {
  const agent = await agentStatus(folder, dismiss);
  const worker = await workerStatus(folder);
  const { zone = hostZone(), devices } = readConfigIfAny(configPathIn(folder));
  // A traveller's zone differs on purpose, so this line is not a failure.
  const warning = devices.length > 0 && zoneWarning(zone, worker.zone, Date.now());
  const zoneLines = warning ? [{ label: "Zone", text: warning, needsAttention: false }] : [];
  return { agent, worker, lines: [...linesOf(agent, worker), ...zoneLines] };
}
