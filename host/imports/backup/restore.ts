// Restores a backup into an account. It is an import that also carries settings and tombstones, and it deletes nothing.
//
// The whole file is checked first. Then the settings are sent, so that destinations never see totals under other
// settings. The tombstones go last, so that they cannot drop an interval of the same backup. Each part sends only what
// the account lacks, so a restore can be repeated or resumed.

import { quote, StepwireError } from "../../../common/index.js";
import type { SyncClient } from "../../../sync/index.js";
import { DAY_MS, LIMITS, overlap } from "../../../sync/internal.js";
import { compare, zonesDiffer } from "../compare.js";
import type { ImportResult } from "../import-history.js";
import { badImport, type ImportOptions } from "../options.js";
import { type Cost, costOf, send } from "../send.js";
import { walk } from "../walk.js";
import { explainFullDisk, type UsedSource, Workspace } from "../workspace.js";
import type { BackupHeader } from "./format.js";
import { isBackup, readBackup } from "./read.js";
import { accountChange, type SettingsChange, sourceChange, type Target } from "./settings.js";
import { isOlderWorker, PendingTombstones, tombstonesIn } from "./tombstones.js";
import type { BackupResult } from "./write.js";

export interface RestorePlan {
  readonly cost: Cost;
  readonly tombstones: number;
  /** The settings that will be replaced, such as "the goal from 10000 to 8000". */
  readonly replaces: readonly string[];
  /** False for an empty account, and for one that holds nothing but a part of this backup. */
  readonly isInUse: boolean;
}

interface RestoreOptions extends Pick<ImportOptions, "maxRows" | "signal" | "onProgress" | "onRetry"> {
  /** Called once the file has been checked. */
  onRead?(backup: BackupResult): void;
  /** Called if there is something to change. Throw to stop the restore. */
  readonly beforeChanging?: ((plan: RestorePlan) => Promise<void>) | undefined;
}

export interface RestoreResult extends Pick<ImportResult, "cost" | "upload"> {
  readonly backup: BackupResult;
  /** The intervals and tombstones that `maxRows` has left for another run. */
  readonly left: number;
  /** The kinds of the backup's destinations that the account does not have. */
  readonly missingDestinations: readonly string[];
  /** True if the backup's account was connected to Google Health, and this one is not. */
  readonly lacksGoogleHealth?: boolean;
}

/** The intervals skip an import's checks of plausibility, because a ledger has already held them. */
async function load(path: string, workspace: Workspace, tombstones: PendingTombstones): Promise<BackupResult> {
  let header: BackupHeader | undefined;
  let intervals = 0;
  await walk([path], workspace, async (file) => {
    if (!isBackup(file)) return;
    if (header) throw badImport(path, "it holds several backups. Name one of them.");
    header = await readBackup(file, {
      onInterval(traits, interval) {
        workspace.intervals.add(workspace.sourceFor(traits), interval);
        intervals++;
      },
      onTombstone: (tombstone) => tombstones.add(tombstone),
    });
  });
  if (header) return { header, intervals, tombstones: tombstones.count };
  const advice = 'For an export or a file from another app, use "stepwire import".';
  throw badImport(path, `it is not a backup, or its start is damaged. Nothing was changed. ${advice}`);
}

async function readTarget(
  client: SyncClient,
  { sources: saved }: BackupHeader,
  options: ImportOptions,
): Promise<Target> {
  const account = await client.call("account", {}, options);
  if (!["upload", "read", "manage"].every((scope) => account.scopes.includes(scope))) {
    const advice = "Log in with the token that the account was given when it was added.";
    throw new StepwireError("FORBIDDEN", `A restore needs a token that may upload, read and manage. ${advice}`);
  }
  const { sources } = await client.call("sources", {}, options);
  if (new Set([...sources, ...saved].map(({ name }) => name)).size > LIMITS.sources) {
    const problem = `With this backup the account would have more than ${LIMITS.sources} sources.`;
    throw new StepwireError("LIMIT_EXCEEDED", `${problem} Nothing was changed. Delete some, or use a new account.`);
  }
  return { ...account, sources };
}

/** Drops the tombstones that the account already has. Resolves to the names of its sources that have any. */
async function compareTombstones(client: SyncClient, pending: PendingTombstones, options: ImportOptions) {
  const names = new Set<string>();
  try {
    for await (const page of tombstonesIn(client, options)) {
      for (const tombstone of page) {
        pending.remove(tombstone);
        names.add(tombstone.source);
      }
    }
  } catch (cause) {
    if (!isOlderWorker(cause)) throw cause;
    const advice = 'Upgrade it, or load only the steps with "stepwire import".';
    throw new StepwireError("NOT_FOUND", `This Worker is too old for a restore. Nothing was changed. ${advice}`, {
      cause,
    });
  }
  return names;
}

