// Fast conversions between instants and a zone's local time, for millions of rows. Temporal is slow,
// so offsets are cached for each day, and for each quarter-hour on a day when the offset changes.

import { DAY_MS, MINUTE_MS, QUARTER_MS } from "./dates.js";
import { floorTo, offsetMsAt, utcText } from "./days.js";

export function offsetText(offsetMs: number): string {
  return `${offsetMs < 0 ? "-" : "+"}${utcText(Math.abs(offsetMs)).slice(11, 16)}`;
}

/** A "clock time" is what the zone's clocks show, counted in milliseconds as if it were UTC. */
export class ZoneClock {
  readonly #offsets = new Map<number, number>();

  constructor(readonly zone: string) {}

  offsetAt(ms: number): number {
    return this.#constantOffset(ms, DAY_MS) ?? this.#constantOffset(ms, QUARTER_MS) ?? offsetMsAt(ms, this.zone);
  }

  /** The zone's date, in days since 1970. */
  dayAt(ms: number): number {
    return Math.floor((ms + this.offsetAt(ms)) / DAY_MS);
  }

  /** A repeated clock time has two instants, the earlier first. A skipped one is moved forward by the length of the gap. */
  instantsOf(clockMs: number): [number] | [number, number] {
    const [before, after] = [clockMs - this.offsetAt(clockMs - DAY_MS), clockMs - this.offsetAt(clockMs + DAY_MS)];
    const fits = (ms: number): boolean => ms + this.offsetAt(ms) === clockMs;
    if (before === after || !fits(after)) return [before];
    return fits(before) ? [before, after] : [after];
  }

  /** RFC 3339. That format cannot hold the seconds of an offset, so they are dropped. */
  format(ms: number): string {
    const offsetMs = floorTo(this.offsetAt(ms), MINUTE_MS);
    return utcText(ms + offsetMs).replace(/(\.000)?Z/, offsetText(offsetMs));
  }

  #constantOffset(ms: number, unitMs: number): number | undefined {
    const start = floorTo(ms, unitMs);
    const offsetMs = this.#cachedOffset(start);
    return offsetMs === this.#cachedOffset(start + unitMs) ? offsetMs : undefined;
  }

  #cachedOffset(ms: number): number {
    let offsetMs = this.#offsets.get(ms);
    if (offsetMs === undefined) {
      offsetMs = offsetMsAt(ms, this.zone);
      this.#offsets.set(ms, offsetMs);
    }
    return offsetMs;
  }
}
