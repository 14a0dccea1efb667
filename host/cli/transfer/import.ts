import { setFlagsFromString } from "node:v8";
import { counted, StepwireError } from "../../../common/index.js";
import type { SyncClient } from "../../../sync/index.js";
import type { Output } from "../../../sync/internal.js";
import { hostZone } from "../../../sync/internal.js";
import { type CompareOptions, type Comparison, compare, zonesDiffer } from "../../imports/compare.js";
import type { ImportOptions } from "../../imports/options.js";
import { type ImportReport, readExports } from "../../imports/read.js";
import type { Patience } from "../../imports/retry.js";
import { type Cost, costOf, send } from "../../imports/send.js";
import { Stage } from "../../imports/stage.js";
import { clientFor } from "../client.js";
import type { DataOptions } from "../data-folder.js";
import { interruption } from "../interrupt.js";
import { note, result } from "../output.js";
import { clearProgress, progressBar, progressLine } from "../progress.js";
import { confirm } from "../prompts.js";
import { keepHeapSmall } from "../small-heap.js";
import { describeReport } from "./report.js";

const FREE_ROWS_PER_DAY = 100_000;
/** The allowance is the whole Cloudflare account's, and the day's syncs need some of it. */
const ROWS_UNASKED_MAX = FREE_ROWS_PER_DAY / 2;
const REFUSALS_SHOWN = 5;

export interface ImportVerbOptions extends DataOptions, Omit<ImportOptions, "zone"> {
  readonly zone?: string;
  readonly dryRun?: boolean;
  readonly replace?: boolean;
  readonly maxRows?: number;
  readonly yes?: boolean;
}

interface Target {
  readonly client: SyncClient;
  readonly account: Output<"account">;
}

const figure = (count: number): string => count.toLocaleString("en-US");

async function targetOf(options: ImportVerbOptions): Promise<Target> {
  const client = clientFor(options);
  const account = await client.call("account");
  if (account.scopes.includes("upload")) return { client, account };
  throw new StepwireError(
    "FORBIDDEN",
    'This token may not upload. Make one with "stepwire tokens add import upload read".',
  );
}

async function compareIfAllowed(
  stage: Stage,
  { client, account }: Target,
  options: CompareOptions,
): Promise<Comparison> {
  const show = progressLine();
  const progress = (fraction: number): void => show(() => `Comparing ${progressBar(fraction)}`);
  if (account.scopes.includes("read")) return compare(stage, client, { ...options, progress }).finally(clearProgress);
  if (options.replace) throw new StepwireError("FORBIDDEN", '--replace needs a token with the scope "read" as well.');
  note("This token may not read, so everything is sent, and an earlier import under another zone would go unnoticed.");
  return { unchanged: 0, lower: 0 };
}

function zoneWarnings(
  { parts, sources, options: { zone } }: Stage,
  report: ImportReport,
  given: boolean,
  target: Target | undefined,
): string[] {
  const dates = Object.keys(report.days);
  const span = { start: Date.parse(dates[0] ?? ""), end: Date.parse(dates.at(-1) ?? "") };
  if (dates.length === 0 || sources.every(({ verbatim }) => verbatim)) return [];
  if (given) {
    if (target === undefined || !zonesDiffer(zone, target.account.zone, span)) return [];
    return [
      `The account counts its days in ${target.account.zone}, so it will share these among other dates. "stepwire account --zone ${zone}" changes that.`,
    ];
  }
  const assumed = `${zone}, which is ${target ? "the account's" : "this machine's"}. If the steps were taken elsewhere,`;
  const used = parts.filter(({ taken, traits }) => taken.records > 0 && !traits.verbatim);
  const local = used.find(({ hasLocalTimes }) => hasLocalTimes);
  if (local) return [`${local.file}: its times have no zone, and are taken to be in ${assumed} give --zone.`];
  const timed = used.find(({ hasDayTotals }) => !hasDayTotals);
  if (timed === undefined) return target ? [`The days are those of ${assumed} give --zone.`] : [];
  // The instants are stored as they are, so in the ledger only the account's zone moves them to other days.
  const remedy = target ? 'give --zone, and run "stepwire account --zone"' : "give --zone";
  return [
    `${timed.file}: it has exact times but names no time zone, so its days are cut at midnight in ${assumed} some are on the wrong day: ${remedy}.`,
  ];
}

function describeCost({ intervals, rows }: Cost): string {
  return `Sending ${counted(intervals, "interval")} takes about ${figure(rows)} row writes, of the ${figure(FREE_ROWS_PER_DAY)} a day on Cloudflare's free plan.`;
}

