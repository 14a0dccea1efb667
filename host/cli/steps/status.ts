import { counted, StepwireError } from "../../../common/index.js";
import type { DestinationStatus, SourceStatus } from "../../../sync/index.js";
import { SyncClient } from "../../../sync/index.js";
import { DAY_MS } from "../../../sync/internal.js";
import { configPathIn, readConfigIfAny } from "../../agent/config-file.js";
import { roughly } from "../../agent/events.js";
import { hasDatabase, openDatabase } from "../../agent/store/database.js";
import { type AgentStatus, type Faring, Health } from "../../agent/store/health.js";
import { requireLogin } from "../../login.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { describeDestination } from "../destination-status.js";
import { result } from "../output.js";
import { table } from "../table.js";

/** A device out of range or a Worker out of reach mends itself. After this long, it is not going to. */
const PATIENCE_MS = DAY_MS;

export interface StatusOptions extends DataOptions {
  readonly dismiss?: boolean;
}

interface WorkerStatus {
  readonly url: string | null;
  readonly problem: string | null;
  readonly today: { readonly date: string; readonly steps: number } | null;
  readonly sources: SourceStatus[];
  readonly destinations: DestinationStatus[];
}

interface Line {
  readonly label: string;
  readonly text: string;
  readonly needsAttention?: boolean;
}

function isLongAgo(time: string | null): boolean {
  return time !== null && Date.now() - Date.parse(time) > PATIENCE_MS;
}

function isOverdue({ lastAt }: Faring): boolean {
  return lastAt === null || isLongAgo(lastAt);
}

function ago(time: string | null): string {
  return time === null ? "never" : `${roughly(Math.max(0, Date.now() - Date.parse(time)))} ago`;
}

function agentStatus(folder: string, dismiss: boolean): AgentStatus {
  if (!hasDatabase(folder)) return { devices: [], uploading: undefined, backlog: 0, setAside: [] };
  const { sql, close } = openDatabase(folder);
  try {
    const health = new Health(sql);
    if (dismiss) {
      health.dismiss(
        health
          .status()
          .devices.filter(isOverdue)
          .map(({ source }) => source),
      );
    }
    return health.status();
  } finally {
    close();
  }
}

function withUntriedDevices(status: AgentStatus, folder: string): AgentStatus {
  const untried = readConfigIfAny(configPathIn(folder))
    .devices.filter(({ source }) => !status.devices.some((device) => device.source === source))
    .map(({ source }) => ({ source, lastAt: null, code: null, problem: "Is the agent running?" }));
  return { ...status, devices: [...status.devices, ...untried] };
}

async function workerStatus(folder: string): Promise<WorkerStatus> {
  const unknown = { url: null, problem: null, today: null, sources: [], destinations: [] };
  let url: string | null = null;
  try {
    const client = new SyncClient({ ...requireLogin(folder), timeoutMs: 10_000 });
    url = client.url;
    const { scopes, destinations } = await client.call("account");
    if (!scopes.includes("read")) return { ...unknown, url, destinations };
    const [today, { sources }] = await Promise.all([client.today(), client.call("sources")]);
    return { ...unknown, url, today, sources, destinations };
  } catch (error) {
    if (!(error instanceof StepwireError)) throw error;
    return { ...unknown, url, problem: error.message };
  }
}

function sourceLines({ devices }: AgentStatus, { sources }: WorkerStatus): Line[] {
  const batteryOf = (name: string): string => {
    const battery = sources.find((source) => source.name === name)?.battery ?? null;
    return battery === null ? "" : `, battery ${battery}%`;
  };
  const elsewhere = sources.filter(
    ({ name, heardAt }) => heardAt !== null && !devices.some(({ source }) => source === name),
  );
  return [
    ...devices.map((device) => ({
      label: "Device",
      text: `${device.source}: last read ${ago(device.lastAt)}${batteryOf(device.source)}. ${device.problem ?? ""}`,
      needsAttention: isOverdue(device),
    })),
    ...elsewhere.map(({ name, heardAt, quiet }) => ({
      label: "Device",
      text: `${name}: last heard ${ago(heardAt)}${batteryOf(name)}.`,
      needsAttention: quiet,
    })),
  ];
}

function backlogLines({ backlog, uploading, setAside }: AgentStatus): Line[] {
  const waiting = backlog === 0 ? "Nothing is waiting" : `${counted(backlog, "record")} waiting`;
  return [
    {
      label: "Backlog",
      text: `${waiting}; last upload ${ago(uploading?.lastAt ?? null)}. ${uploading?.problem ?? ""}`,
      needsAttention:
        uploading?.code === "FORBIDDEN" || (backlog > 0 && uploading !== undefined && isOverdue(uploading)),
    },
    ...setAside.map(({ source, steps, end, reason }) => ({
      label: "Set aside",
      text: `${source}: ${counted(steps, "step")} at ${end}. ${reason}`,
      needsAttention: true,
    })),
  ];
}

function workerLines({ url, problem, today, destinations }: WorkerStatus): Line[] {
  return [
    {
      label: "Worker",
      text: problem ?? `${url}${today ? `: ${counted(today.steps, "step")} today` : ""}.`,
      needsAttention: problem !== null,
    },
    ...destinations.map((destination) => ({
      label: "Destination",
      text: describeDestination(destination),
      needsAttention: destination.state === "parked" || isLongAgo(destination.failingSince),
    })),
  ];
}

export async function status(options: StatusOptions): Promise<void> {
  const folder = dataFolder(options);
  const agent = withUntriedDevices(agentStatus(folder, options.dismiss === true), folder);
  const worker = await workerStatus(folder);
  const lines = [...sourceLines(agent, worker), ...backlogLines(agent), ...workerLines(worker)];
  const attention = lines.filter(({ needsAttention }) => needsAttention).map(({ text }) => text.trim());
  const hint = agent.setAside.length > 0 ? '\n"stepwire status --dismiss" clears what was set aside.' : "";
  const text =
    table(lines.map(({ label, text, needsAttention }) => [`${needsAttention ? "!" : " "} ${label}`, text])) + hint;
  result(options, { ok: attention.length === 0, attention, ...agent, worker }, text);
  if (attention.length > 0) process.exitCode = 1;
}
