// Stores what a phone has pushed. Its app sees only the status, so whatever cannot be stored is refused with a 4xx.

import { counted } from "../../common/index.js";
import {
  DAY_MS,
  type FeedRow,
  feedError,
  isPossiblePace,
  kindOfKey,
  LIMITS,
  label,
  type Output,
  type StepSpan,
  spanAround,
  utcText,
} from "../../sync/internal.js";
import type { CallerContext } from "../account/checkpoints.js";
import { observedAfter, upload, uploadSpans } from "../account/upload.js";
import { identityOf } from "../ledger/day-rows.js";
import type { Entry } from "../ledger/validate.js";
import { clearFeedProblem, noteFeedProblem } from "./problems.js";

export type FeedReceipt = Output<"plainFeed">;

export const NOTHING_STORED: FeedReceipt = { stored: 0, setAside: 0, deleted: 0 };

export interface Push {
  readonly source: string;
  /** The last part of its route. */
  readonly feed: string;
}

const identityOfRow = ({ start, end, key }: StepSpan): string => identityOf({ start, end, key: key ?? "" });
const sumOf = (counts: readonly number[]): number => counts.reduce((sum, count) => sum + count, 0);

function describeAhead(timeMs: number): string {
  return `${utcText(timeMs)} is in the future. Check the sender's clock, and the time zone in Settings.`;
}

export function requireNotAhead(timeMs: number, nowMs: number): void {
  if (timeMs > nowMs + LIMITS.aheadMs) throw feedError(describeAhead(timeMs));
}

/** Uploads the intervals as they are. All or none are stored, if the caller has a transaction. */
export function storeIntervals(
  context: CallerContext,
  source: string,
  intervals: readonly StepSpan[],
  observedMs: number,
): FeedReceipt {
  const { accepted, refused, deleted = 0 } = uploadSpans(context, source, intervals, observedMs);
  const [first] = refused;
  if (first) throw feedError(`The row at ${utcText(intervals[first.index]?.start ?? 0)} is refused: ${first.reason}`);
  return { stored: accepted - deleted, setAside: 0, deleted };
}

/** A push counts as hearing from the source, even if it has no steps. `state` replaces what the feed remembers. */
export function notePush(context: CallerContext, { source, feed }: Push, problem?: string, state?: object): void {
  upload(context, { source, intervals: [], heardAt: utcText(context.platform.now()) });
  context.sources.setFeed(source, feed, state && JSON.stringify(state));
  if (problem === undefined) clearFeedProblem(context, source);
  else noteFeedProblem(context, source, problem);
}

/**
 * Phones send the same time again, and do not say which version is the better. A later one may be cut short, or hold only
 * the newer records. So the larger wins. Rows that were rounded together are compared together, since taking the larger of
 * each would add up their roundings.
 */
function changesIn(
  context: CallerContext,
  name: string,
  rows: readonly FeedRow[],
): { rows: FeedRow[]; observedMs: number } {
  const { sources, ledger, platform } = context;
  const span = spanAround(rows);
  // The days beside the rows are needed too, and a day may have 25 hours.
  const entries = ledger.entriesIn(sources.find(name), { start: span.start - 2 * DAY_MS, end: span.end + DAY_MS });
  const stored = new Map(entries.map((entry) => [identityOf(entry), entry.steps]));
  const storedSteps = (row: FeedRow): number => stored.get(identityOfRow(row)) ?? 0;
  const changed = groupsOf(rows, (row) => row.group ?? row).flatMap((group) => {
    // A row that was rounded to nothing is not stored. It is still a repeat if it lies between stored rows.
    const known = spanAround(group.filter((row) => storedSteps(row) > 0));
    const isRepeated = ({ start }: FeedRow): boolean => known.start <= start && start < known.end;
    const repeated = group.filter(isRepeated);
    const hasGrown = sumOf(group.map(({ steps }) => steps)) > sumOf(repeated.map(storedSteps));
    // A rounding can take one step from the repeated rows, and give it to a new one.
    const hasShrunk = sumOf(repeated.map(({ steps }) => steps)) < sumOf(repeated.map(storedSteps)) - 1;
    // A part of a bucket does not replace the whole, but the new buckets beside it count.
    if (hasShrunk) return group.filter((row) => row.steps > 0 && !isRepeated(row));
    return hasGrown ? group.filter((row) => row.steps !== storedSteps(row)) : [];
  });
  return { rows: betweenStoredDays(changed, entries), observedMs: observedAfter(entries, platform.now()) };
}

