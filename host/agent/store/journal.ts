// Readings as they were taken, kept until it is known when that was.
//
// Each is stamped with the host's uptime. When a boot began is first guessed from the wall clock, and
// guessed again whenever that jumps, which corrects all its readings at once. The Worker's clock settles it.

import type { Bucket } from "../../../devices/internal.js";
import type { Sql } from "../../../sync/internal.js";
import { DAY_MS } from "../../../sync/internal.js";
import type { HostClock } from "../host-clock.js";

/** What a reading needs to become intervals goes with it, since the configuration may have changed by then. */
export type Reading =
  | BucketsReading
  | TotalReading
  | CounterReading
  | WalkReading
  | ClockReading
  | { readonly kind: "heard"; readonly battery?: number | undefined };

export interface BucketsReading {
  readonly kind: "buckets";
  readonly buckets: readonly Bucket[];
  /** Which of its days the device gave them for, if it is asked by the day. */
  readonly daysAgo: number | undefined;
  readonly daysKept: number;
  readonly zone: string;
  /** Whether something else keeps the device's clock on the zone's time. */
  readonly followsZone: boolean;
}

interface CountReading {
  readonly steps: number;
  /** Whether the count may have changed unseen since the reading before. */
  readonly gap: boolean;
}

export interface TotalReading extends CountReading {
  readonly kind: "total";
  readonly zone: string;
}

export interface CounterReading extends CountReading {
  readonly kind: "counter";
  readonly wrapsAt: number;
  readonly boot?: DeviceBoot | undefined;
}

/** From a device that tells of its restarts, at which its count begins again. */
export interface DeviceBoot {
  /** Differs after a restart, on most firmware. */
  readonly id: number;
  readonly uptimeMs: number;
  readonly wrapsAtMs: number;
  /** How often its count has been set to zero, if it keeps track. */
  readonly resets?: number | undefined;
}

/** Steps counted in raw motion. They are certain only some seconds after they were taken, and so carry their own times. */
export interface WalkReading {
  readonly kind: "walk";
  readonly steps: number;
  readonly firstUptimeMs: number;
  readonly lastUptimeMs: number;
}

/** A clock is "setting" from just before the command until it is known to have worked, which a crash may leave open. */
export type ClockReading = { readonly kind: "clock"; readonly zone: string } & (
  | { readonly stage: "setting" | "set" }
  | /** What it showed, counted as if it were on UTC. */ { readonly stage: "read"; readonly shownMs: number }
);

export interface TimedReading {
  readonly id: number;
  readonly source: string;
  readonly reading: Reading;
  readonly atMs: number;
  readonly boot: number;
  readonly bootedAtMs: number;
  /** False if the host restarted before the Worker could confirm its time. */
  readonly sure: boolean;
}

interface Boot {
  readonly id: number;
  startedMs: number;
  readonly uptimeMs: number;
  readonly confirmed: number;
}

/** A boot that claims to lie this long before the next had a clock that was never set, and may well have said 1970. */
const UNSET_CLOCK_MS = 365 * DAY_MS;

export class Journal {
  constructor(
    private readonly sql: Sql,
    private readonly clock: HostClock,
  ) {}

  /** Returns its id, once it is on disk. `replaces` is a reading that this one makes needless. */
  add(source: string, reading: Reading, replaces?: number): number {
    return this.sql.transaction(() => {
      const { id: boot, uptimeMs } = this.noteBoot();
      if (replaces !== undefined) this.remove(replaces);
      const insert = "INSERT INTO journal (source, boot, uptime_ms, reading) VALUES (?, ?, ?, ?) RETURNING id";
      return (
        this.sql.run<{ id: number }>(insert, source, boot, uptimeMs, JSON.stringify(reading))[0] as { id: number }
      ).id;
    });
  }

  /** Records how long the host has been up and, unless that is confirmed, since when. */
  noteBoot(): Boot {
    const uptimeMs = this.clock.uptimeMs();
    return this.sql.run<Boot>(
      `INSERT INTO boots (name, started_ms, uptime_ms) VALUES (?, ?, ?) ON CONFLICT DO UPDATE
       SET uptime_ms = excluded.uptime_ms, started_ms = IIF(confirmed, started_ms, excluded.started_ms)
       RETURNING id, started_ms AS startedMs, uptime_ms AS uptimeMs, confirmed`,
      ...[this.clock.boot, this.clock.wallMs() - uptimeMs, uptimeMs],
    )[0] as Boot;
  }

  /** Fixes when this boot began. Earlier ones that were never confirmed are moved, if need be, to lie between their neighbours. */
  confirm(startedMs: number): void {
    this.sql.transaction(() => {
      this.sql.run("UPDATE boots SET started_ms = ?, confirmed = 1 WHERE id = ?", startedMs, this.noteBoot().id);
      const boots = this.sql.run<Boot>(
        "SELECT id, started_ms AS startedMs, uptime_ms AS uptimeMs, confirmed FROM boots ORDER BY id",
      );
      const unconfirmed = [...boots.entries()].filter(([, boot]) => !boot.confirmed);
      for (const [index, boot] of unconfirmed) {
        const before = boots[index - 1];
        if (before) boot.startedMs = Math.max(boot.startedMs, before.startedMs + before.uptimeMs);
      }
      for (const [index, boot] of unconfirmed.reverse()) {
        const after = boots[index + 1];
        const latestMs = after ? after.startedMs - boot.uptimeMs : boot.startedMs;
        if (boot.startedMs > latestMs || boot.startedMs < latestMs - UNSET_CLOCK_MS) boot.startedMs = latestMs;
        this.sql.run("UPDATE boots SET started_ms = ? WHERE id = ?", boot.startedMs, boot.id);
      }
    });
  }

  oldest(limit: number): TimedReading[] {
    type Row = Omit<TimedReading, "reading" | "sure"> & { reading: string; confirmed: number };
    const rows = this.sql.run<Row>(
      `SELECT journal.id, source, reading, boot, started_ms + journal.uptime_ms AS atMs, started_ms AS bootedAtMs, confirmed
       FROM journal JOIN boots ON boots.id = boot ORDER BY journal.id LIMIT ?`,
      limit,
    );
    return rows.map(({ reading, confirmed, ...row }) => ({
      ...row,
      reading: JSON.parse(reading),
      sure: confirmed === 1,
    }));
  }

  holds(id: number): boolean {
    return this.sql.run("SELECT 1 FROM journal WHERE id = ?", id).length > 0;
  }

  remove(id: number): void {
    this.sql.run("DELETE FROM journal WHERE id = ?", id);
  }

  forgetEarlierBoots(): void {
    this.sql.run("DELETE FROM boots WHERE name <> ? AND id NOT IN (SELECT boot FROM journal)", this.clock.boot);
  }
}
