// An upload: its intervals, its heartbeat and the destinations' outbox, in one transaction.

import type { Receipt } from "../sync/index.js";
import type { ValidInput } from "../sync/internal.js";
import { admit, DAY_FULL, type Entry } from "./ledger/admit.js";
import type { Parts } from "./parts.js";

export function upload(
  { platform, sources, ledger, outbox }: Parts,
  { source: name, intervals, origin, excluded, zone, heardAt, battery }: ValidInput<"upload">,
): Receipt {
  const verdicts = intervals.map((interval) => admit(interval, platform.now()));
  const entries = verdicts.filter((verdict): verdict is Entry => !("code" in verdict));
  const dropped = { deleted: new Set<Entry>(), full: new Set<Entry>() };
  if (entries.length > 0 || heardAt !== undefined) {
    platform.sql.transaction(() => {
      const longestMs = entries.reduce((longest, { start, end }) => Math.max(longest, end - start), 0);
      const heardMs = heardAt === undefined ? undefined : Date.parse(heardAt);
      const { source, originChanged } = sources.note(name, { longestMs, origin, excluded, zone, heardMs, battery });
      const changed = ledger.record(source, entries, (entry, why) => dropped[why].add(entry));
      if (!source.excluded) {
        outbox.addDays(
          () =>
            ledger.affectedBy(originChanged ? [...changed, ...ledger.extent([source])] : changed, sources.counted()),
          // What came from a destination changes nothing that it is sent.
          ({ kind }) => originChanged || kind !== source.origin,
        );
      }
    });
  }
  const refused = verdicts.flatMap((verdict, index) => {
    if ("code" in verdict) return { index, ...verdict };
    return dropped.full.has(verdict) ? { index, ...DAY_FULL } : [];
  });
  return {
    accepted: intervals.length - refused.length,
    refused,
    ...(dropped.deleted.size > 0 && { deleted: dropped.deleted.size }),
  };
}
