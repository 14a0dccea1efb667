// Gives a coverage to the destinations of an older version, which did not store when or how they were connected.
//
// A day that is not sent can be sent later, but a value that is overwritten is lost. So such a destination keeps its
// backlog, and otherwise counts as connected without history, as late as is possible without missing new steps.

import type { Platform } from "../platform.js";
import { readUser } from "../user.js";
import { isDay, parseBacklog } from "./backlog.js";
import { coverageOf, coveredSpan, fromDayOf, spanOfUtcDay } from "./coverage.js";

/** Steps since the last sync are still to come. No destination is older than its account, which is as old as a token. */
const LAST_SYNC = "MAX((SELECT MAX(heard_ms) FROM sources), (SELECT MIN(created_ms) FROM tokens))";

/** Call this in the same transaction as the migration of the tables. */
export function coverOlderDestinations(platform: Platform): void {
  const { sql } = platform;
  type Row = { id: number; kind: string; backlog: string; failingMs: number | null; syncedMs: number | null };
  const query = `SELECT id, kind, backlog, failing_ms AS failingMs, ${LAST_SYNC} AS syncedMs
    FROM destinations WHERE coverage = '[]'`;
  const zone = readUser(sql)?.zone ?? "UTC";
  for (const { id, kind, backlog, failingMs, syncedMs } of sql.run<Row>(query)) {
    const items = [...parseBacklog(backlog).values()];
    // It was certainly connected when it began to fail, and when each item was queued.
    const times = [failingMs, syncedMs, ...items.map(({ changedMs }) => changedMs)];
    const connectedMs = times.reduce<number>((earliest, ms) => Math.min(earliest, ms ?? earliest), platform.now());
    const waiting = items.filter(isDay).map(({ key }) => spanOfUtcDay(key));
    const coverage = coverageOf([...waiting, coveredSpan(fromDayOf(connectedMs, zone), kind, zone)]);
    sql.run("UPDATE destinations SET coverage = ? WHERE id = ?", JSON.stringify(coverage), id);
  }
}