/** Local times that were imported under two zones are two sets of intervals. Call this after `compare`. */
function requireSameZones(workspace: Workspace, header: BackupHeader, target: Target): void {
  for (const used of workspace.usedSources()) {
    const { name } = used.source;
    const saved = header.sources.find((source) => source.name === name)?.zone;
    const { zone, firstAt, lastAt } = target.sources.find((source) => source.name === name) ?? {};
    if (!saved || !zone || !firstAt || !lastAt || !zonesDiffer(saved, zone, used)) continue;
    const stored = { start: Date.parse(firstAt) - DAY_MS, end: Date.parse(lastAt) + DAY_MS };
    const hasKeyless = workspace.intervals.daysOf(used.source).some(({ intervals, keys }) => keys < intervals);
    if (!hasKeyless || !overlap(stored, used)) continue;
    const problem = `${quote(name)} was imported in ${zone} here, and in ${saved} in the backup, so the same steps could count twice.`;
    throw new StepwireError("SOURCE_CONFLICT", `${problem} Nothing was changed. Restore into a new account.`);
  }
}

/** Whether the account has a source that the backup lacks, or has heard from one at times that the backup does not reach. */
function reachesBeyond(header: BackupHeader, used: readonly UsedSource[], { sources }: Target): boolean {
  return sources.some(({ name, firstAt, lastAt, heardAt }) => {
    const saved = header.sources.find((source) => source.name === name);
    if (saved === undefined || (heardAt ?? "") > (saved.heardAt ?? "")) return true;
    if (firstAt === null || lastAt === null) return false;
    const span = used.find(({ source }) => source.name === name);
    return span === undefined || Date.parse(firstAt) < span.start || Date.parse(lastAt) > span.end;
  });
}

/** A source that was deleted from the account is not given its settings back, since they would make it appear again. */
function settingsChanges(
  workspace: Workspace,
  header: BackupHeader,
  target: Target,
  withTombstones: ReadonlySet<string>,
): SettingsChange[] {
  const sourceChanges = header.sources.flatMap((saved) => {
    const isDeleted = withTombstones.has(saved.name) && !target.sources.some(({ name }) => name === saved.name);
    const source = workspace.sources.find(({ name }) => name === saved.name);
    const [[first] = []] = source ? workspace.intervals.pages(source, 1) : [];
    return isDeleted ? [] : sourceChange(saved, first, target);
  });
  return [...accountChange(header.account, target), ...sourceChanges];
}

async function restoreInto(
  client: SyncClient,
  { header }: BackupResult,
  workspace: Workspace,
  tombstones: PendingTombstones,
  options: RestoreOptions,
): Promise<Omit<RestoreResult, "backup">> {
  const target = await readTarget(client, header, options);
  const changes = settingsChanges(workspace, header, target, await compareTombstones(client, tombstones, options));
  const hasMore = reachesBeyond(header, workspace.usedSources(), target);
  const comparison = await compare(workspace, client);
  requireSameZones(workspace, header, target);

  const intervalCost = costOf(workspace, target.destinations);
  const settingsRows = changes.reduce((sum, { rows }) => sum + rows, 0);
  const cost = { ...intervalCost, rows: settingsRows + intervalCost.rows + tombstones.count };
  const replaces = changes.flatMap((change) => change.replaces);
  const hasOwnSettings = target.sources.length > 0 && replaces.length > 0;
  const isInUse = hasMore || comparison.others > 0 || hasOwnSettings || target.destinations.length > 0;
  if (cost.rows > 0) await options.beforeChanging?.({ cost, tombstones: tombstones.count, replaces, isInUse });

  for (const change of changes) await change.apply(client, options);
  const maxRows = (options.maxRows ?? Number.POSITIVE_INFINITY) - settingsRows;
  const sent = await send(workspace, client, target.destinations, cost.intervals, maxRows);
  if (sent.sent === cost.intervals) await tombstones.send(client, maxRows - sent.rows, options);
  const missingDestinations = header.destinations.filter(
    (kind) => !target.destinations.some((has) => has.kind === kind),
  );
  const left = cost.intervals - sent.sent + tombstones.count;
  const lacksGoogleHealth = header.googleHealth === true && target.googleHealth === undefined;
  return { cost, upload: { ...comparison, ...sent }, left, missingDestinations, lacksGoogleHealth };
}

/** Without a client, this only checks the file. */
export async function restore(
  path: string,
  client: SyncClient | undefined,
  options: RestoreOptions = {},
): Promise<RestoreResult> {
  const workspace = new Workspace(options, "UTC");
  const tombstones = new PendingTombstones();
  try {
    const backup = await load(path, workspace, tombstones);
    options.onRead?.(backup);
    if (client) return { backup, ...(await restoreInto(client, backup, workspace, tombstones, options)) };
    const cost = costOf(workspace, []);
    return { backup, cost: { ...cost, rows: cost.rows + tombstones.count }, left: 0, missingDestinations: [] };
  } catch (cause) {
    throw explainFullDisk(cause);
  } finally {
    tombstones.close();
    workspace.close();
  }
}
