// Reads the history that a Bangle.js keeps in its Health app: through the console, or else through Android Integration.
//
// The watch has one slot for each ten minutes of its local clock. It writes a slot once, when those ten minutes end, and
// records no UTC offset. So a bucket's key is its local date and time, and its offset is an assumption.

import { StepwireError } from "../../../common/index.js";
import { AsyncBuffer } from "../../async-buffer.js";
import { requestWhole } from "../conversation.js";
import type { Bucket, BucketBatch, Reader, Reading, Visit } from "../reader.js";
import { batteryIn, fetchRows, type Row } from "./android.js";
import { BLOCK_MS, DAY_MS, MINUTE_MS, startOfDay } from "./blocks.js";
import { isFromConsole, type Status, WatchConsole } from "./console.js";
import { Uart } from "./uart.js";

const FIRST_READ_DAYS = 100;
/** The watch never removes a month. This is how far back a read goes after a long absence. */
const DAYS_KEPT = 366;
/** The first Bangle.js is from 2019. A clock that shows an earlier time has started again from 1970. */
const EARLIEST_TRUE_MS = Date.UTC(2019, 0);
/** A block that started this long ago has been written, if it ever will be. */
const SETTLED_MS = 2 * BLOCK_MS;
/** Whatever zone the watch has had since the cursor, its clock showed no time earlier than the cursor with this offset. */
const WESTMOST_OFFSET_MS = -12 * 60 * MINUTE_MS;
/** The watch tells its time in whole seconds. */
const CLOCK_RESOLUTION_MS = 1000;
/** A shorter read shows no progress. */
const LONG_READ_MS = 4 * DAY_MS;
/** These errors from setting the clock do not fail the visit. */
const CLOCK_NOT_SET_CODES = ["UNSUPPORTED", "TIMEOUT", "CORRUPT_REPLY"];

type WatchTime = Pick<Status, "nowMs" | "utcOffsetMinutes">;

/** The cursor, unless it is from a clock that had been reset and has since been set. */
function usableSinceMs({ sinceMs }: Visit, nowMs: number): number | undefined {
  if (sinceMs === undefined || (sinceMs < EARLIEST_TRUE_MS && nowMs >= EARLIEST_TRUE_MS)) return undefined;
  return Math.max(sinceMs, nowMs - DAYS_KEPT * DAY_MS);
}

function todayOf({ nowMs, utcOffsetMinutes }: WatchTime): number {
  return startOfDay(nowMs + utcOffsetMinutes * MINUTE_MS);
}

function startMsOf({ clockMs, utcOffsetMinutes = 0 }: Bucket): number {
  return clockMs - utcOffsetMinutes * MINUTE_MS;
}

/**
 * A watch that has the zone's offset now is assumed to have followed the zone's daylight saving. Any other watch is
 * assumed to have had its present offset all along. Of an hour that repeats, the watch keeps the first pass.
 */
function offsetMinutesAt(clockMs: number, watch: WatchTime, visit: Visit): number {
  if (watch.utcOffsetMinutes !== visit.utcOffsetMinutesAt(watch.nowMs)) return watch.utcOffsetMinutes;
  const [before, after] = [visit.utcOffsetMinutesAt(clockMs - DAY_MS), visit.utcOffsetMinutesAt(clockMs + DAY_MS)];
  const fits = (offset: number): boolean => visit.utcOffsetMinutesAt(clockMs - offset * MINUTE_MS) === offset;
  return before !== after && !fits(before) && fits(after) ? after : before;
}

function progressAt(doneMs: number, fromMs: number, toMs: number): Reading[] {
  const fraction = Math.min(1, Math.max(0, (doneMs - fromMs) / (toMs - fromMs)));
  return toMs - fromMs > LONG_READ_MS ? [{ kind: "progress", fraction }] : [];
}

/** One visit to a watch. */
class WatchReader {
  private readonly uart: Uart;
  private readonly console: WatchConsole;
  private batteryPercent: number | undefined;
  private hasHeardConsole = false;

  constructor(private readonly visit: Visit) {
    this.uart = new Uart(visit, (line) => {
      this.batteryPercent = batteryIn(line) ?? this.batteryPercent;
      this.hasHeardConsole ||= isFromConsole(line);
    });
    this.console = new WatchConsole(this.uart);
  }

