import { type Command, Option } from "commander";
import { CLOCK_POLICIES, METAWEAR, READING_KINDS } from "../../device-choices.js";
import { CONFIG_HELP, LINK_HELP, oneLink, PROTOCOL_HELP, wholeNumber, withData, zoneName } from "../flags.js";
import { agent } from "../steps/agent.js";

export function declare(command: Command): void {
  withData(command)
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
    .action(agent);
}
