import { type Command, Option } from "commander";
import { CLOCK_POLICIES, METAWEAR, READING_KINDS } from "../../device-choices.js";
import type { DataOptions } from "../data-folder.js";
import { withFormatFlags } from "../recordings/flags.js";
import { dataVerb, LINK_HELP, oneLink, PROTOCOL_HELP, wholeNumber, zoneName } from "../verb.js";
import type { AgentVerbOptions } from "./agent.js";
import type { DashboardOptions } from "./dashboard.js";
import type { DemoOptions } from "./demo.js";
import type { HistoryOptions } from "./history.js";
import type { InitOptions } from "./init.js";
import type { ServeOptions } from "./serve.js";
import type { StatusOptions } from "./status.js";

const CONFIG_HELP = "the agent's configuration (default: agent.json in the data folder)";

export function addStepsVerbs(program: Command): void {
  program.commandsGroup("Steps:");
  const demo = dataVerb(program, "demo", "carry a simulated ring's steps through the whole chain, on this machine")
    .option("--once", "sync once, compare the three totals and exit")
    .option("--link <link>", "read this device instead", oneLink)
    .option("--protocol <protocol>", PROTOCOL_HELP, "colmi-r02")
    .addOption(
      new Option(
        "--recording <file>",
        'play this CSV of acceleration, as "stepwire steps" reads it, on a simulated watch',
      ).conflicts(["link", "protocol"]),
    )
    .option("--zone <zone>", "the wearer's time zone (default: this machine's)", zoneName);
  withFormatFlags(demo.optionsGroup("With --recording:")).action(async (options: DemoOptions) =>
    (await import("./demo.js")).demo(options),
  );
  dataVerb(program, "serve", "run the Worker on this machine, with its data on disk")
    .option("--port <port>", "0 takes any that is free", wholeNumber(0, 65535), 8787)
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .option("--zone <zone>", "the first user's time zone (default: this machine's)", zoneName)
    .action(async (options: ServeOptions) => (await import("./serve.js")).serve(options));
  dataVerb(program, "login", "save a Worker's address and a token, which is asked for or read from stdin")
    .argument("<url>")
    .action(async (url: string, options: DataOptions) => (await import("./login.js")).login(url, options));
  dataVerb(program, "init", "add a device to the agent's configuration, by asking")
    .option("--config <file>", CONFIG_HELP)
    .action(async (options: InitOptions) => (await import("./init.js")).init(options));
  dataVerb(program, "agent", "read devices and upload their steps")
    .option("--protocol <protocol>", `${PROTOCOL_HELP}, or ${METAWEAR} for such a board's step counter`)
    .option("--link <link>", `one device, in place of the configured ones: ${LINK_HELP}`, oneLink)
    .option(
      "--source <name>",
      "what the ledger calls it (default: the protocol's name); without --link, only this configured device",
    )
    .addOption(
      new Option("--clock <policy>", "leave its clock, keep it right, or trust it to be local time").choices(
        CLOCK_POLICIES,
      ),
    )
    .addOption(
      new Option("--reading <kind>", "which of its readings to use (default: its own count)").choices(READING_KINDS),
    )
    .option("--zone <zone>", "the wearer's time zone (default: this machine's)", zoneName)
    .option("--every <minutes>", "the time between uploads (default: 30)", wholeNumber(1, 1440))
    .option("--config <file>", CONFIG_HELP)
    .option("--once", "read, upload, and exit 0 only if nothing is left to send")
    .action(async (options: AgentVerbOptions) => (await import("./agent.js")).agent(options));
  dataVerb(program, "status", "show the devices, the backlog and the destinations; exit 1 if something needs you")
    .option("--dismiss", "stop showing what was set aside, and devices that are no longer read")
    .action(async (options: StatusOptions) => (await import("./status.js")).status(options));
  dataVerb(program, "dashboard", "print a link that signs a browser in to the dashboard, once")
    .option("--read-only", "the browser may look, and change nothing")
    .option("--qr", "show it as a QR code too, for a phone")
    .action(async (options: DashboardOptions) => (await import("./dashboard.js")).dashboard(options));
  dataVerb(program, "history", "draw the ledger's totals as bars")
    .option("--from <date>", "the first date (default: two weeks back)")
    .option("--to <date>", "the last date (default: today)")
    .addOption(new Option("--by <period>").choices(["hour", "day", "week", "month"]).default("day"))
    .option("--zone <zone>", "(default: the account's)", zoneName)
    .option("--source <name>", "this source alone")
    .addOption(new Option("--google-fit", "Google Fit's own daily totals instead").conflicts(["source", "by"]))
    .action(async (options: HistoryOptions) => (await import("./history.js")).history(options));
}
