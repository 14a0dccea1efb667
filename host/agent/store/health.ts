// How the agent is faring, for "stepwire status" to read while it runs.

import type { StepwireError } from "../../../common/index.js";
import type { Sql } from "../../../sync/internal.js";
import { utcText } from "../../../sync/internal.js";

/** No source has this name. */
export const UPLOADING = "";

export interface Faring {
  /** When it last went well. */
  readonly lastAt: string | null;
  readonly code: string | null;
  readonly problem: string | null;
}

export interface AgentStatus {
  readonly devices: (Faring & { readonly source: string })[];
  readonly uploading: Faring | undefined;
  /** Readings and intervals that the Worker has not answered for. */
  readonly backlog: number;
  readonly setAside: {
    readonly source: string;
    readonly start: string;
    readonly end: string;
    readonly steps: number;
    readonly reason: string;
  }[];
}

export class Health {
  constructor(private readonly sql: Sql) {}

  worked(name: string, wallMs: number): void {
    this.sql.run("INSERT OR REPLACE INTO health VALUES (?, ?, NULL, NULL)", name, wallMs);
  }

  failed(name: string, { code, message }: StepwireError): void {
    this.sql.run(
      `INSERT INTO health VALUES (?, NULL, ?, ?) ON CONFLICT DO UPDATE
       SET code = excluded.code, problem = excluded.problem WHERE problem IS NOT excluded.problem`,
      ...[name, code, message],
    );
  }

  backlog(): number {
    const query =
      "SELECT (SELECT COUNT(*) FROM outbox) + (SELECT COUNT(*) FROM journal WHERE reading ->> 'kind' NOT IN ('heard', 'clock')) AS count";
    return this.sql.run<{ count: number }>(query)[0]?.count ?? 0;
  }

  status(): AgentStatus {
    type HealthRow = Omit<Faring, "lastAt"> & { source: string; workedMs: number | null };
    type SetAsideRow = { source: string; start: number; end: number; steps: number; reason: string };
    const rows = this.sql.run<HealthRow>(
      "SELECT name AS source, worked_ms AS workedMs, code, problem FROM health ORDER BY name",
    );
    const faring = ({ workedMs, code, problem }: HealthRow): Faring => ({
      lastAt: workedMs === null ? null : utcText(workedMs),
      code,
      problem,
    });
    const setAside = this.sql.run<SetAsideRow>(
      'SELECT source, start_ms AS start, end_ms AS "end", steps, reason FROM set_aside WHERE NOT dismissed ORDER BY start_ms',
    );
    return {
      devices: rows.filter(({ source }) => source !== UPLOADING).map((row) => ({ source: row.source, ...faring(row) })),
      uploading: rows.filter(({ source }) => source === UPLOADING).map(faring)[0],
      backlog: this.backlog(),
      setAside: setAside.map((row) => ({ ...row, start: utcText(row.start), end: utcText(row.end) })),
    };
  }

  /** A person has seen them. A device that is still in use shows again at its next reading. */
  dismiss(staleSources: readonly string[]): void {
    this.sql.transaction(() => {
      this.sql.run("UPDATE set_aside SET dismissed = 1");
      for (const source of staleSources) this.sql.run("DELETE FROM health WHERE name = ?", source);
    });
  }
}
