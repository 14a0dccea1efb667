import type { Command } from "commander";
import * as sources from "../account/sources.js";
import { dataSubcommand, listSubcommand, wholeNumber } from "../flags.js";

export function declare(command: Command): void {
  const withName = (name: string, description: string): Command =>
    dataSubcommand(command, name, description).argument("<source>");
  listSubcommand(command).action(sources.list);
  withName("exclude", "leave it out of the totals, and keep its steps").action(sources.exclude);
  withName("include", "count it again").action(sources.include);
  withName("quiet-after", "set how long it may be silent before webhooks are told")
    .argument("<hours>", "0 for never", wholeNumber(0, 24 * 366))
    .action(sources.quietAfter);
}
