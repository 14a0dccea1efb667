// A person's Da Fit watch. It is simulated, and the person avoids the cases that docs/promises.md lists.

import { SimulatedMoyoung } from "../../dist/simulators/devices/index.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { Worn } from "./wearers.js";

/** Steps count as reported when today's total shows them, or when they are in a past day whose date is certain. */
export class WornMoyoung extends Worn {
  /** By the watch's date: the steps that were taken, and how many of them have been reported. */
  #days = new Map();
  /** The date of the last count that came with past totals, while the agent can still close that day. */
  #openDate;
  #isOrderProved = false;
  #last = { steps: 0, date: undefined };

  constructor(world) {
    const yesterdaySlot = world.luck.pick([1, 2]);
    const options = { utcOffsetMinutes: world.offsetMinutes, yesterdaySlot, packetBytes: world.luck.pick([8, 20]) };
    super("moyoung", new SimulatedMoyoung(options), world);
    // This leaves the made-up past days, which must never be counted.
    this.device.reboot();
    Object.assign(this, { world, protocol: "moyoung", clock: world.luck.pick(["keep", "set"]) });
    this.device.tamper = (packets) => this.tamper(packets);
  }

  get #date() {
    return Math.floor((Date.now() + this.device.clockAheadMs) / DAY);
  }

  get #fromMidnightMs() {
    const sinceMs = (Date.now() + this.device.clockAheadMs) % DAY;
    return Math.min(sinceMs, DAY - sinceMs);
  }

  #day(date) {
    if (!this.#days.has(date)) this.#days.set(date, { taken: 0, reported: 0 });
    return this.#days.get(date);
  }

  #report(date, steps) {
    const day = this.#day(date);
    this.note({ reported: Math.max(0, steps - day.reported) });
    day.reported = Math.max(day.reported, steps);
  }

  /** After days away, the person resets the watch unless its past days are sure to be certain. */
  async connect() {
    const link = await super.connect();
    const { world } = this;
    const daysAway = this.#date - this.#openDate;
    const clocksAreRight = !world.clocksJump && !world.travelled && this.#fromMidnightMs > 2.5 * HOUR;
    if (!(daysAway > 1) || (daysAway === 2 && this.#isOrderProved && clocksAreRight)) return link;
    this.device.reboot({ factoryReset: true });
    this.#days.delete(this.#date);
    this.#openDate = undefined;
    return super.connect();
  }

  walk(steps) {
    if (this.#fromMidnightMs < 5 * MINUTE) return;
    const day = this.#day(this.#date);
    // Two days with the same total look like one.
    const taken = steps + Number([this.#last.steps, this.#day(this.#date - 1).taken].includes(day.taken + steps));
    day.taken += taken;
    this.note({ taken });
    this.device.walk(taken);
  }

  onStored(steps, { pastTotals }) {
    const date = this.#date;
    if (pastTotals) {
      for (let past = this.#openDate; past < date; past++) this.#report(past, this.#day(past).taken);
      this.#isOrderProved ||= date === this.#openDate + 1 && pastTotals[0] !== pastTotals[1];
      this.#openDate = date;
    } else if (date !== this.#last.date && steps > this.#last.steps) this.#openDate = undefined;
    this.#report(date, steps);
    this.#last = { steps, date };
  }

  survivesLoss() {
    return !this.world.travelled && this.clock === "keep";
  }

  onLoss() {
    [this.#openDate, this.#isOrderProved] = [undefined, false];
  }
}
