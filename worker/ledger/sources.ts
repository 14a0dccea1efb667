// The devices and imports that steps come from, and when each was last heard.

import type { SourceStatus } from "../../sync/index.js";
import type { SqlValue, ValidInput } from "../../sync/internal.js";
import { DAY_MS, HOUR_MS, LIMITS, type Span, utcText } from "../../sync/internal.js";
import type { Platform } from "../platform.js";
import { notFound, tooMany } from "../problem.js";

const QUIET_AFTER_MS = DAY_MS;
const UNANNOUNCED = "heard_ms IS NOT announced_ms AND heard_ms + quiet_after_ms IS NOT NULL";
const COLUMNS =
  "id, name, origin, excluded, zone, longest_ms AS longestMs, heard_ms AS heardMs, battery, quiet_after_ms AS quietAfterMs";

export interface Source {
  readonly id: number;
  readonly name: string;
  readonly origin: string | null;
  readonly excluded: boolean;
  readonly zone: string | null;
  readonly longestMs: number;
  readonly heardMs: number | null;
  readonly battery: number | null;
  readonly quietAfterMs: number | null;
}

/** What an upload says of its source. */
interface News {
  readonly longestMs: number;
  readonly origin: string | undefined;
  readonly zone: string | undefined;
  /** Of a new source only: to change it takes the scope "manage". */
  readonly excluded: boolean | undefined;
  readonly heardMs: number | undefined;
  readonly battery: number | undefined;
}

export class Sources {
  constructor(private readonly platform: Platform) {}

  all(): Source[] {
    return this.select(`SELECT ${COLUMNS} FROM sources ORDER BY name`);
  }

  /** Those in the totals. A destination is not sent what came from it. */
  counted(destinationKind?: string): Source[] {
    return this.all().filter(({ excluded, origin }) => !excluded && origin !== destinationKind);
  }

  get(name: string): Source {
    const source = this.find(name);
    if (source === undefined) throw notFound("source");
    return source;
  }

  oneOrAll(name: string | undefined): Source[] {
    return name === undefined ? this.all() : [this.get(name)];
  }

  /** Adds the source if it is new. Writes nothing if there is no news. */
  note(name: string, news: News): { source: Source; originChanged: boolean } {
    const known = this.find(name) ?? this.add(name, news);
    // A heartbeat from the future would hide a silence for as long.
    const heardMs =
      news.heardMs !== undefined && news.heardMs <= this.platform.now() + LIMITS.aheadMs ? news.heardMs : undefined;
    const hearing =
      heardMs !== undefined && heardMs > (known.heardMs ?? -1)
        ? { heardMs, battery: news.battery ?? known.battery }
        : {};
    const source = {
      ...known,
      ...hearing,
      origin: news.origin ?? known.origin,
      zone: news.zone ?? known.zone,
      longestMs: Math.max(known.longestMs, news.longestMs),
    };
    const originChanged = source.origin !== known.origin;
    if ((["origin", "zone", "heardMs", "longestMs"] as const).some((key) => source[key] !== known[key]))
      this.save(source);
    return { source, originChanged };
  }

  update(
    source: Source,
    { excluded = source.excluded, quietAfterHours }: Omit<ValidInput<"updateSource">, "source">,
  ): void {
    const quietAfterMs =
      quietAfterHours === undefined ? source.quietAfterMs : quietAfterHours && Math.round(quietAfterHours * HOUR_MS);
    this.save({ ...source, excluded, quietAfterMs });
  }

  forgetHearing(source: Source): void {
    this.save({ ...source, heardMs: null, battery: null });
  }

  /** When the next silence is due to be announced; infinity if none is. */
  nextQuietMs(): number {
    const [row] = this.platform.sql.run<{ dueMs: number | null }>(
      `SELECT MIN(heard_ms + quiet_after_ms) AS dueMs FROM sources WHERE ${UNANNOUNCED}`,
    );
    return row?.dueMs ?? Number.POSITIVE_INFINITY;
  }

  /** Gives each silence once. */
  takeNewlyQuiet(): Source[] {
    const query = `UPDATE sources SET announced_ms = heard_ms WHERE ${UNANNOUNCED} AND heard_ms + quiet_after_ms <= ? RETURNING ${COLUMNS}`;
    return this.select(query, this.platform.now());
  }

  statusOf(
    { name, excluded, origin, zone, heardMs, battery, quietAfterMs }: Source,
    bounds: Span | undefined,
  ): SourceStatus {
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
    };
  }

  private find(name: string): Source | undefined {
    return this.select(`SELECT ${COLUMNS} FROM sources WHERE name = ?`, name)[0];
  }

  private add(name: string, { origin, excluded = false }: News): Source {
    // A deleted source keeps its row, for its tombstones, but takes no place.
    const inUse = "SELECT 1 FROM sources WHERE heard_ms IS NOT NULL OR EXISTS (SELECT 1 FROM days WHERE source = id)";
    if (this.platform.sql.run(inUse).length >= LIMITS.sources) throw tooMany("sources", LIMITS.sources);
    return this.select(
      `INSERT INTO sources (name, origin, excluded, quiet_after_ms) VALUES (?, ?, ?, ?) RETURNING ${COLUMNS}`,
      name,
      origin ?? null,
      Number(excluded),
      QUIET_AFTER_MS,
    )[0] as Source;
  }

  private save({ id, origin, zone, excluded, longestMs, heardMs, battery, quietAfterMs }: Source): void {
    const query =
      "UPDATE sources SET origin = ?, zone = ?, excluded = ?, longest_ms = ?, heard_ms = ?, battery = ?, quiet_after_ms = ? WHERE id = ?";
    this.platform.sql.run(query, origin, zone, Number(excluded), longestMs, heardMs, battery, quietAfterMs, id);
  }

  private select(query: string, ...parameters: SqlValue[]): Source[] {
    return this.platform.sql
      .run<Source>(query, ...parameters)
      .map((row) => ({ ...row, excluded: Boolean(row.excluded) }));
  }
}
