import { type Command, InvalidArgumentError, Option } from "commander";
import { counted } from "../../../common/index.js";
import { GROUPINGS } from "../../../sync/internal.js";
import { type ImportOptions, importHistory, REPEATS, UNZIPPED_GB_MAX } from "../../imports/index.js";
import { DATE_ORDERS } from "../../tables/index.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { wholeNumber, withData, zoneName } from "../flags.js";
import { describeSummary, uploadWarnings } from "../import-summary.js";
import { note, result } from "../output.js";
import { announceCost, describeCost, figure, startSending, withMaxRows } from "../sending.js";

type ImportFlags = DataOptions & ImportOptions & { readonly dryRun?: boolean; readonly yes?: boolean };

async function run(paths: readonly string[], flags: ImportFlags): Promise<void> {
  const client = flags.dryRun ? undefined : clientFor(flags);
  const { summary, cost, upload } = await importHistory(paths, client, {
    ...flags,
    ...startSending(),
    onWarning: note,
    onRead(found, labels) {
      if (!flags.json) result(flags, found, describeSummary(found, labels));
    },
    beforeSending: client && ((planned) => announceCost(planned, client.url, flags)),
  });
  const outcome = { ...summary, dryRun: upload === undefined, rows: cost.rows };
  if (upload === undefined) return result(flags, outcome, `This was a dry run. ${describeCost(cost)}`);

  const { sent, unchanged, lower, deleted, refused } = upload;
  for (const warning of uploadWarnings(upload)) note(warning);
  if (refused.length > 0) process.exitCode = 1;
  const [imported, left] = [sent - deleted - refused.length, cost.intervals - sent];
  const known = unchanged > 0 ? `; the ledger already had ${figure(unchanged)}` : "";
  const rest = left > 0 ? ` Run this again, on another day, for the other ${figure(left)}.` : "";
  const counts = { imported, unchanged, lower, deleted, refused: refused.length, left };
  result(flags, { ...outcome, ...counts }, `Imported ${counted(imported, "interval")}${known}.${rest}`);
}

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
  withMaxRows(withData(command))
    .argument("<path...>", "zips, folders or files")
    .option("--dry-run", "only read and report, which needs no Worker")
    .option("--zone <zone>", "where the steps were taken (default: the account's zone, or this machine's)", zoneName)
    .option("--source <name>", "the name in the ledger, in place of google-fit, csv and so on", sourceName)
    .option("--replace", "let a smaller count replace the one imported before")
    .option("--skip-bad", "set aside what cannot be read, and import the rest")
    .option("--max-unzipped <GB>", `how far archives may expand (default: ${UNZIPPED_GB_MAX})`, wholeNumber(1, 10_000))
    .option("--yes", "do not ask before using much of the free plan's daily row writes")
    .optionsGroup("Where a CSV file is unclear:")
    .option("--steps-column <column>", "a name, or a number from 1")
    .option("--date-column <column>", "the date, or the start")
    .option("--end-column <column>", "the end")
    .addOption(new Option("--date-order <order>", "how to read 03/04/25").choices(DATE_ORDERS))
    .option("--date <date>", "the day of a file that has only times", calendarDate)
    .addOption(new Option("--decimal <mark>", "the decimal mark; the other groups thousands").choices([".", ","]))
    .addOption(new Option("--repeats <rule>", "what several rows for one time mean").choices(REPEATS))
    .option("--person <id>", "whose rows to take from a table of several people")
    .option("--running-total", "each count is the day's total so far")
    .optionsGroup("Where a file of Health Auto Export is unclear:")
    .addOption(new Option("--grouping <length>", "the app's Time Grouping").choices(GROUPINGS))
    .action(run);
}
