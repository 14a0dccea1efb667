import type { Command } from "commander";
import { account } from "../account/account.js";
import { wholeNumber, withData, zoneName } from "../flags.js";

export function declare(command: Command): void {
  withData(command)
    .option("--zone <zone>", "the zone that its days are counted in from now on, past days too", zoneName)
    .option("--goal <steps>", "the steps a day that the dashboard and history measure against", wholeNumber(1, 100_000))
    .action(account);
}
