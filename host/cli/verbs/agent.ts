import { type Command, Option } from "commander";
import { StepwireError } from "../../../common/index.js";
import { hostZone, MINUTE_MS } from "../../../sync/internal.js";
import * as agent from "../../agent/index.js";
import { requireLogin } from "../../login.js";
import { BOND_HELP, withAdapter } from "../connect.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { CONFIG_HELP, LINK_HELP, oneLink, wholeNumber, withData, zoneName } from "../flags.js";
import { interruption } from "../interrupt.js";
import { note, result } from "../output.js";
import { keepHeapSmall } from "../small-heap.js";

interface Options extends DataOptions, Pick<agent.AgentDevice, "clock" | "reading" | "adapter" | "bond"> {
  readonly protocol?: string;
  readonly link?: string;
  readonly source?: string;
  readonly zone?: string;
  readonly every?: number;
  readonly config?: string;
  readonly once?: boolean;
}

export function declare(command: Command): void {
  const clock = new Option("--clock <policy>", "leave its clock, keep it right, or trust it to be local time or UTC");
  const reading = new Option("--reading <kind>", "which of its readings to use (default: its own count)");
  withAdapter(withData(command))
    .option("--protocol <protocol>", "a step source such as colmi-r02 or huami, a protocol file, or a reader's module")
    .option("--link <link>", `one device, in place of the configured ones: ${LINK_HELP}`, oneLink)
    .option(
      "--source <name>",
      "its name in the ledger (default: the protocol's name); without --link, read only this configured device",
    )
    .addOption(clock.choices(agent.CLOCK_POLICIES))
    .addOption(reading.choices(agent.READING_KINDS))
    .option("--bond", BOND_HELP)
    .option("--zone <zone>", "the wearer's time zone (default: this machine's)", zoneName)
    .option("--every <minutes>", "the time between uploads (default: 30)", wholeNumber(1, 1440))
    .option("--config <file>", CONFIG_HELP)
    .option("--once", "read, upload, and exit 0 only if nothing is left to send")
    .action(run);
}

async function run(options: Options): Promise<void> {
  keepHeapSmall();
  const { protocol, link, source, clock, reading, adapter, bond, once } = options;
  const data = dataFolder(options);
  const configPath = options.config ?? agent.configPathIn(data);
  const config = options.config === undefined ? agent.readConfigIfAny(configPath) : agent.readConfig(configPath);
  if ((protocol === undefined) !== (link === undefined)) {
    throw new StepwireError("USAGE", "--protocol and --link go together.");
  }
  const chosen =
    protocol !== undefined && link !== undefined
      ? [await agent.namedDevice(protocol, link, source)]
      : await agent.loadDevices(config, configPath, source);
  const overrides = {
    ...(clock && { clock }),
    ...(reading && { reading }),
    ...(adapter && { adapter }),
    ...(bond && { bond }),
  };
  const devices = chosen.map((device) => ({ ...device, ...overrides }));
  const login = requireLogin(data);
  const { zone = config.zone ?? hostZone(), every = config.everyMinutes ?? agent.DEFAULT_PERIOD_MINUTES } = options;
  const onEvent = (event: agent.AgentEvent): void => {
    if (event.type === "problem") note(agent.describeEvent(event));
    if (event.type !== "problem" || options.json) result(options, event, agent.describeEvent(event));
  };
  const sources = devices.map((device) => device.source).join(", ");
  if (!once) note(`Reading ${sources} in the zone ${zone}, and uploading every ${every} min.`);
  const [periodMs, signal] = [every * MINUTE_MS, interruption()];
  const settings = { ...login, devices, data, zone, periodMs, adapter: config.adapter, once, signal, onEvent };
  if (!(await agent.runAgent(settings))) process.exitCode = 1;
}
