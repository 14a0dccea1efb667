// Reads the ledger's value of the days that a round sends.

import { DAY_MS, overlap, type Span, share, spanAround, spanOfDay, utcText } from "../../sync/internal.js";
import type { Day } from "../destinations/destination.js";
import { KINDS } from "../destinations/kinds.js";
import { creditedIn, WINDOW_MS } from "../ledger/overlaps.js";
import { readUser } from "../user.js";
import type { DayItem } from "./backlog.js";
import { coveredPart, spanOfUtcDay } from "./coverage.js";
import type { DeliveryContext, DestinationRow } from "./destination-store.js";

/** Days that are close together are read at once, because a query also reads the rows next to its span. */
function windowsOf<Part extends Span>(days: readonly Part[]): Part[][] {
  const windows: Part[][] = [];
  for (const day of days.toSorted((a, b) => a.start - b.start)) {
    const window = windows.at(-1) ?? [];
    const { start, end } = spanAround(window);
    if (window.length > 0 && day.start - end <= DAY_MS && day.end - start <= WINDOW_MS) window.push(day);
    else windows.push([day]);
  }
  return windows;
}

/** Returns each day by its item's key. */
export function readDays(
  { platform, sources, ledger }: DeliveryContext,
  { kind, coverage }: DestinationRow,
  items: readonly DayItem[],
): Map<number, Day> {
  const usesUserZone = KINDS.get(kind)?.usesUserZone;
  // The zone is read again, because the user may have changed it while this round waited for its turn.
  const zone = usesUserZone ? (readUser(platform.sql)?.zone ?? "UTC") : "UTC";
  const counted = sources.counted(kind);
  const spans = items.map(({ key, changedMs }) => {
    const date = utcText(key * DAY_MS).slice(0, 10);
    const span = usesUserZone ? spanOfDay(date, zone) : coveredPart(JSON.parse(coverage), spanOfUtcDay(key));
    return { ...span, key, date, changedMs };
  });
  const days = new Map<number, Day>();
  for (const window of windowsOf(spans)) {
    const reports = creditedIn(ledger, counted, spanAround(window));
    for (const { key, ...day } of window) {
      const credited = reports.filter((report) => overlap(report, day));
      days.set(key, { ...day, zone, credited, steps: share(credited, [day])[0] ?? 0 });
    }
  }
  return days;
}
