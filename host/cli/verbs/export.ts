import { type Command, Option } from "commander";
import { withData, zoneName } from "../flags.js";
import { exportHistory } from "../transfer/export.js";

export function declare(command: Command): void {
  withData(command)
    .addOption(
      new Option("--by <period>", "only intervals restore a ledger")
        .choices(["interval", "hour", "day"])
        .default("interval"),
    )
    .addOption(
      new Option("--format <format>", "(default: csv, or jsonl with --json or such a file)").choices(["csv", "jsonl"]),
    )
    .option("--from <date>", "the first date (default: the first with steps)")
    .option("--to <date>", "the last date (default: the last with steps)")
    .option("--zone <zone>", "(default: the account's)", zoneName)
    .option("--source <name>", "this source alone")
    .option("--out <file>", "in place of stdout; it appears only once it is whole")
    .action(exportHistory);
}