async function announce(cost: Cost, { client }: Target, options: ImportVerbOptions): Promise<void> {
  note(describeCost(cost));
  for (const { kind, days } of cost.backlog)
    note(`${kind} will be sent about ${counted(days, "day")}, in the background.`);
  if (cost.rows <= ROWS_UNASKED_MAX || options.maxRows !== undefined) return;
  const warning = `Once those run out, nothing can be stored until midnight UTC. "--max-rows ${ROWS_UNASKED_MAX}" sends a part each time it is run.`;
  const isOwnMachine = /^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(client.url).hostname);
  if (isOwnMachine) note(`${warning} A Worker on this machine has no such limit.`);
  else await confirm(warning, options);
}

function describeOutcome(sent: number, left: number, { unchanged }: Comparison): string {
  const known = unchanged > 0 ? `; the ledger already had ${figure(unchanged)}` : "";
  const rest = left > 0 ? ` Run this again, on another day, for the other ${figure(left)}.` : "";
  return `Imported ${counted(sent, "interval")}${known}.${rest}`;
}

/** Resolves to what the last line adds to the report, as a value and as text. */
async function upload(stage: Stage, target: Target, options: ImportVerbOptions): Promise<[object, string]> {
  const { client, account } = target;
  const { replace, maxRows } = options;
  const patience: Patience = {
    signal: stage.options.signal,
    onRetry(error, pauseMs) {
      clearProgress();
      note(`${error.message} Trying again in ${pauseMs / 1000} s.`);
    },
  };
  const comparison = await compareIfAllowed(stage, target, { ...patience, replace });
  const cost = costOf(stage, account.destinations);
  if (cost.intervals > 0) await announce(cost, target, options);

  const show = progressLine();
  let sent = 0;
  const progress = (count: number): void => {
    sent = count;
    show(() => `Sending ${progressBar(sent / cost.intervals)}`);
  };
  const { deleted, refused } = await send(stage, client, {
    ...patience,
    destinations: account.destinations,
    maxRows,
    progress,
  })
    .finally(clearProgress)
    .catch((cause: unknown) => {
      if (!(cause instanceof StepwireError)) throw cause;
      const quota = cause.code === "INTERNAL" ? " On the free plan, the day's row writes may have run out." : "";
      const state = `${figure(sent)} of ${counted(cost.intervals, "interval")} are stored. Run this again to send the rest; nothing is added twice.`;
      throw new StepwireError(cause.code, `${cause.message}${quota} ${state}`, { cause });
    });

  const { lower } = comparison;
  if (lower > 0)
    note(
      `The ledger has a larger count for ${counted(lower, "interval")}, and keeps it. --replace puts this import's in its place.`,
    );
  if (deleted > 0)
    note(
      `The ledger dropped ${counted(deleted, "interval")} that you had deleted from it. To have them back, give a new name with --source.`,
    );
  for (const { source, start, reason } of refused.slice(0, REFUSALS_SHOWN))
    note(`Refused, of ${source} at ${start}: ${reason}`);
  if (refused.length > 0) {
    note(`The Worker refused ${counted(refused.length, "interval")}, so the ledger has fewer steps than the files.`);
    process.exitCode = 1;
  }
  const [imported, left] = [sent - deleted - refused.length, cost.intervals - sent];
  const value = { dryRun: false, rows: cost.rows, imported, ...comparison, deleted, refused: refused.length, left };
  return [value, describeOutcome(imported, left, comparison)];
}

export async function importHistory(paths: readonly string[], options: ImportVerbOptions): Promise<void> {
  keepHeapSmall();
  // Little outlives its batch, yet V8 would let the heap reach four times what is live before it collects.
  setFlagsFromString("--heap-growing-percent=30");
  const target = options.dryRun ? undefined : await targetOf(options);
  const zone = options.zone ?? target?.account.zone ?? hostZone();
  const stage = new Stage({ ...options, zone, signal: interruption() }, Date.now());
  try {
    const show = progressLine();
    const report = await readExports(stage, paths, (phase, fraction) =>
      show(() => `${phase} ${progressBar(fraction)}`),
    ).finally(clearProgress);
    const warnings = [...report.warnings, ...zoneWarnings(stage, report, options.zone !== undefined, target)];
    if (!options.json) result(options, report, describeReport(report, stage.sources));
    for (const warning of warnings) note(warning);
    const dryRun = (cost: Cost): [object, string] => [
      { dryRun: true, rows: cost.rows },
      `This was a dry run. ${describeCost(cost)}`,
    ];
    const [outcome, text] = target ? await upload(stage, target, options) : dryRun(costOf(stage, []));
    result(options, { ...report, warnings, ...outcome }, text);
  } finally {
    stage.close();
  }
}
