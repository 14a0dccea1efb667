// One import, from its paths to the ledger.

import { StepwireError } from "../../common/index.js";
import type { SyncClient } from "../../sync/index.js";
import { hostZone } from "../../sync/internal.js";
import { type Comparison, compare, zonesDiffer } from "./compare.js";
import type { ImportOptions } from "./options.js";
import { type ImportSummary, readExports } from "./read.js";
import type { RecordSet } from "./record-set.js";
import { type Cost, costOf, type SendResult, send } from "./send.js";
import { explainFullDisk, Workspace } from "./workspace.js";

interface ImportEvents {
  /** Called once all the files are read, before anything is sent. `labels` has what the files call each source. */
  onRead?(summary: ImportSummary, labels: ReadonlyMap<string, string | undefined>): void;
  onWarning?(warning: string): void;
  /** Called if there is something to send. Throw to stop the import. */
  readonly beforeSending?: ((cost: Cost) => Promise<void>) | undefined;
}

export interface ImportResult {
  readonly summary: ImportSummary;
  readonly cost: Cost;
  /** Left out in a dry run. */
  readonly upload?: Comparison & SendResult;
}

/** Says which zone was assumed, or that the given zone is not the account's. */
function zoneWarning(
  { zone, days }: ImportSummary,
  sets: readonly RecordSet[],
  isGiven: boolean,
  accountZone: string | undefined,
): string | undefined {
  const dates = Object.keys(days);
  if (dates.length === 0 || sets.every(({ source }) => source.verbatim)) return undefined;
  if (isGiven) {
    const span = { start: Date.parse(dates[0] ?? ""), end: Date.parse(dates.at(-1) ?? "") };
    if (accountZone === undefined || !zonesDiffer(zone, accountZone, span)) return undefined;
    return `The account counts its days in ${accountZone}, so it will show some of these steps on other dates. "stepwire account --zone ${zone}" changes that.`;
  }
  const assumed = `${zone}, which is ${accountZone ? "the account's" : "this machine's"} zone. If the steps were taken elsewhere,`;
  const used = sets.filter(({ taken, traits }) => taken.records > 0 && !traits.verbatim);
  const local = used.find(({ hasLocalTimes }) => hasLocalTimes);
  if (local) return `${local.file}: its times have no zone, and are taken to be in ${assumed} give --zone.`;
  const timed = used.find(({ hasDayTotals }) => !hasDayTotals);
  if (timed === undefined) return accountZone && `The days are those of ${assumed} give --zone.`;
  // Exact times are stored as they are, so in the ledger only the account's zone moves them to other days.
  const remedy = accountZone ? 'give --zone, and run "stepwire account --zone"' : "give --zone";
  return `${timed.file}: it has exact times but names no time zone, so its days are cut at midnight in ${assumed} some are on the wrong day: ${remedy}.`;
}

/** Without a client, this is a dry run. */
export async function importHistory(
  paths: readonly string[],
  client: SyncClient | undefined,
  options: ImportOptions & ImportEvents,
): Promise<ImportResult> {
  const account = await client?.call("account", {}, options);
  if (account && !account.scopes.includes("upload")) {
    const advice = 'Make one with "stepwire tokens add import upload read".';
    throw new StepwireError("FORBIDDEN", `This token may not upload. ${advice}`);
  }
  const workspace = new Workspace(options, options.zone ?? account?.zone ?? hostZone());
  try {
    const read = await readExports(workspace, paths);
    const aboutZone = zoneWarning(read.summary, read.sets, options.zone !== undefined, account?.zone);
    const summary = { ...read.summary, warnings: read.summary.warnings.concat(aboutZone ?? []) };
    options.onRead?.(summary, new Map(workspace.sources.map(({ name, label }) => [name, label])));
    for (const warning of summary.warnings) options.onWarning?.(warning);
    if (!client || !account) return { summary, cost: costOf(workspace, []) };

    let comparison = { unchanged: 0, lower: 0, others: 0 };
    if (account.scopes.includes("read")) comparison = await compare(workspace, client);
    else if (options.replace)
      throw new StepwireError("FORBIDDEN", '--replace needs a token with the scope "read" too.');
    else {
      const risk = "an earlier import under another zone would go unnoticed";
      const limit = options.maxRows === undefined ? "" : " With --max-rows, every run sends the same first part.";
      options.onWarning?.(`This token may not read, so everything is sent, and ${risk}.${limit}`);
    }
    const cost = costOf(workspace, account.destinations);
    if (cost.intervals > 0) await options.beforeSending?.(cost);
    const sent = await send(workspace, client, account.destinations, cost.intervals);
    return { summary, cost, upload: { ...comparison, ...sent } };
  } catch (cause) {
    throw explainFullDisk(cause);
  } finally {
    workspace.close();
  }
}
