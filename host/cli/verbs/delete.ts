import type { Command } from "commander";
import { deleteSteps } from "../account/account.js";
import { withData } from "../flags.js";

export function declare(command: Command): void {
  withData(command)
    .option("--from <date>", "the first date, or an instant")
    .option("--to <date>", "the last date, or the instant to stop at")
    .option("--source <name>", "only this source's steps")
    .option("--account", "everything: steps, tokens and destinations")
    .option("--yes", "do not ask")
    .action(deleteSteps);
}