/**
 * After a journey a phone's days begin at another hour, so one crosses the edge of the stored day before or after it. The
 * ledger would take the two for the same steps, and lose a day. So the row gives up the hours that they share.
 */
function betweenStoredDays(rows: readonly FeedRow[], entries: readonly Entry[]): FeedRow[] {
  const isLong = ({ start, end }: StepSpan): boolean => end - start > DAY_MS / 2;
  const longEntries = entries.filter(isLong);
  return rows.map((row) => {
    if (!row.key) return row;
    const isOtherDay = ({ key, start }: Entry): boolean =>
      Math.abs(start - row.start) > DAY_MS / 2 && key !== row.key && kindOfKey(key) === kindOfKey(row.key);
    const crosses = (atMs: number) => (entry: Entry) => entry.start < atMs && atMs < entry.end && isOtherDay(entry);
    const start = longEntries.find(crosses(row.start))?.end ?? row.start;
    const end = (isLong(row) ? entries.find(crosses(row.end))?.start : undefined) ?? row.end;
    return start < end ? { ...row, start, end } : row;
  });
}

function groupsOf<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[][] {
  const groups = new Map<unknown, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(item);
  }
  return [...groups.values()];
}

/** Apps repeat each other's steps. So each app is a source, and the ledger counts their overlap once. */
function sourceOfApp(source: string, app: string | undefined): string {
  const name = app === undefined ? source : `${source}/${app}`;
  if (label.safeParse(name).success) return name;
  throw feedError("The source's name and an app's name must fit in 128 characters together. Use a shorter source.");
}

/** Throws if most rows are impossible, because the others are then not steps either. */
function describeImpossible(impossible: readonly FeedRow[], rowsWithSteps: number): string | undefined {
  const [first] = impossible;
  if (first === undefined) return undefined;
  const example = `${counted(first.steps, "step")} from ${utcText(first.start)} to ${utcText(first.end)}`;
  const reason = `more steps than anyone can walk in the time, such as ${example}.`;
  if (2 * impossible.length <= rowsWithSteps) return `Set aside ${counted(impossible.length, "row")} with ${reason}`;
  throw feedError(
    `Most rows have ${reason} Check that the app sends steps, and that its grouping is the one in the URL.`,
  );
}

export function storeRows(context: CallerContext, push: Push, given: readonly FeedRow[]): FeedReceipt {
  const nowMs = context.platform.now();
  const hasBegun = ({ start }: FeedRow): boolean => start <= nowMs + LIMITS.aheadMs;
  const withSteps = given.filter(({ steps }) => steps > 0);
  const early = withSteps.filter((row) => !hasBegun(row));
  // A traveller's date can be a day ahead of the account's. That day is sent again later, and the others must not wait for it.
  for (const { start } of early) requireNotAhead(start, early.length < withSteps.length ? nowMs + DAY_MS : nowMs);
  // The newest bucket has not ended yet.
  const rows = given
    .filter(hasBegun)
    .map((row) => ({ ...row, end: Math.max(row.start + 1, Math.min(row.end, nowMs)) }));
  const isPossible = ({ start, end, steps }: FeedRow): boolean => isPossiblePace(steps, end - start);
  const impossible = rows.filter((row) => !isPossible(row));
  const leftOut = early[0] && `Set aside a row whose start ${describeAhead(early[0].start)}`;
  const problem = describeImpossible(impossible, withSteps.length) ?? leftOut;
  return context.platform.sql.transaction(() => {
    const receipts = groupsOf(rows.filter(isPossible), ({ app }) => app).map((ofApp) => {
      const source = sourceOfApp(push.source, ofApp[0]?.app);
      const changes = changesIn(context, source, ofApp);
      return storeIntervals(context, source, changes.rows, changes.observedMs);
    });
    notePush(context, push, problem);
    const [stored, deleted] = [receipts.map((each) => each.stored), receipts.map((each) => each.deleted)];
    return { stored: sumOf(stored), setAside: impossible.length + early.length, deleted: sumOf(deleted) };
  });
}
