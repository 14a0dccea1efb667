import { basename, extname } from "node:path";
import { quote, StepwireError, suggest } from "../../../common/index.js";
import { hostZone, MINUTE_MS } from "../../../sync/internal.js";
import { type AgentConfig, configPathIn, loadDevice, readConfig, readConfigIfAny } from "../../agent/config-file.js";
import type { AgentDevice } from "../../agent/devices.js";
import type { AgentEvent } from "../../agent/events.js";
import { runAgent } from "../../agent/run.js";
import { METAWEAR } from "../../device-choices.js";
import { requireLogin } from "../../login.js";
import { loadProtocol } from "../../protocol-files.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { interruption } from "../interrupt.js";
import { note, result } from "../output.js";
import { keepHeapSmall } from "../small-heap.js";

export interface AgentVerbOptions extends DataOptions {
  readonly protocol?: string;
  readonly link?: string;
  readonly source?: string;
  readonly clock?: AgentDevice["clock"];
  readonly reading?: AgentDevice["reading"];
  readonly zone?: string;
  readonly every?: number;
  readonly config?: string;
  readonly once?: boolean;
}

export function namedDevice(file: string, link: string, source?: string): AgentDevice {
  if (file === METAWEAR) return { source: source ?? file, protocol: file, link };
  const protocol = loadProtocol(file);
  return { source: source ?? protocol.name ?? basename(file, extname(file)), protocol, link };
}

async function devicesOf(
  { protocol, link, source, clock, reading }: AgentVerbOptions,
  config: AgentConfig,
  configPath: string,
): Promise<AgentDevice[]> {
  if (protocol !== undefined && link !== undefined) return [{ ...namedDevice(protocol, link, source), clock, reading }];
  if (protocol !== undefined || link !== undefined) {
    throw new StepwireError("USAGE", "--protocol and --link go together.");
  }
  const chosen = config.devices.filter((device) => source === undefined || device.source === source);
  if (chosen.length > 0) {
    return Promise.all(
      chosen.map((device) =>
        loadDevice({ ...device, ...(clock && { clock }), ...(reading && { reading }) }, configPath),
      ),
    );
  }
  if (config.devices.length === 0) {
    throw new StepwireError(
      "USAGE",
      `No device is configured in ${configPath}. Run "stepwire init", or give --protocol and --link.`,
    );
  }
  throw new StepwireError(
    "USAGE",
    `${configPath} has no device called ${quote(source)}. ${suggest(
      source ?? "",
      config.devices.map((device) => device.source),
    )}`,
  );
}

export function describeEvent({ source, message }: AgentEvent): string {
  return source === undefined ? message : `${source}: ${message}`;
}

export async function agent(options: AgentVerbOptions): Promise<void> {
  keepHeapSmall();
  const data = dataFolder(options);
  const configPath = options.config ?? configPathIn(data);
  const config = options.config === undefined ? readConfigIfAny(configPath) : readConfig(configPath);
  const devices = await devicesOf(options, config, configPath);
  const login = requireLogin(data);
  const { once, zone = config.zone ?? hostZone(), every = config.everyMinutes ?? 30 } = options;
  const onEvent = (event: AgentEvent): void => {
    if (event.type === "problem") note(describeEvent(event));
    if (event.type !== "problem" || options.json) result(options, event, describeEvent(event));
  };
  if (!once) {
    note(
      `Reading ${devices.map(({ source }) => source).join(", ")} in the zone ${zone}, and uploading every ${every} min.`,
    );
  }
  const done = await runAgent({
    ...login,
    devices,
    data,
    zone,
    periodMs: every * MINUTE_MS,
    once,
    signal: interruption(),
    onEvent,
  });
  if (!done) process.exitCode = 1;
}