  async *read(): AsyncGenerator<Reading> {
    const { visit } = this;
    try {
      const isClockDue = await visit.isClockDue();
      await this.uart.open();
      const status = yield* requestWhole("Its clock", () => this.console.status(), visit.signal);
      yield* status ? this.readByConsole(status, isClockDue) : this.readByAndroid();
      yield { kind: "battery", percent: status?.batteryPercent ?? this.batteryPercent };
      if (isClockDue) yield* this.setClock(status !== undefined);
    } finally {
      this.uart.close();
    }
  }

  private async *readByConsole(watch: WatchTime, isClockDue: boolean): AsyncGenerator<Reading> {
    const { visit } = this;
    const { nowMs, utcOffsetMinutes } = watch;
    const startedMs = visit.uptimeMs();
    if (nowMs < EARLIEST_TRUE_MS) yield* this.readFromBeforeReset(utcOffsetMinutes);
    yield { kind: "clock", clockMs: nowMs + utcOffsetMinutes * MINUTE_MS, utcOffsetMinutes };
    yield* this.readDays(watch, usableSinceMs(visit, nowMs));
    if (!isClockDue) return;
    // A block that has ended meanwhile has a time of the old clock, so it must be read before that clock is changed.
    const laterMs = nowMs + visit.uptimeMs() - startedMs;
    const hasBlockEnded = Math.floor((laterMs + CLOCK_RESOLUTION_MS) / BLOCK_MS) > Math.floor(nowMs / BLOCK_MS);
    if (hasBlockEnded) yield* this.readDays({ nowMs: laterMs, utcOffsetMinutes }, nowMs - SETTLED_MS);
  }

  /**
   * A flat battery resets the clock to 1970, and the watch then writes into that year. Its older rows have true dates.
   * They come before the "clock" reading, which would make the program correct them, and they leave the cursor alone.
   */
  private async *readFromBeforeReset(utcOffsetMinutes: number): AsyncGenerator<Reading> {
    const [nowMs, sinceMs = EARLIEST_TRUE_MS] = [this.visit.nowMs(), this.visit.sinceMs];
    if (Math.min(nowMs, sinceMs) < EARLIEST_TRUE_MS) return;
    for await (const reading of this.readDays({ nowMs, utcOffsetMinutes }, usableSinceMs(this.visit, nowMs))) {
      yield reading.kind === "buckets" ? { ...reading, cursorMs: undefined } : reading;
    }
  }

  private async *readDays(watch: WatchTime, sinceMs: number | undefined): AsyncGenerator<Reading> {
    const { visit } = this;
    const todayMs = todayOf(watch);
    const wantedMs = sinceMs === undefined ? todayMs - FIRST_READ_DAYS * DAY_MS : sinceMs + WESTMOST_OFFSET_MS;
    const fromMs = Math.min(todayMs, startOfDay(Math.max(wantedMs, WESTMOST_OFFSET_MS)));
    let cursorMs = sinceMs ?? Number.NEGATIVE_INFINITY;
    for (let nextMs = fromMs; nextMs <= todayMs; ) {
      const what = `Its history from ${new Date(nextMs).toISOString().slice(0, 10)}`;
      const day = yield* requestWhole(what, () => this.console.firstDay(nextMs, todayMs), visit.signal);
      const bucketAt = (clockMs: number, steps = 0): Bucket => ({
        ...{ clockMs, steps, lengthMs: BLOCK_MS },
        utcOffsetMinutes: offsetMinutesAt(clockMs, watch, visit),
      });
      // After travel west, the newest rows are ahead of the clock. They wait until it has reached them, and the watch
      // records nothing else for that time.
      const buckets = day.blocks
        .map(({ clockMs, steps }) => bucketAt(clockMs, steps))
        .filter((bucket) => startMsOf(bucket) <= watch.nowMs);
      nextMs = day.clockMs + DAY_MS;
      const settledMs = Math.min(startMsOf(bucketAt(nextMs)), watch.nowMs - SETTLED_MS);
      const ends = buckets.map((bucket) => startMsOf(bucket) + BLOCK_MS);
      cursorMs = Math.min(watch.nowMs, Math.max(cursorMs, settledMs, ...ends));
      yield { kind: "buckets", buckets, cursorMs, daysKept: DAYS_KEPT };
      yield* progressAt(nextMs, fromMs, todayMs + DAY_MS);
    }
  }

