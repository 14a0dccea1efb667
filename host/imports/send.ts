// Uploads the intervals of an import, and estimates beforehand how many row writes that takes.

import { counted, retry, StepwireError } from "../../common/index.js";
import type { DestinationStatus, SyncClient, Upload } from "../../sync/index.js";
import { DAY_MS, utcText } from "../../sync/internal.js";
import type { Interval } from "./interval-store.js";
import type { ImportOptions } from "./options.js";
import type { ImportSource, Workspace } from "./workspace.js";

type Destination = Pick<DestinationStatus, "kind" | "coverage">;

/** Half of what an upload may hold, so that the request's body is small enough even with the longest keys. */
const BATCH_SIZE = 1000;
/** At worst a day is sent in a round of its own, and audited in another. Each round writes the backlog and an alarm. */
export const ROWS_PER_DESTINATION_DAY = 4;
/** The source's own row, and the day that two batches share. */
const ROWS_PER_BATCH = 2;

export interface Cost {
  readonly intervals: number;
  /** An upper estimate of the row writes that Cloudflare bills. */
  readonly rows: number;
  /** How many days each destination will be sent. */
  readonly backlog: readonly { readonly kind: string; readonly days: number }[];
}

export interface SendResult {
  sent: number;
  /** How many of the sent intervals the ledger dropped, because the user had deleted those steps. */
  deleted: number;
  readonly refused: { readonly source: string; readonly start: string; readonly reason: string }[];
}

/** Retries for about a minute. Every request of an import is safe to repeat. */
export function withRetries<T>(request: () => Promise<T>, { signal, onRetry = () => {} }: ImportOptions): Promise<T> {
  const shouldRetry = (error: StepwireError): boolean => {
    const status = "status" in error ? Number(error.status) : 0;
    // A used-up quota lasts until the next day.
    if (error.code === "QUOTA_EXCEEDED") return false;
    return error.code === "WORKER_UNREACHABLE" || status === 429 || status >= 500;
  };
  // The Worker asks for a pause of one second when it gets too many requests.
  return retry(request, { retries: 6, firstPauseMs: 1000, maxPauseMs: 30_000, signal, shouldRetry, onRetry });
}

const isSentTo = ({ verbatim, origin }: ImportSource, { kind }: Destination): boolean =>
  !verbatim?.excluded && origin !== kind;

/** An older Worker gives no coverage, and sends every day. */
function covers({ coverage = [{ from: null, to: null }] }: Destination, day: number): boolean {
  const date = utcText(day * DAY_MS).slice(0, 10);
  return coverage.some(({ from, to }) => date >= (from ?? date) && date <= (to ?? date));
}

/** All of a source's intervals that start in one UTC day are one row, and each key is another. */
export function costOf({ sources, intervals: store }: Workspace, destinations: readonly Destination[]): Cost {
  let [intervals, rows] = [0, 0];
  const backlogs = destinations.map((destination) => ({ ...destination, days: new Set<number>() }));
  for (const source of sources) {
    const receivers = backlogs.filter((destination) => isSentTo(source, destination));
    const days = store.daysOf(source);
    const count = days.reduce((sum, day) => sum + day.intervals, 0);
    for (const { day, keys } of days) {
      const sentTo = receivers.filter((destination) => covers(destination, day));
      rows += 1 + keys + ROWS_PER_DESTINATION_DAY * sentTo.length;
      for (const backlog of sentTo) backlog.days.add(day);
    }
    intervals += count;
    rows += ROWS_PER_BATCH * Math.ceil(count / BATCH_SIZE) + Math.sign(count);
  }
  const backlog = backlogs.map(({ kind, days }) => ({ kind, days: days.size })).filter(({ days }) => days > 0);
  return { intervals, rows, backlog };
}

/** Gives the batches to upload, and stops when the next interval would pass `maxRows`. */
function* batches(
  workspace: Workspace,
  destinations: readonly Destination[],
  maxRows: number,
): Generator<[ImportSource, Interval[]]> {
  let rows = 0;
  for (const source of workspace.sources) {
    const receivers = destinations.filter((destination) => isSentTo(source, destination));
    const rowsOn = (day: number): number =>
      1 + ROWS_PER_DESTINATION_DAY * receivers.filter((destination) => covers(destination, day)).length;
    let lastDay: number | undefined;
    for (const batch of workspace.intervals.pages(source, BATCH_SIZE)) {
      rows += ROWS_PER_BATCH + Number(lastDay === undefined);
      const over = batch.findIndex(({ start, key }) => {
        const day = Math.floor(start / DAY_MS);
        rows += (day === lastDay ? 0 : rowsOn(day)) + Number(key !== "");
        lastDay = day;
        return rows > maxRows;
      });
      if (over !== 0) yield [source, over < 0 ? batch : batch.slice(0, over)];
      if (over >= 0) return;
    }
  }
}

export function toUpload({ start, end, steps, observed, key }: Interval): Upload["intervals"][number] {
  return { start: utcText(start), end: utcText(end), steps, observedAt: utcText(observed), ...(key !== "" && { key }) };
}

export async function send(
  workspace: Workspace,
  client: SyncClient,
  destinations: readonly Destination[],
  total: number,
  maxRows = workspace.options.maxRows ?? Number.POSITIVE_INFINITY,
): Promise<SendResult> {
  const { options, clock } = workspace;
  const result: SendResult = { sent: 0, deleted: 0, refused: [] };
  const explain = (cause: unknown): never => {
    if (!(cause instanceof StepwireError)) throw cause;
    const state = `${result.sent.toLocaleString("en-US")} of ${counted(total, "interval")} are stored.`;
    const advice = "Run this again to send the rest; nothing is added twice.";
    throw new StepwireError(cause.code, `${cause.message} ${state} ${advice}`, { cause });
  };
  for (const [{ name: source, origin, verbatim, dependsOnZone }, batch] of batches(workspace, destinations, maxRows)) {
    const intervals = batch.map(toUpload);
    const traits = {
      origin,
      ...(verbatim?.excluded && { excluded: true }),
      ...(dependsOnZone && { zone: clock.zone }),
    };
    const upload = { source, intervals, ...traits };
    const { refused, deleted = 0 } = await withRetries(() => client.upload(upload, options), options).catch(explain);
    result.refused.push(
      ...refused.map(({ index, reason }) => ({ source, start: intervals[index]?.start ?? "", reason })),
    );
    result.sent += batch.length;
    result.deleted += deleted;
    options.onProgress?.("Sending", result.sent / total);
  }
  return result;
}
