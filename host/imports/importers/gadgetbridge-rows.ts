// What a row of Gadgetbridge's database means, which depends on the family of devices.

import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../../sync/internal.js";
import { cached, type FileContext } from "../importer.js";
import type { RecordSet, RecordTraits } from "../record-set.js";
import type { SourceTraits } from "../workspace.js";

const RUNNING_TOTALS = /^(GARMIN|CMF)_/i;
const HPLUS_KIND = { summary: 101, slot: 102, runningTotal: 103 };
const HPLUS_SLOT_MS = 10 * MINUTE_MS;

interface SampleRow {
  /** The device's. */
  readonly id: unknown;
  readonly start: number;
  readonly end: number | undefined;
  readonly steps: number;
  readonly kind: unknown;
}

type AddRow = (row: SampleRow) => void;
type DeviceOf = (id: unknown) => SourceTraits;

export function setAside({ workspace, file }: FileContext, { start, steps }: SampleRow, reason: string): void {
  if (steps > 0) workspace.setAside(reason, steps, () => workspace.placeOf(file.name, start));
}

/** No device's sample is longer than an hour, not even a single one at midnight. */
function setsOf(context: FileContext, deviceOf: DeviceOf, traits: Partial<RecordTraits>): (id: unknown) => RecordSet {
  return cached((id: unknown) => context.records({ ...deviceOf(id), longestSampleMs: HOUR_MS, ...traits }));
}

/** Time zones are known only for the dates that a `Date` can hold. Other rows are set aside when they are added. */
const isDatable = (ms: number): boolean => ms >= 0 && ms < 2e14;

export function sampleRows(context: FileContext, deviceOf: DeviceOf, table: string): AddRow {
  const { clock } = context.workspace;
  // Garmin's total leaves out the kinds of activity that a transfer has not reported yet.
  const isGarmin = /^GARMIN_/i.test(table);
  const setOf = setsOf(context, deviceOf, { running: RUNNING_TOTALS.test(table), dipsOften: isGarmin });
  return ({ id, start, end, steps }) => {
    const closesDay = isGarmin && isDatable(start) && clock.dayAt(start - 1) < clock.dayAt(start);
    if (end !== undefined) setOf(id).addInterval(start, end, steps);
    else setOf(id).addSample(closesDay ? start - 1000 : start, steps);
  };
}

/**
 * HPlus has the same steps three times in one table. Like Gadgetbridge, this takes the summary of a day that is over,
 * and otherwise whichever form has the most steps.
 */
export function hplusRows(context: FileContext, deviceOf: DeviceOf): AddRow {
  const { clock, nowMs } = context.workspace;
  const pastSummaries = setsOf(context, deviceOf, { rank: 0, standing: "total" });
  const slots = setsOf(context, deviceOf, { rank: 1, standing: "partial", sampleMs: HPLUS_SLOT_MS });
  const totals = setsOf(context, deviceOf, { rank: 2, standing: "partial", running: true, dipsOften: true });
  const todaysSummary = setsOf(context, deviceOf, { rank: 3 });
  return (row) => {
    const { id, start, steps, kind } = row;
    if (kind === HPLUS_KIND.slot) slots(id).addSample(start, steps);
    else if (kind === HPLUS_KIND.runningTotal) totals(id).addSample(start, steps);
    else if (kind === HPLUS_KIND.summary && isDatable(start)) {
      // It is stamped 23:59:59 in the wearer's zone. That day's noon has the same date in most other zones too.
      const day = clock.dayAt(start - DAY_MS / 2);
      (start < nowMs ? pastSummaries : todaysSummary)(id).addDay(day, steps);
    } else setAside(context, row, "a kind of row that holds no steps");
  };
}