  /**
   * This way tells neither the watch's time nor its offset, so both are assumed to be the host's. If the offset is not,
   * the rows have their true times but other keys than before. So no row from before the cursor is yielded again.
   */
  private async *readByAndroid(): AsyncGenerator<Reading> {
    const { visit } = this;
    const nowMs = visit.nowMs();
    if (nowMs < EARLIEST_TRUE_MS) {
      const message =
        "The watch's console does not answer, and without it this machine must know the date. Set its clock.";
      throw new StepwireError("WRONG_TIME", message);
    }
    const utcOffsetMinutes = visit.utcOffsetMinutesAt(nowMs);
    const offsetMs = utcOffsetMinutes * MINUTE_MS;
    const firstDayMs = todayOf({ nowMs, utcOffsetMinutes }) - FIRST_READ_DAYS * DAY_MS;
    const sinceMs = usableSinceMs(visit, nowMs) ?? firstDayMs - offsetMs;
    // If the watch has gone over to summer time since the cursor, the times of its older rows have moved back. It then
    // has no row in the hour that it skipped.
    const skippedMs = Math.max(0, offsetMs - visit.utcOffsetMinutesAt(sinceMs) * MINUTE_MS);
    const isInSkippedHour = ({ startMs }: Row): boolean =>
      visit.utcOffsetMinutesAt(startMs) < visit.utcOffsetMinutesAt(startMs + skippedMs);
    const rows = yield* this.fetchWithProgress(sinceMs - skippedMs, nowMs);
    const fromMs = skippedMs > 0 && !rows.some(isInSkippedHour) ? sinceMs - skippedMs : sinceMs;
    // The cursor follows the rows and not the clock, because some versions send today's rows only after midnight UTC.
    const batches = new Map<number, BucketBatch & { buckets: Bucket[] }>();
    for (const { startMs, steps } of rows.filter((row) => row.startMs >= fromMs && row.startMs <= nowMs)) {
      const clockMs = startMs + offsetMs;
      const { buckets = [] } = batches.get(startOfDay(clockMs)) ?? {};
      if (steps > 0) buckets.push({ clockMs, steps, lengthMs: BLOCK_MS, utcOffsetMinutes });
      batches.set(startOfDay(clockMs), { kind: "buckets", buckets, cursorMs: startMs + BLOCK_MS, daysKept: DAYS_KEPT });
    }
    yield* batches.values();
    if (rows.some(({ startMs }) => startMs > nowMs + DAY_MS)) {
      const message =
        "It has steps from more than a day ahead, which were not stored. Check its clock and this machine's.";
      yield { kind: "problem", error: new StepwireError("BAD_VALUE", message) };
    }
  }

  /** One transfer can take minutes, so its progress is yielded while it runs. */
  private async *fetchWithProgress(fromMs: number, nowMs: number): AsyncGenerator<Reading, Row[]> {
    const readings = new AsyncBuffer<Reading>({ overflow: "dropOldest" }, () => {});
    let shownDayMs = fromMs;
    const onRow = ({ startMs }: Row): void => {
      if (startOfDay(startMs) <= shownDayMs) return;
      shownDayMs = startOfDay(startMs);
      for (const progress of progressAt(startMs, fromMs, nowMs)) readings.put(progress);
    };
    const attempts = requestWhole(
      "Its history",
      () => fetchRows(this.uart, { fromMs, nowMs }, onRow),
      this.visit.signal,
    );
    const fetching = (async () => {
      for (let next = await attempts.next(); ; next = await attempts.next()) {
        if (next.done) return next.value;
        readings.put(next.value);
      }
    })();
    void fetching.catch(() => {}).then(() => readings.end());
    yield* readings;
    const rows = await fetching;
    // The console knows the watch's offset, so it is worth waiting for.
    if (this.hasHeardConsole)
      throw new StepwireError("TIMEOUT", "The watch was too busy to answer in time. Try again.");
    if (rows) return rows;
    const advice =
      'On the watch, switch on "Programmable" in Settings > Bluetooth, or install "Android Integration" 0.31 or later.';
    throw new StepwireError("TIMEOUT", `The watch does not answer. ${advice}`);
  }

  private async *setClock(hasConsole: boolean): AsyncGenerator<Reading> {
    const { visit } = this;
    try {
      if (!hasConsole) throw new StepwireError("UNSUPPORTED", 'Its clock can be set only while "Programmable" is on.');
      await visit.setClock((time) => this.console.setClock(time));
    } catch (error) {
      if (!(error instanceof StepwireError && CLOCK_NOT_SET_CODES.includes(error.code))) throw error;
      yield { kind: "problem", error };
    }
  }
}

export const banglejs: Reader = {
  name: "banglejs",
  description: "Bangle.js 2",
  // Its service is not listed, because many other devices have the Nordic UART too.
  deviceNames: ["Bangle.js"],
  canSetClock: true,
  read: (visit) => new WatchReader(visit).read(),
};
