// The devices and imports that steps come from, and when each was last seen. A source that has been silent for too long is "quiet".

import {
  DAY_MS,
  HOUR_MS,
  LIMITS,
  type SourceStatus,
  type Span,
  type SqlValue,
  utcText,
  type ValidInput,
} from "../../sync/internal.js";
import type { Platform } from "../platform.js";
import { notFound, tooMany } from "../problem.js";

const QUIET_AFTER_MS = DAY_MS;
/** The sources whose current silence, once it is long enough, still has to be announced. */
const UNANNOUNCED = "heard_ms IS NOT announced_ms AND heard_ms + quiet_after_ms IS NOT NULL";
const COLUMNS =
  "id, name, origin, excluded, zone, longest_ms AS longestMs, heard_ms AS heardMs, battery, quiet_after_ms AS quietAfterMs, device, mark, checkpoint";

export interface Source {
  readonly id: number;
  readonly name: string;
  readonly origin: string | null;
  readonly excluded: boolean;
  /** The zone that the last import assumed. */
  readonly zone: string | null;
  /** The length of its longest interval. */
  readonly longestMs: number;
  readonly heardMs: number | null;
  readonly battery: number | null;
  readonly quietAfterMs: number | null;
  /** These three come from an agent. See account/checkpoints.ts. */
  readonly device: string | null;
  readonly mark: number;
  readonly checkpoint: string | null;
}

/** What an upload says about its source. */
interface UploadInfo {
  readonly longestMs: number;
  readonly origin: string | undefined;
  readonly zone: string | undefined;
  /** Applies only to a new source. Changing it later needs the scope "manage". */
  readonly excluded: boolean | undefined;
  readonly heardMs: number | undefined;
  readonly battery: number | undefined;
  readonly device: string | undefined;
  readonly checkpoint: { readonly mark: number; readonly after: number; readonly text: string } | undefined;
}

export class Sources {
  constructor(private readonly platform: Platform) {}

  all(): Source[] {
    return this.select(`SELECT ${COLUMNS} FROM sources ORDER BY name`);
  }

  /** The sources that count in the totals. For a destination, sources that came from it are left out. */
  counted(destinationKind?: string): Source[] {
    return this.all().filter(({ excluded, origin }) => !excluded && origin !== destinationKind);
  }

  get(name: string): Source {
    const source = this.find(name);
    if (source === undefined) throw notFound("source");
    return source;
  }

  /** If there is no such source, this adds it as a deleted one, which is not listed. */
  idForTombstones(name: string): number {
    const insert = `INSERT INTO sources (name, quiet_after_ms) VALUES (?, ?) RETURNING ${COLUMNS}`;
    return (this.find(name) ?? (this.select(insert, name, QUIET_AFTER_MS)[0] as Source)).id;
  }

  oneOrAll(name: string | undefined): Source[] {
    return name === undefined ? this.all() : [this.get(name)];
  }

  /** Adds the source if it is new. Writes no row if nothing has changed. */
  recordUpload(name: string, info: UploadInfo): { source: Source; originChanged: boolean } {
    const known = this.find(name) ?? this.add(name, info);
    const { heardMs = -1, checkpoint } = info;
    // A heartbeat from the future is ignored, because it would hide a silence until that time.
    const isNewHeartbeat = heardMs > (known.heardMs ?? -1) && heardMs <= this.platform.now() + LIMITS.aheadMs;
    // A mark says that the ledger has every upload up to that one. So it does not move past a gap, and never moves back.
    const isNextCheckpoint = checkpoint && checkpoint.after <= known.mark && known.mark < checkpoint.mark;
    const source = {
      ...known,
      ...(isNextCheckpoint && { mark: checkpoint.mark, checkpoint: checkpoint.text }),
      device: info.device ?? known.device,
      ...(isNewHeartbeat && { heardMs, battery: info.battery ?? known.battery }),
      origin: info.origin ?? known.origin,
      zone: info.zone ?? known.zone,
      longestMs: Math.max(known.longestMs, info.longestMs),
    };
    const keys = ["origin", "zone", "heardMs", "longestMs", "device", "mark"] as const;
    const hasChanged = keys.some((key) => source[key] !== known[key]);
    if (hasChanged) this.save(source);
    return { source, originChanged: source.origin !== known.origin };
  }

