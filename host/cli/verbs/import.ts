import { setFlagsFromString } from "node:v8";
import { type Command, InvalidArgumentError, Option } from "commander";
import { counted } from "../../../common/index.js";
import { type Cost, type ImportOptions, importHistory, REPEATS, UNZIPPED_GB_MAX } from "../../imports/index.js";
import { isOnThisMachine } from "../../login.js";
import { DATE_ORDERS } from "../../tables/index.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { wholeNumber, withData, zoneName } from "../flags.js";
import { describeSummary, uploadWarnings } from "../import-summary.js";
import { interruption } from "../interrupt.js";
import { note, result } from "../output.js";
import { progressBar, progressLine } from "../progress.js";
import { confirm } from "../prompts.js";
import { keepHeapSmall } from "../small-heap.js";

const FREE_ROWS_PER_DAY = 100_000;
/** Above this, the import asks first. The whole Cloudflare account shares the free rows, and syncs need some. */
const ROWS_UNASKED_MAX = FREE_ROWS_PER_DAY / 2;

type ImportFlags = DataOptions & ImportOptions & { readonly dryRun?: boolean; readonly yes?: boolean };

const figure = (count: number): string => count.toLocaleString("en-US");

function describeCost({ intervals, rows }: Cost): string {
  return `Sending ${counted(intervals, "interval")} takes about ${figure(rows)} row writes, of the ${figure(FREE_ROWS_PER_DAY)} a day on Cloudflare's free plan.`;
}

async function announce(cost: Cost, url: string, flags: ImportFlags): Promise<void> {
  note(describeCost(cost));
  for (const { kind, days } of cost.backlog) note(`${kind} will get about ${counted(days, "day")}, in the background.`);
  if (cost.rows <= ROWS_UNASKED_MAX || flags.maxRows !== undefined) return;
  const warning = `Once those run out, nothing can be stored until midnight UTC. "--max-rows ${ROWS_UNASKED_MAX}" sends a part each time it is run.`;
  if (isOnThisMachine(url)) note(`${warning} A Worker on this machine has no such limit.`);
  else await confirm(warning, flags);
}

async function run(paths: readonly string[], flags: ImportFlags): Promise<void> {
  keepHeapSmall();
  // Few objects outlive their batch, but V8 would let the heap grow to four times their size before it collects.
  setFlagsFromString("--heap-growing-percent=30");
  const client = flags.dryRun ? undefined : clientFor(flags);
  const show = progressLine();
  const { summary, cost, upload } = await importHistory(paths, client, {
    ...flags,
    signal: interruption(),
    onProgress: (phase, fraction) => show(() => `${phase} ${progressBar(fraction)}`),
    onRetry: (error, pauseMs) => note(`${error.message} Trying again in ${pauseMs / 1000} s.`),
    onWarning: note,
    onRead(found, labels) {
      if (!flags.json) result(flags, found, describeSummary(found, labels));
    },
    beforeSending: client && ((planned) => announce(planned, client.url, flags)),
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
  withData(command)
    .argument("<path...>", "zips, folders or files")
    .option("--dry-run", "only read and report, which needs no Worker")
    .option("--zone <zone>", "where the steps were taken (default: the account's zone, or this machine's)", zoneName)
    .option("--source <name>", "the name in the ledger, in place of google-fit, csv and so on", sourceName)
    .option("--replace", "let a smaller count replace the one imported before")
    .option("--skip-bad", "set aside what cannot be read, and import the rest")
    .option("--max-rows <count>", "stop after about this many of Cloudflare's row writes", wholeNumber(20, 1e9))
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
    .action(run);
}
