// One round of reading Google Health into the ledger.
//
// Google has no feed of changes, and a tracker may sync days late. So each half hour a round reads the minutes of today and
// yesterday, and compares the totals of the 30 days before them with the ledger's. It reads the minutes of the days that differ.
// History is the same comparison, going backwards 90 days at a time. All days here are UTC days.
//
// Each answer is stored in one transaction, and the round's progress after them all. A round that is interrupted at any point is
// simply repeated, and finds less that differs.

import { DAY_MS, floorTo, MINUTE_MS, type Span } from "../../sync/internal.js";
import type { AccountContext } from "../account/context.js";
import { nextAttemptMs } from "../delivery/back-off.js";
import { DeliveryError } from "../destinations/destination.js";
import type { Grant } from "../google/oauth.js";
import { Problem } from "../problem.js";
import type { Connection, PullState } from "./connection.js";
import { CONNECT_AGAIN } from "./failure.js";
import { HealthApi, REQUEST_GAP_MS, ROLL_UP_MS_MAX } from "./health-api.js";
import { storedStepsOn, storeMinutes } from "./minutes.js";

const PULL_EVERY_MS = 30 * MINUTE_MS;
/** How late a tracker may sync, or Google change a day. */
const COMPARED_MS = 30 * DAY_MS;
/** After a gap this long, changes may lie before the compared days, so history is compared again. */
const LONG_GAP_MS = 7 * DAY_MS;
/** A page holds at most 10,000 windows. */
const READ_MS_MAX = 6 * DAY_MS;
/**
 * The first Fitbit was sold in 2009. History is searched all the way back, because a tracker may lie unused for years, and our
 * scope does not tell when the profile was made. An empty year costs four requests.
 */
const HISTORY_START_MS = Date.UTC(2009, 0, 1);
/** No more history is started after this time, because deliveries wait for the round. */
const ROUND_MS = 5000;

/** The minutes from this time on are read in every pull. */
export function yesterdayMs(nowMs: number): number {
  return floorTo(nowMs, DAY_MS) - DAY_MS;
}

export function openApi({ platform, config }: AccountContext, { sealedGrant }: Connection): HealthApi {
  const grant = config.keys.unseal<Grant>(sealedGrant);
  if (grant) return new HealthApi(platform, config, grant);
  throw new DeliveryError("park", `Google's permission was encrypted under another SECRET_KEY. ${CONNECT_AGAIN}`);
}

/** The spans that one request each can read, newest first. */
function readsFor(daysMs: readonly number[]): Span[] {
  const reads: { start: number; end: number }[] = [];
  for (const start of daysMs.toSorted((a, b) => b - a)) {
    const last = reads.at(-1);
    if (last && last.end - start <= READ_MS_MAX) last.start = start;
    else reads.push({ start, end: start + DAY_MS });
  }
  return reads;
}

/** Another error may hold a token or a query, so only its name is kept. */
function asPullError(error: unknown): DeliveryError {
  if (error instanceof DeliveryError) return error;
  if (error instanceof Problem) return new DeliveryError("retry", error.message);
  return new DeliveryError(
    "retry",
    `Reading failed with an unexpected ${error instanceof Error ? error.name : "error"}.`,
  );
}

class Round {
  readonly progress: { pulledMs: number | null; historyMs: number | null; setAside: string | null };
  private readonly startMs: number;

  constructor(
    private readonly context: AccountContext,
    private readonly connection: Connection,
  ) {
    const { pulledMs, historyMs, setAside } = connection;
    this.progress = { pulledMs, historyMs, setAside };
    this.startMs = context.platform.now();
  }

  async run(): Promise<void> {
    const api = openApi(this.context, this.connection);
    const { pulledMs, historyMs, dueMs } = this.connection;
    // Rounds of history follow each other at once. A due time of 0 means that the user asked for this round.
    const isFresh = pulledMs !== null && this.startMs < pulledMs + PULL_EVERY_MS;
    if (!isFresh || historyMs === null || dueMs === 0) await this.readRecentDays(api);
    await this.readHistory(api);
  }

  private async readRecentDays(api: HealthApi): Promise<void> {
    const { progress, startMs } = this;
    const start = yesterdayMs(startMs);
    await this.readMinutes(api, { start, end: floorTo(startMs, MINUTE_MS) });
    const compared = { start: start - COMPARED_MS, end: start };
    for (const span of await this.differing(api, compared)) await this.readMinutes(api, span);
    const isAfterGap = progress.pulledMs === null || startMs - progress.pulledMs > LONG_GAP_MS;
    if (isAfterGap) progress.historyMs = compared.start;
    progress.pulledMs = startMs;
  }

  private async readHistory(api: HealthApi): Promise<void> {
    const { progress } = this;
    const hasTime = (): boolean => this.context.platform.now() < this.startMs + ROUND_MS;
    while (progress.historyMs !== null && hasTime()) {
      const start = Math.max(HISTORY_START_MS, progress.historyMs - ROLL_UP_MS_MAX);
      // The first read does not depend on the time, so that a slow Google cannot keep every round from making progress.
      for (const [index, span] of (await this.differing(api, { start, end: progress.historyMs })).entries()) {
        if (index > 0 && !hasTime()) return;
        await this.readMinutes(api, span);
        if (span.start > start) progress.historyMs = span.start;
      }
      progress.historyMs = start > HISTORY_START_MS ? start : null;
    }
  }

  /** Spans that cover the days whose total at Google is not the ledger's. */
  private async differing(api: HealthApi, days: Span): Promise<Span[]> {
    const totals = [...(await api.rollUp(days, DAY_MS))];
    this.requireConnected();
    const { context, connection } = this;
    return readsFor(
      totals.flatMap(([dayMs, steps]) => (steps === storedStepsOn(context, connection.source, dayMs) ? [] : dayMs)),
    );
  }

  private async readMinutes(api: HealthApi, span: Span): Promise<void> {
    const minutes = await api.rollUp(span, MINUTE_MS);
    this.requireConnected();
    this.progress.setAside = storeMinutes(this.context, this.connection, span, minutes) ?? this.progress.setAside;
  }

  private requireConnected(): void {
    if (!this.context.googleHealth.isCurrent(this.connection)) throw new Error("The connection has ended.");
  }
}

function stateAfter(
  before: Connection,
  { progress }: Round,
  failure: DeliveryError | undefined,
  nowMs: number,
): PullState {
  if (failure === undefined) {
    const dueMs = progress.historyMs === null ? (progress.pulledMs ?? nowMs) + PULL_EVERY_MS : nowMs + REQUEST_GAP_MS;
    return { ...progress, dueMs, parked: 0, failures: 0, failingMs: null, problem: null };
  }
  // A long history may meet many failures. The pause grows only while there is no progress between them.
  const { failures, failingMs } = progress.historyMs === before.historyMs ? before : { failures: 0, failingMs: null };
  return {
    ...progress,
    dueMs: nextAttemptMs(failures, failure, nowMs),
    parked: failure.action === "park" ? 1 : 0,
    failures: failures + 1,
    failingMs: failingMs ?? nowMs,
    problem: failure.message,
  };
}

/** A failure becomes the connection's state, and is not thrown. */
export async function pullRound(context: AccountContext): Promise<void> {
  const { platform, googleHealth } = context;
  const connection = googleHealth.get();
  if (connection === undefined) return;
  const round = new Round(context, connection);
  const failure = await round.run().then(() => undefined, asPullError);
  if (googleHealth.isCurrent(connection)) googleHealth.save(stateAfter(connection, round, failure, platform.now()));
}
