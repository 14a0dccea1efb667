import { type Command, InvalidArgumentError, Option } from "commander";
import { DATE_ORDERS, REPEATS, UNZIPPED_GB_MAX } from "../../imports/options.js";
import { wholeNumber, withData, zoneName } from "../flags.js";
import { importHistory } from "../transfer/import.js";

function calendarDate(text: string): string {
  const ms = Date.parse(text);
  if (Number.isFinite(ms) && new Date(ms).toISOString().slice(0, 10) === text) return text;
  throw new InvalidArgumentError("Give a date, such as 2026-03-14.");
}

function sourceName(text: string): string {
  if (/^\P{Cc}{1,100}$/u.test(text)) return text;
  throw new InvalidArgumentError("Give 1 to 100 characters, none of them a control character.");
}

export function declare(command: Command): void {
  withData(command)
    .argument("<path...>", "zips, folders or files")
    .option("--dry-run", "only read and report, which needs no Worker")
    .option(
      "--zone <zone>",
      "where the steps were taken (default: the account's; in a dry run, this machine's)",
      zoneName,
    )
    .option("--source <name>", "what the ledger calls them, in place of google-fit, csv and so on", sourceName)
    .option("--replace", "let a smaller count replace the one imported before")
    .option("--skip-bad", "set aside what cannot be read, and import the rest")
    .option("--max-rows <count>", "stop after about this many of Cloudflare's row writes", wholeNumber(20, 1e9))
    .option("--max-unzipped <GB>", `how far archives may expand (default: ${UNZIPPED_GB_MAX})`, wholeNumber(1, 10_000))
    .option("--yes", "do not ask before using much of the free plan's day")
    .optionsGroup("Where a CSV file is unclear:")
    .option("--steps-column <column>", "a name, or a number from 1")
    .option("--date-column <column>", "the date, or the start")
    .option("--end-column <column>", "the end")
    .addOption(new Option("--date-order <order>", "how to read 03/04/25").choices(DATE_ORDERS))
    .option("--date <date>", "the day of a file that has only times", calendarDate)
    .addOption(new Option("--decimal <mark>", "the decimal mark; the other groups thousands").choices([".", ","]))
    .addOption(new Option("--repeats <rule>", "what several rows for one time mean").choices(REPEATS))
    .option("--running-total", "each count is the day's total so far")
    .action(importHistory);
}
