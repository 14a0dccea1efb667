// The totals that a ledger with only this import would show. They use the ledger's own arithmetic, in batches.

import type { Report, Span, ZoneClock } from "../../sync/internal.js";
import { credit, DAY_MS, floorTo, pool, QUARTER_MS, share } from "../../sync/internal.js";
import { dateOfDay } from "./record-set.js";
import type { ImportSource, UsedSource, Workspace } from "./workspace.js";

const BATCH_SIZE = 5000;

export interface Totals {
  readonly total: number;
  /** The dates that have steps, in order. */
  readonly days: Readonly<Record<string, number>>;
}

/** In order of end. A batch ends only between quarter-hours, because the ledger pools each quarter-hour. */
function* batchesOf({ intervals, sources }: Workspace): Generator<Report[]> {
  let batch: Report[] = [];
  let lastQuarter = 0;
  for (const [id, start, end, steps] of intervals.inOrderOfEnd()) {
    const { name, verbatim } = sources[id] as ImportSource;
    if (verbatim?.excluded) continue;
    const quarter = floorTo(end - 1, QUARTER_MS);
    if (batch.length >= BATCH_SIZE && quarter > lastQuarter) {
      yield batch;
      batch = [];
    }
    batch.push({ source: name, start, end, steps });
    lastQuarter = quarter;
  }
  yield batch;
}

function pooled(batch: readonly Report[]): Report[] {
  const sorted = batch.toSorted((a, b) => a.start - b.start);
  const names = [...new Set(sorted.map(({ source }) => source))];
  return names.flatMap((name) => pool(sorted.filter(({ source }) => source === name))).filter(({ steps }) => steps > 0);
}

function addByDay(byDay: Map<number, number>, credited: readonly Report[], clock: ZoneClock): void {
  const touched = new Set<number>();
  for (const { start, end } of credited) {
    for (let day = clock.dayAt(start); day <= clock.dayAt(end - 1); day++) touched.add(day);
  }
  const days = [...touched].sort((a, b) => a - b);
  const startOf = (day: number): number => clock.instantsOf(day * DAY_MS)[0];
  const spans = days.map((day): Span => ({ start: startOf(day), end: startOf(day + 1) }));
  const counts = share(credited, spans);
  for (const [index, day] of days.entries()) byDay.set(day, (byDay.get(day) ?? 0) + (counts[index] as number));
}

export async function totalsOf(workspace: Workspace, sources: readonly UsedSource[]): Promise<Totals> {
  const intervals = sources.reduce((sum, source) => sum + source.intervals, 0);
  const longestMs = Math.max(0, ...sources.map((source) => source.longestMs));
  let done = 0;
  const byDay = new Map<number, number>();
  let earlier: Report[] = [];
  for (const batch of batchesOf(workspace)) {
    const credited = credit(pooled(batch), earlier).filter(({ steps }) => steps > 0);
    addByDay(byDay, credited, workspace.clock);
    const earliestStart = (batch.at(-1)?.end ?? 0) - longestMs - QUARTER_MS;
    earlier = earlier.concat(credited).filter(({ end }) => end > earliestStart);
    done += batch.length;
    await workspace.yieldToEventLoop("Adding up", done / (intervals || 1));
  }
  const days = [...byDay].filter(([, steps]) => steps > 0).sort(([a], [b]) => a - b);
  return {
    total: days.reduce((sum, [, steps]) => sum + steps, 0),
    days: Object.fromEntries(days.map(([day, steps]) => [dateOfDay(day), steps])),
  };
}
