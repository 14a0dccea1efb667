// Uploads the intervals of an import, and estimates beforehand how many row writes that takes.

import { counted, retry, StepwireError } from "../../common/index.js";
import type { DestinationStatus, SyncClient, Upload } from "../../sync/index.js";
import { DAY_MS, SNAPSHOT_PERIOD_MS, utcText } from "../../sync/internal.js";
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
/** A snapshot is marked as stale and then saved, each time with an entry of its index. Most ledgers have none. */
const ROWS_PER_SNAPSHOT = 4;

export interface Cost {
  readonly intervals: number;
  /** An upper estimate of the row writes that Cloudflare bills. */
  readonly rows: number;
  /** How many days each destination will be sent. */
  readonly backlog: readonly { readonly kind: string; readonly days: number }[];
}

export interface SendResult {
  /** An upper estimate of the row writes that were used. */
  readonly rows: number;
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

function receiversOn(day: number, source: ImportSource, destinations: readonly Destination[]): Destination[] {
  return destinations.filter((destination) => isSentTo(source, destination) && covers(destination, day));
}

/**
 * The rows for a source's UTC day, without its keys. All the intervals that start in that day share one row.
 * `lastDay` is the day that was counted before it, and is undefined for the source's first.
 */
function rowsOfDay(day: number, lastDay: number | undefined, receivers: number): number {
  const blockOf = (each: number): number => Math.floor((each * DAY_MS) / SNAPSHOT_PERIOD_MS);
  const isNewBlock = lastDay === undefined || blockOf(day) !== blockOf(lastDay);
  const sourceRows = Number(lastDay === undefined);
  return 1 + sourceRows + (isNewBlock ? ROWS_PER_SNAPSHOT : 0) + ROWS_PER_DESTINATION_DAY * receivers;
}

export function costOf({ sources, intervals: store }: Workspace, destinations: readonly Destination[]): Cost {
  let [intervals, rows] = [0, 0];
  const backlogs = new Map(destinations.map((destination) => [destination, new Set<number>()]));
  for (const source of sources) {
    const days = store.daysOf(source);
    const count = days.reduce((sum, day) => sum + day.intervals, 0);
    for (const [index, { day, keys }] of days.entries()) {
      const receivers = receiversOn(day, source, destinations);
      rows += keys + rowsOfDay(day, days[index - 1]?.day, receivers.length);
      for (const receiver of receivers) backlogs.get(receiver)?.add(day);
    }
    intervals += count;
    rows += ROWS_PER_BATCH * Math.ceil(count / BATCH_SIZE);
  }
  const backlog = [...backlogs].map(([{ kind }, days]) => ({ kind, days: days.size })).filter(({ days }) => days > 0);
  return { intervals, rows, backlog };
}

/** Keeps one run within its limit of row writes. */
class RowBudget {
  used = 0;
  readonly #lastDays = new Map<ImportSource, number | undefined>();

  constructor(
    private readonly maxRows: number,
    private readonly destinations: readonly Destination[],
  ) {}

  /**
   * Returns the first intervals that fit, and a function to call if the ledger stores any of them. A run's first
   * interval always fits, so that every run makes progress.
   */
  plan(source: ImportSource, intervals: readonly Interval[]): { batch: Interval[]; charge(): void } {
    const batch: Interval[] = [];
    let [rows, lastDay] = [ROWS_PER_BATCH, this.#lastDays.get(source)];
    for (const interval of intervals) {
      const day = Math.floor(interval.start / DAY_MS);
      const dayRows = day === lastDay ? 0 : rowsOfDay(day, lastDay, receiversOn(day, source, this.destinations).length);
      const more = dayRows + Number(interval.key !== "");
      const isFirst = this.used === 0 && batch.length === 0;
      if (this.used + rows + more > this.maxRows && !isFirst) break;
      batch.push(interval);
      [rows, lastDay] = [rows + more, day];
    }
    const charge = (): void => {
      this.used += rows;
      this.#lastDays.set(source, lastDay);
    };
    return { batch, charge };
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
  const result: SendResult = { rows: 0, sent: 0, deleted: 0, refused: [] };
  const explain = (cause: unknown): never => {
    if (!(cause instanceof StepwireError)) throw cause;
    const state = `${result.sent.toLocaleString("en-US")} of ${counted(total, "interval")} are stored.`;
    const advice = "Run this again to send the rest; nothing is added twice.";
    throw new StepwireError(cause.code, `${cause.message} ${state} ${advice}`, { cause });
  };
  /** Resolves to whether the ledger stored any of the intervals. */
  async function upload({ name: source, origin, verbatim, dependsOnZone }: ImportSource, batch: readonly Interval[]) {
    const intervals = batch.map(toUpload);
    const traits = {
      origin,
      ...(verbatim?.excluded && { excluded: true }),
      ...(dependsOnZone && { zone: clock.zone }),
    };
    const body = { source, intervals, ...traits };
    const { refused, deleted = 0 } = await withRetries(() => client.upload(body, options), options).catch(explain);
    result.refused.push(
      ...refused.map(({ index, reason }) => ({ source, start: intervals[index]?.start ?? "", reason })),
    );
    result.sent += batch.length;
    result.deleted += deleted;
    options.onProgress?.("Sending", result.sent / total);
    return deleted + refused.length < batch.length;
  }

  const budget = new RowBudget(maxRows, destinations);
  for (const source of workspace.sources) {
    for (const page of workspace.intervals.pages(source, BATCH_SIZE)) {
      while (page.length > 0) {
        const { batch, charge } = budget.plan(source, page);
        if (batch.length === 0) return { ...result, rows: budget.used };
        page.splice(0, batch.length);
        // Every run sends the deleted and refused intervals again. If they were charged, no run would get past them.
        if (await upload(source, batch)) charge();
      }
    }
  }
  return { ...result, rows: budget.used };
}
