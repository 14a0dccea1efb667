import { type Command, Option } from "commander";
import { withData, zoneName } from "../flags.js";
import { history } from "../steps/history.js";

export function declare(command: Command): void {
  withData(command)
    .option("--from <date>", "the first date (default: two weeks back)")
    .option("--to <date>", "the last date (default: today)")
    .addOption(new Option("--by <period>").choices(["hour", "day", "week", "month"]).default("day"))
    .option("--zone <zone>", "(default: the account's)", zoneName)
    .option("--source <name>", "this source alone")
    .addOption(new Option("--google-fit", "Google Fit's own daily totals instead").conflicts(["source", "by"]))
    .action(history);
}
