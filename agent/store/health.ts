// The latest success and failure of reading each device, and of uploading. `stepwire status` reads them while the agent runs.

import { type Sql, utcText } from "../../sync/internal.js";
import { describeStoppedClock } from "../events.js";
import { stoppedClockOf } from "./source-states.js";

/** The name of the task that uploads. Every other task is named after the source that it reads. */
export const UPLOAD_TASK = "";

export interface TaskHealth {
  /** The time of the last success. */
  readonly lastAt: string | null;
  readonly code: string | null;
  readonly problem: string | null;
}

export interface LocalStatus {
  readonly devices: (TaskHealth & { readonly source: string })[];
  readonly uploading: TaskHealth | undefined;
  /** The number of readings and intervals that are waiting to be uploaded. */
  readonly backlog: number;
  readonly setAside: SetAsideSteps<string>[];
}

type SetAsideSteps<Time> = { source: string; start: Time; end: Time; steps: number; reason: string };

export function saveSuccess(sql: Sql, task: string, wallMs: number): void {
  sql.run("INSERT OR REPLACE INTO health VALUES (?, ?, NULL, NULL)", task, wallMs);
}

export function hasEverWorked(sql: Sql, task: string): boolean {
  return sql.run("SELECT 1 FROM health WHERE name = ? AND worked_ms IS NOT NULL", task).length > 0;
}

export function saveFailure(sql: Sql, task: string, code: string, message: string): void {
  sql.run(
    `INSERT INTO health VALUES (?, NULL, ?, ?) ON CONFLICT DO UPDATE
     SET code = excluded.code, problem = excluded.problem WHERE problem IS NOT excluded.problem`,
    ...[task, code, message],
  );
}

export function countBacklog(sql: Sql): number {
  const query =
    "SELECT (SELECT COUNT(*) FROM outbox) + (SELECT COUNT(*) FROM journal WHERE IIF(json_valid(reading), reading ->> 'kind', '') NOT IN ('heard', 'clock')) AS count";
  return sql.run<{ count: number }>(query)[0]?.count ?? 0;
}

export function localStatus(sql: Sql): LocalStatus {
  type Row = Omit<TaskHealth, "lastAt"> & { name: string; workedMs: number | null };
  const rows = sql.run<Row>("SELECT name, worked_ms AS workedMs, code, problem FROM health ORDER BY name");
  const healthOf = ({ name, workedMs, code, problem }: Row): TaskHealth => {
    const lastAt = workedMs === null ? null : utcText(workedMs);
    const stoppedAt = code === null ? stoppedClockOf(sql, name) : undefined;
    if (stoppedAt === undefined) return { lastAt, code, problem };
    return { lastAt, code: "CLOCK_STOPPED", problem: describeStoppedClock(stoppedAt) };
  };
  const setAside = sql.run<SetAsideSteps<number>>(
    'SELECT source, start_ms AS start, end_ms AS "end", steps, reason FROM set_aside WHERE NOT dismissed ORDER BY start_ms',
  );
  return {
    devices: rows.filter(({ name }) => name !== UPLOAD_TASK).map((row) => ({ source: row.name, ...healthOf(row) })),
    uploading: rows.filter(({ name }) => name === UPLOAD_TASK).map(healthOf)[0],
    backlog: countBacklog(sql),
    setAside: setAside.map((row) => ({ ...row, start: utcText(row.start), end: utcText(row.end) })),
  };
}

/** Hides the steps that were set aside, and these devices. A device that is still in use reappears at its next reading. */
export function dismissProblems(sql: Sql, devices: LocalStatus["devices"]): void {
  sql.transaction(() => {
    sql.run("UPDATE set_aside SET dismissed = 1");
    for (const { source } of devices) sql.run("DELETE FROM health WHERE name = ?", source);
  });
}
