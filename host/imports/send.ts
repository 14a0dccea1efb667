// Uploads what an import has chosen, and says beforehand what that will cost.

import type { DestinationStatus, SyncClient } from "../../sync/index.js";
import { DAY_MS, utcText } from "../../sync/internal.js";
import type { Interval } from "./part.js";
import { type Patience, withRetries } from "./retry.js";
import type { Stage, StagedSource } from "./stage.js";

/** Half of what an upload may hold, so that the longest keys fit its body too. */
const BATCH_SIZE = 1000;
/** A day enters a destination's outbox, may be marked for an audit, and leaves it; alarms are rows as well. */
const ROWS_PER_DESTINATION_DAY = 4;
/** The source's own row, and the day that two batches share. */
const ROWS_PER_BATCH = 2;

export interface Cost {
  readonly intervals: number;
  /** An estimate from above of what Cloudflare bills. */
  readonly rows: number;
  /** For each destination that will be told, how many days it has to catch up on. */
  readonly backlog: readonly { readonly kind: string; readonly days: number }[];
}

export interface SendOptions extends Patience {
  readonly destinations: readonly Pick<DestinationStatus, "kind">[];
  /** It stops before the day that would take it past this. */
  readonly maxRows?: number | undefined;
  progress?(sent: number): void;
}

export interface Outcome {
  sent: number;
  /** Of those sent, the ones that met steps which the user has deleted. */
  deleted: number;
  readonly refused: { readonly source: string; readonly start: string; readonly reason: string }[];
}

function isToldOf({ excluded, origin }: StagedSource, { kind }: Pick<DestinationStatus, "kind">): boolean {
  return !excluded && origin !== kind;
}

/** All of a source's intervals that start in one UTC day are one row, and each key is another. */
export function costOf({ sources, chosen }: Stage, destinations: SendOptions["destinations"]): Cost {
  let [intervals, rows] = [0, 0];
  const backlogs = destinations.map(({ kind }) => ({ kind, days: new Set<number>() }));
  for (const source of sources) {
    const told = backlogs.filter((destination) => isToldOf(source, destination));
    const days = chosen.daysOf(source);
    const count = days.reduce((sum, day) => sum + day.intervals, 0);
    for (const { day, keys } of days) {
      rows += 1 + keys + ROWS_PER_DESTINATION_DAY * told.length;
      for (const backlog of told) backlog.days.add(day);
    }
    intervals += count;
    rows += ROWS_PER_BATCH * Math.ceil(count / BATCH_SIZE) + Math.sign(count);
  }
  const backlog = backlogs.map(({ kind, days }) => ({ kind, days: days.size })).filter(({ days }) => days > 0);
  return { intervals, rows, backlog };
}

/** As much of each batch as the rows allow. */
function* affordable(
  stage: Stage,
  { destinations, maxRows = Number.POSITIVE_INFINITY }: SendOptions,
): Generator<[StagedSource, Interval[]]> {
  let rows = 0;
  for (const source of stage.sources) {
    const rowsPerDay =
      1 + ROWS_PER_DESTINATION_DAY * destinations.filter((destination) => isToldOf(source, destination)).length;
    let lastDay: number | undefined;
    for (const batch of stage.chosen.pages(source, BATCH_SIZE)) {
      rows += ROWS_PER_BATCH + Number(lastDay === undefined);
      const over = batch.findIndex(({ start, key }) => {
        const day = Math.floor(start / DAY_MS);
        rows += (day === lastDay ? 0 : rowsPerDay) + Number(key !== "");
        lastDay = day;
        return rows > maxRows;
      });
      if (over !== 0) yield [source, over < 0 ? batch : batch.slice(0, over)];
      if (over >= 0) return;
    }
  }
}

export async function send(stage: Stage, client: SyncClient, options: SendOptions): Promise<Outcome> {
  const outcome: Outcome = { sent: 0, deleted: 0, refused: [] };
  for (const [{ name, origin, excluded, dependsOnZone }, batch] of affordable(stage, options)) {
    const intervals = batch.map(({ start, end, steps, observed, key }) => ({
      start: utcText(start),
      end: utcText(end),
      steps,
      observedAt: utcText(observed),
      ...(key !== "" && { key }),
    }));
    const upload = {
      source: name,
      intervals,
      origin,
      ...(excluded && { excluded }),
      ...(dependsOnZone && { zone: stage.options.zone }),
    };
    const { refused, deleted = 0 } = await withRetries(() => client.upload(upload, options), options);
    for (const { index, reason } of refused)
      outcome.refused.push({ source: name, start: intervals[index]?.start ?? "", reason });
    outcome.sent += batch.length;
    outcome.deleted += deleted;
    options.progress?.(outcome.sent);
  }
  return outcome;
}
