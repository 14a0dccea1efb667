// A made-up band and its reader, written as a user outside the project would. The reader takes the records straight from
// the band, since these tests are about what the agent does with them.

import { SimulatedLink } from "../../dist/simulators/devices/index.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";

const floorTo = (ms, unitMs) => Math.floor(ms / unitMs) * unitMs;

export class Band {
  /** Pairs of a start by the band's clock and a count, in the order of writing. */
  records = [];
  aheadMs = 0;
  /** The `sinceMs` of each visit. */
  asked = [];
  /** How many batches it sends before its link breaks. */
  batchesLeft = Number.POSITIVE_INFINITY;

  /**
   * `repeats` says what becomes of a time that the clock shows twice: the band "adds" to the old record, or "appends" a
   * second one. With `localOffsetMinutes`, the buckets have no zone.
   */
  constructor({ bucketMs = MINUTE, showsClock = true, repeats = "adds", localOffsetMinutes, identity } = {}) {
    Object.assign(this, { bucketMs, showsClock, repeats, localOffsetMinutes, identity });
  }

  get total() {
    return this.records.reduce((sum, [, steps]) => sum + steps, 0);
  }

  get #offsetMs() {
    return (this.localOffsetMinutes ?? 0) * MINUTE;
  }

  get clockMs() {
    return Date.now() + this.aheadMs + this.#offsetMs;
  }

  walk(steps) {
    const startMs = floorTo(this.clockMs, this.bucketMs);
    const record = this.records.slice(this.repeats === "adds" ? 0 : -1).findLast(([ms]) => ms === startMs);
    if (record) record[1] += steps;
    else this.records.push([startMs, steps]);
  }

  /** Fills the days before now with one record in every `everyMs`, each with its own count. */
  fill(days, everyMs) {
    const endMs = floorTo(this.clockMs, this.bucketMs);
    for (let ms = endMs - days * DAY; ms < endMs; ms += everyMs) this.records.push([ms, 1 + ((ms / MINUTE) % 199)]);
    return this;
  }

  connect() {
    return Object.assign(new SimulatedLink(() => ({})), { band: this, identity: this.identity });
  }

  /** One batch for each day that has records. The cursor stays before the bucket that is still growing. */
  *batchesSince(sinceMs) {
    const { bucketMs: lengthMs, localOffsetMinutes } = this;
    const zone = localOffsetMinutes === undefined && { utcOffsetMinutes: 0 };
    const presentMs = floorTo(this.clockMs, lengthMs);
    const days = new Map([[floorTo(presentMs, DAY), []]]);
    // A local clock may have had a lower offset when the cursor was stored.
    const fromMs = (sinceMs ?? 0) + (zone ? 0 : this.#offsetMs - HOUR);
    for (const [clockMs, steps] of this.records.filter(([ms]) => ms >= fromMs)) {
      const dayMs = floorTo(clockMs, DAY);
      if (!days.has(dayMs)) days.set(dayMs, []);
      days.get(dayMs).push({ clockMs, lengthMs, steps, ...zone });
    }
    for (const [dayMs, buckets] of [...days].sort(([a], [b]) => a - b)) {
      const endMs = dayMs === floorTo(presentMs, DAY) ? presentMs : dayMs + DAY;
      yield { kind: "buckets", buckets, cursorMs: endMs - this.#offsetMs };
    }
  }
}

export const bandReader = {
  name: "my-band",
  canSetClock: true,
  async *read(visit) {
    const { band } = visit.link;
    if (band.showsClock) yield { kind: "clock", clockMs: band.clockMs, utcOffsetMinutes: band.localOffsetMinutes ?? 0 };
    const isClockDue = await visit.isClockDue();
    band.asked.push(visit.sinceMs);
    const batches = [...band.batchesSince(visit.sinceMs)];
    for (const [index, batch] of batches.entries()) {
      if (band.batchesLeft-- <= 0) throw new Error("The link broke.");
      yield batch;
      yield { kind: "progress", fraction: (index + 1) / batches.length };
    }
    if (isClockDue) await visit.setClock(async () => Object.assign(band, { aheadMs: 0 }));
  },
};
