// Makes the ledger's minutes equal to Google's. A minute has the same span in every read, so it needs no key,
// and a newer version replaces the older one.

import { counted } from "../../common/index.js";
import { DAY_MS, floorTo, GOOGLE_HEALTH, isPossiblePace, MINUTE_MS, type Span, utcText } from "../../sync/internal.js";
import type { AccountContext } from "../account/context.js";
import { observedAfter, uploadSpans } from "../account/upload.js";
import { DeliveryError } from "../destinations/destination.js";
import type { Entry } from "../ledger/validate.js";
import type { Connection } from "./connection.js";

/** Any other interval was uploaded under the source's name by something else, and is left alone. */
function storedMinutes({ sources, ledger }: AccountContext, source: string, span: Span): Entry[] {
  const entries = ledger.entriesIn(sources.find(source), span);
  return entries.filter(({ start, end, key }) => key === "" && start % MINUTE_MS === 0 && end - start === MINUTE_MS);
}

export function storedStepsOn(context: AccountContext, source: string, dayMs: number): number {
  const minutes = storedMinutes(context, source, { start: dayMs, end: dayMs + DAY_MS });
  return minutes.reduce((sum, { steps }) => sum + steps, 0);
}

/**
 * `minutes` is all that Google has in the span. Only what differs is written, in one transaction.
 * Returns a sentence about a minute that was set aside, if there is one.
 */
export function storeMinutes(
  context: AccountContext,
  { source, profileTag }: Connection,
  span: Span,
  minutes: ReadonlyMap<number, number>,
): string | undefined {
  if (minutes.size === 0) return undefined;
  const { platform, sources } = context;
  const stored = storedMinutes(context, source, span);
  const storedSteps = new Map(stored.map(({ start, steps }) => [start, steps]));
  const impossible = [...minutes].filter(([, steps]) => !isPossiblePace(steps, MINUTE_MS));
  const wanted = new Map([...minutes, ...impossible.map(([start]) => [start, 0] as const)]);
  // A minute that has gone from its day was corrected. If the whole day has gone, the user may have emptied the
  // Google account, and the ledger is then the only copy.
  const days = new Set([...minutes.keys()].map((start) => floorTo(start, DAY_MS)));
  for (const { start } of stored) if (!wanted.has(start) && days.has(floorTo(start, DAY_MS))) wanted.set(start, 0);
  const changed = [...wanted]
    .filter(([start, steps]) => steps !== (storedSteps.get(start) ?? 0))
    .map(([start, steps]) => ({ start, end: start + MINUTE_MS, steps }));
  // Google answers even when the tracker lies in a drawer. So the heartbeat is its last minute, and not the time of this read.
  const heardAt = utcText(Math.max(...minutes.keys()) + MINUTE_MS);
  platform.sql.transaction(() => {
    const observedMs = observedAfter(stored, platform.now());
    const [refused] = uploadSpans(context, source, changed, observedMs, { heardAt, device: profileTag }).refused;
    if (refused) throw new DeliveryError("retry", `The ledger refuses a minute: ${refused.reason}`);
    sources.setFeed(source, GOOGLE_HEALTH, undefined);
  });
  const [startMs, steps] = impossible[0] ?? [];
  if (startMs === undefined || steps === undefined) return undefined;
  return `Set aside ${counted(steps, "step")} in the minute from ${utcText(startMs)}, which is more than anyone can walk.`;
}
