// The totals that a ledger holding only this import would show, by the ledger's own arithmetic and a part at a time.

import type { ZoneClock } from "../../sync/internal.js";
import { credit, DAY_MS, floorTo, pool, QUARTER_MS, type Report, type Span, share } from "../../sync/internal.js";
import type { Breather } from "./pace.js";
import { dateOfDay } from "./part.js";
import type { Stage, StagedSource } from "./stage.js";

const BATCH_SIZE = 5000;

export interface Totals {
  readonly total: number;
  /** Those that have steps, in order. */
  readonly days: Readonly<Record<string, number>>;
}

/** In order of end. Batches part between quarter-hours, so that none splits a pool. */
function* batchesOf({ chosen, sources }: Stage): Generator<Report[]> {
  let batch: Report[] = [];
  let lastQuarter = 0;
  for (const [id, start, end, steps] of chosen.inOrderOfEnd()) {
    const { name, excluded } = sources[id] as StagedSource;
    if (excluded) continue;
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
  const bySource = new Map<string, Report[]>();
  for (const report of batch.toSorted((a, b) => a.start - b.start)) {
    if (bySource.has(report.source)) bySource.get(report.source)?.push(report);
    else bySource.set(report.source, [report]);
  }
  return [...bySource.values()].flatMap(pool).filter(({ steps }) => steps > 0);
}

function addByDay(byDay: Map<number, number>, credited: readonly Report[], clock: ZoneClock): void {
  const touched = new Set<number>();
  for (const { start, end } of credited) {
    for (let day = clock.dayAt(start); day <= clock.dayAt(end - 1); day++) touched.add(day);
  }
  const days = [...touched].sort((a, b) => a - b);
  const startOf = (day: number): number => clock.instantsOf(day * DAY_MS)[0];
  const counts = share(
    credited,
    days.map((day): Span => ({ start: startOf(day), end: startOf(day + 1) })),
  );
  for (const [index, day] of days.entries()) byDay.set(day, (byDay.get(day) ?? 0) + (counts[index] as number));
}

export async function totalsOf(stage: Stage, breathe: Breather): Promise<Totals> {
  const { intervals, longestMs } = stage.chosen.extent();
  let done = 0;
  const byDay = new Map<number, number>();
  let earlier: Report[] = [];
  for (const batch of batchesOf(stage)) {
    const credited = credit(pooled(batch), earlier).filter(({ steps }) => steps > 0);
    addByDay(byDay, credited, stage.clock);
    const reach = (batch.at(-1)?.end ?? 0) - longestMs - QUARTER_MS;
    earlier = earlier.concat(credited).filter(({ end }) => end > reach);
    done += batch.length;
    await breathe(done / (intervals || 1));
  }
  const days = [...byDay].filter(([, steps]) => steps > 0).sort(([a], [b]) => a - b);
  return {
    total: days.reduce((sum, [, steps]) => sum + steps, 0),
    days: Object.fromEntries(days.map(([day, steps]) => [dateOfDay(day), steps])),
  };
}
