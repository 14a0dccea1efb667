// An account's connection to Google Health: its grant, how far it has been read, and its failures. It is at most one row.

import { type GoogleHealthStatus, utcDate, utcText, versionOf } from "../../sync/internal.js";
import type { Platform } from "../platform.js";

/** What a round changes. */
export interface PullState {
  readonly dueMs: number;
  /** When the recent days were last read to the end. */
  readonly pulledMs: number | null;
  /** History has been read from this UTC midnight on. Null once all of it has been read. */
  readonly historyMs: number | null;
  /** SQLite has no booleans. */
  readonly parked: 0 | 1;
  readonly failures: number;
  readonly failingMs: number | null;
  readonly problem: string | null;
  /** Describes the latest minute that had more steps than anyone can walk. */
  readonly setAside: string | null;
}

export interface Connection extends PullState {
  /** Each sealing gives another text, so this also tells a connection from the one that replaced it. */
  readonly sealedGrant: string;
  readonly source: string;
  /** Identifies the Google Health profile. The source keeps it as its device's tag. */
  readonly profileTag: string;
}

const COLUMNS = `sealed_grant AS sealedGrant, source, profile_tag AS profileTag, due_ms AS dueMs, pulled_ms AS pulledMs,
  history_ms AS historyMs, parked, failures, failing_ms AS failingMs, problem, set_aside AS setAside`;

export class HealthConnection {
  constructor(private readonly platform: Platform) {}

  get(): Connection | undefined {
    return this.platform.sql.run<Connection>(`SELECT ${COLUMNS} FROM google_health`)[0];
  }

  /** False if the connection was removed or replaced, or the account deleted, while Google was being asked. */
  isCurrent({ sealedGrant }: Connection): boolean {
    return versionOf(this.platform.sql) > 0 && this.get()?.sealedGrant === sealedGrant;
  }

  /** Infinity if there is no connection, or it is parked. */
  nextPullMs(): number {
    const connection = this.get();
    return connection && !connection.parked ? connection.dueMs : Number.POSITIVE_INFINITY;
  }

  /** Replaces any earlier connection. The first pull is due at once. */
  add(sealedGrant: string, source: string, profileTag: string, historyMs: number): void {
    const { sql } = this.platform;
    const insert = "INSERT INTO google_health (sealed_grant, source, profile_tag, history_ms) VALUES (?, ?, ?, ?)";
    sql.transaction(() => {
      this.remove();
      sql.run(insert, sealedGrant, source, profileTag, historyMs);
      this.setRefusal(null);
    });
  }

  remove(): void {
    this.platform.sql.run("DELETE FROM google_health");
  }

  save({ dueMs, pulledMs, historyMs, parked, failures, failingMs, problem, setAside }: PullState): void {
    const query = `UPDATE google_health SET due_ms = ?, pulled_ms = ?, history_ms = ?, parked = ?, failures = ?,
      failing_ms = ?, problem = ?, set_aside = ?`;
    this.platform.sql.run(query, dueMs, pulledMs, historyMs, parked, failures, failingMs, problem, setAside);
  }

  /** Ends any parking or back-off. The last failure is shown until a pull succeeds. */
  resume(): void {
    this.platform.sql.run("UPDATE google_health SET parked = 0, due_ms = 0");
  }

  /** Why the last attempt to connect failed. The dashboard asks for it, because it must not show text from its URL. */
  refusal(): string | null {
    return (
      this.platform.sql.run<{ text: string | null }>("SELECT google_refusal AS text FROM account")[0]?.text ?? null
    );
  }

  setRefusal(text: string | null): void {
    this.platform.sql.run("UPDATE account SET google_refusal = ? WHERE google_refusal IS NOT ?", text, text);
  }

  status(): GoogleHealthStatus | undefined {
    const connection = this.get();
    if (connection === undefined) return undefined;
    const { source, parked, failures, failingMs, pulledMs, historyMs, problem, setAside } = connection;
    const unparked = failures > 0 ? "retrying" : "ok";
    return {
      source,
      state: parked ? "parked" : unparked,
      failingSince: failingMs === null ? null : utcText(failingMs),
      pulledAt: pulledMs === null ? null : utcText(pulledMs),
      historyReached: historyMs === null ? null : utcDate(historyMs),
      problem: problem ?? setAside,
    };
  }
}