  update(source: Source, changes: Omit<ValidInput<"updateSource">, "source">): void {
    const { excluded = source.excluded, quietAfterHours } = changes;
    const quietAfterMs =
      quietAfterHours === undefined ? source.quietAfterMs : quietAfterHours && Math.round(quietAfterHours * HOUR_MS);
    this.save({ ...source, excluded, quietAfterMs });
  }

  clearHeartbeat(source: Source): void {
    // The mark stays. Without it, the agent would think that the ledger had lost the steps, and send them again.
    this.save({ ...source, heardMs: null, battery: null, device: null, checkpoint: null });
  }

  /** When the next source becomes quiet. Infinity if none will. */
  nextQuietMs(): number {
    const query = `SELECT MIN(heard_ms + quiet_after_ms) AS dueMs FROM sources WHERE ${UNANNOUNCED}`;
    return this.platform.sql.run<{ dueMs: number | null }>(query)[0]?.dueMs ?? Number.POSITIVE_INFINITY;
  }

  /** Returns the sources that have become quiet, and marks them, so that each silence is announced once. */
  takeNewlyQuiet(): Source[] {
    const query = `UPDATE sources SET announced_ms = heard_ms WHERE ${UNANNOUNCED} AND heard_ms + quiet_after_ms <= ? RETURNING ${COLUMNS}`;
    return this.select(query, this.platform.now());
  }

  statusOf(source: Source, bounds: Span | undefined): SourceStatus {
    const { name, excluded, origin, zone, heardMs, battery, quietAfterMs } = source;
    return {
      name,
      excluded,
      origin,
      firstAt: bounds ? utcText(bounds.start) : null,
      lastAt: bounds ? utcText(bounds.end) : null,
      heardAt: heardMs === null ? null : utcText(heardMs),
      battery,
      quietAfterHours: quietAfterMs && quietAfterMs / HOUR_MS,
      quiet: heardMs !== null && quietAfterMs !== null && heardMs + quietAfterMs <= this.platform.now(),
      ...(zone !== null && { zone }),
      ...(source.device !== null && { device: source.device }),
    };
  }

  private find(name: string): Source | undefined {
    return this.select(`SELECT ${COLUMNS} FROM sources WHERE name = ?`, name)[0];
  }

  private add(name: string, { origin, excluded = false }: UploadInfo): Source {
    // A deleted source keeps its row for its tombstones, but does not count towards the limit.
    const inUse = "SELECT 1 FROM sources WHERE heard_ms IS NOT NULL OR EXISTS (SELECT 1 FROM days WHERE source = id)";
    if (this.platform.sql.run(inUse).length >= LIMITS.sources) throw tooMany("sources", LIMITS.sources);
    const insert = `INSERT INTO sources (name, origin, excluded, quiet_after_ms) VALUES (?, ?, ?, ?) RETURNING ${COLUMNS}`;
    return this.select(insert, name, origin ?? null, Number(excluded), QUIET_AFTER_MS)[0] as Source;
  }

  private save({ id, origin, zone, excluded, longestMs, heardMs, battery, quietAfterMs, ...agent }: Source): void {
    const query =
      "UPDATE sources SET origin = ?, zone = ?, excluded = ?, longest_ms = ?, heard_ms = ?, battery = ?, quiet_after_ms = ?, device = ?, mark = ?, checkpoint = ? WHERE id = ?";
    const values = [origin, zone, Number(excluded), longestMs, heardMs, battery, quietAfterMs];
    this.platform.sql.run(query, ...values, agent.device, agent.mark, agent.checkpoint, id);
  }

  private select(query: string, ...parameters: SqlValue[]): Source[] {
    const rows = this.platform.sql.run<Source>(query, ...parameters);
    return rows.map((row) => ({ ...row, excluded: Boolean(row.excluded) }));
  }
}
