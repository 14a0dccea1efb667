// Applies the check of pace in sync/counts/ to a file: how much time a row had, and whether the file holds steps at all.

import { DAY_MS, isPossiblePace, MINUTE_MS } from "../../sync/internal.js";

/** Bounds the memory. By then the rows have shown whether they are regular. */
const WAITING_MAX = 10_000;
/** A table by the minute may leave out the minutes with no steps, so many of its gaps are longer. */
const REGULAR_SHARE = 1 / 4;
/** Fewer regular gaps may be chance, as in a list of walks. */
const REGULAR_GAPS_MIN = 3;

/** Counts one file's rows that have steps. If most are impossible, the others are not steps either. */
export class PaceTally {
  #rows = 0;
  #impossible = 0;
  #mostPerMinute = 0;

  addPossible(): void {
    this.#rows++;
  }

  addImpossible(steps: number, lengthMs: number): void {
    this.#rows++;
    this.#impossible++;
    this.#mostPerMinute = Math.max(this.#mostPerMinute, steps / Math.max(1, lengthMs / MINUTE_MS));
  }

  /** Why the file must be refused, if it must. */
  get problem(): string | undefined {
    if (2 * this.#impossible <= this.#rows) return undefined;
    const [impossible, rows, pace] = [this.#impossible, this.#rows, this.#mostPerMinute].map((count) =>
      Math.round(count).toLocaleString("en-US"),
    );
    const which = this.#rows === 1 ? "its one count is" : `${impossible} of its ${rows} counts are`;
    return `${which} more than anyone can walk in the time, at up to ${pace} steps a minute`;
  }
}

interface Sample {
  readonly start: number;
  readonly steps: number;
  /** The time to the farther of the rows before and after it. */
  roomMs: number;
}

/**
 * A sample has no end, so the rows around it must show how much time it had. In a regular table, such as one by the
 * minute, it had one period. In a list of walks, or a log that a watch writes whenever it is in range, it had the time
 * to its farther neighbour. A count that needs more than a minute therefore waits here until the rows are known.
 */
export class SampleSpacing {
  #waiting: Sample[] = [];
  #last: Sample | undefined;
  #gaps = 0;
  /** How many of the gaps are exactly one period. */
  #regularGaps = 0;
  #periodMs = DAY_MS;

  constructor(private readonly onSettled: (start: number, steps: number, lengthMs: number) => void) {}

  /** `periodMs` is the length of a sample, as far as the rows up to this one show it. */
  add(start: number, steps: number, periodMs: number): void {
    if (periodMs !== this.#periodMs) [this.#periodMs, this.#regularGaps] = [periodMs, 0];
    const last = this.#last;
    const gapMs = last ? Math.abs(start - last.start) : DAY_MS;
    if (last && gapMs > 0) {
      last.roomMs = Math.max(last.roomMs, gapMs);
      this.#gaps++;
      if (gapMs === periodMs) this.#regularGaps++;
    }
    if (this.#waiting.length === WAITING_MAX) this.#settle();
    // Rows with the same time have the same neighbours.
    this.#last = { start, steps, roomMs: gapMs || (last?.roomMs ?? 0) };
    if (isPossiblePace(steps, MINUTE_MS)) this.onSettled(start, steps, MINUTE_MS);
    else this.#waiting.push(this.#last);
  }

  finish(): void {
    if (this.#last) this.#last.roomMs = DAY_MS;
    this.#settle();
  }

  #settle(): void {
    const periodMs = this.#periodMs;
    // In a list of walks, few gaps are regular and many counts need more than a minute.
    const [regular, gaps] = [this.#regularGaps, this.#gaps];
    const mayBeWalks = regular < REGULAR_GAPS_MIN && 2 * regular <= gaps && 2 * this.#waiting.length > gaps;
    const isRegular = regular > 0 && regular >= REGULAR_SHARE * gaps && !mayBeWalks;
    for (const { start, steps, roomMs } of this.#waiting) {
      this.onSettled(start, steps, isRegular ? periodMs : Math.max(periodMs, Math.min(roomMs, DAY_MS)));
    }
    this.#waiting = [];
  }
}
