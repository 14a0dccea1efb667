// Gives a coverage to the destinations of an older version, which did not store when or how they were connected.
//
// A day that is not sent can be sent later, but a value that is overwritten is lost. So such a destination keeps its
// backlog, and otherwise counts as connected without history, as late as is possible without missing new steps.

import { DAY_MS } from "../../sync/internal.js";
import { Ledger } from "../ledger/ledger.js";
import { Sources } from "../ledger/sources.js";
import type { Platform } from "../platform.js";
import { readUser } from "../user.js";
import { isDay, parseBacklog } from "./backlog.js";
import { coverageOf, coveredSpan, fromDayOf, spanOfUtcDay } from "./coverage.js";

/** A device holds about a week of steps. A source that has been silent for longer says nothing about the connection. */
const ACTIVE_MS = 8 * DAY_MS;

/** Each active source's last sync, after which its steps are still to come. Without a heartbeat, its last interval tells. */
function lastSyncs(platform: Platform, kind: string): number[] {
  const ledger = new Ledger(platform);
  const isRecent = (ms: number): boolean => ms >= platform.now() - ACTIVE_MS;
  // No destination is older than its account, which is as old as a token.
  const createdMs = platform.sql.run<{ ms: number | null }>("SELECT MIN(created_ms) AS ms FROM tokens")[0]?.ms ?? 0;
  return new Sources(platform)
    .counted(kind)
    .flatMap((source) => [source.heardMs ?? 0, (ledger.bounds(source)?.end ?? 0) - 1].find(isRecent) ?? [])
    .map((ms) => Math.max(ms, createdMs));
}

/** Call this in the same transaction as the migration of the tables. */
export function coverOlderDestinations(platform: Platform): void {
  const { sql } = platform;
  type Row = { id: number; kind: string; backlog: string; failingMs: number | null };
  const query = "SELECT id, kind, backlog, failing_ms AS failingMs FROM destinations WHERE coverage = '[]'";
  const zone = readUser(sql)?.zone ?? "UTC";
  for (const { id, kind, backlog, failingMs } of sql.run<Row>(query)) {
    const items = [...parseBacklog(backlog).values()];
    // It was certainly connected when it began to fail, and when each item was queued.
    const times = [failingMs, ...lastSyncs(platform, kind), ...items.map(({ changedMs }) => changedMs)];
    const connectedMs = times.reduce<number>((earliest, ms) => Math.min(earliest, ms ?? earliest), platform.now());
    const waiting = items.filter(isDay).map(({ key }) => spanOfUtcDay(key));
    const coverage = coverageOf([...waiting, coveredSpan(fromDayOf(connectedMs, zone), kind, zone)]);
    sql.run("UPDATE destinations SET coverage = ? WHERE id = ?", JSON.stringify(coverage), id);
  }
}
