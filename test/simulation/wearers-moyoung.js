// A person's Da Fit watch. It is simulated, and the person avoids the cases that docs/promises.md lists.

import { SimulatedMoyoung } from "../../dist/simulators/devices/index.js";
import { offsetMsAt } from "../../dist/sync/internal.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { Worn } from "./wearers.js";

class WatchWithDayCount extends SimulatedMoyoung {
  datesSkipped = 0;

  get clockAheadMs() {
    return super.clockAheadMs;
  }

  set clockAheadMs(aheadMs) {
    this.datesSkipped += Math.floor((Date.now() + aheadMs) / DAY) - Math.floor((Date.now() + super.clockAheadMs) / DAY);
    super.clockAheadMs = aheadMs;
  }
}

/** Steps count as reported when today's total shows them, or when they are in a past day whose date is certain. */
export class WornMoyoung extends Worn {
  /** By the watch's date: the steps that were taken, and how many of them have been shown to the agent. */
  #days = new Map();
  /** The date of the last count that came with past totals, while the agent can still close that day. */
  #openDate;
  #isOrderProved = false;
  /** False once daylight saving has moved the zone's midnight away from the watch's. */
  #keptTime = true;
  #last = { steps: 0, date: undefined };

  constructor(world) {
    const yesterdaySlot = world.luck.pick([1, 2]);
    const options = { utcOffsetMinutes: world.offsetMinutes, yesterdaySlot, packetBytes: world.luck.pick([8, 20]) };
    super("moyoung", new WatchWithDayCount(options), world);
    // This leaves the made-up past days, which must never be counted.
    this.device.reboot();
    Object.assign(this, { world, protocol: "moyoung", clock: world.luck.pick(["keep", "set"]) });
    this.device.tamper = (packets) => this.tamper(packets);
  }

  /** Rises only at the watch's midnights, since setting its clock to another date starts no new day. */
  get #date() {
    return Math.floor((Date.now() + this.device.clockAheadMs) / DAY) - this.device.datesSkipped;
  }

  get #fromMidnightMs() {
    const sinceMs = (Date.now() + this.device.clockAheadMs) % DAY;
    return Math.min(sinceMs, DAY - sinceMs);
  }

  get #isClockRight() {
    return Math.abs(this.device.clockAheadMs - offsetMsAt(Date.now(), this.world.zone)) < MINUTE;
  }

  #day(date) {
    if (!this.#days.has(date)) this.#days.set(date, { taken: 0, shown: 0 });
    return this.#days.get(date);
  }

  /** Returns how many of these steps had not been shown before. */
  #show(date, steps) {
    const day = this.#day(date);
    const added = Math.max(0, steps - day.shown);
    day.shown += added;
    return added;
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
    if (pastTotals) this.#showPastDays(date, pastTotals);
    else if (date !== this.#last.date && steps > this.#last.steps) this.#openDate = undefined;
    this.note({ reported: this.#show(date, steps) });
    this.#last = { steps, date, fromMidnightMs: this.#fromMidnightMs };
  }

  #showPastDays(date, pastTotals) {
    const { clocksJump, travelled } = this.world;
    const daysAway = date - this.#openDate;
    this.#keptTime &&= this.#isClockRight;
    const canCountDays = this.#isOrderProved && this.#keptTime && this.#fromMidnightMs > 2.5 * HOUR;
    const datesAgree = this.#keptTime || Math.min(this.#fromMidnightMs, this.#last.fromMidnightMs) > 1.5 * HOUR;
    const areCertain = !clocksJump && !travelled && datesAgree && (daysAway === 1 || (daysAway === 2 && canCountDays));
    for (const past of [date - 2, date - 1]) {
      const steps = this.#show(past, this.#day(past).taken);
      if (areCertain && past >= this.#openDate) this.note({ reported: steps });
      else this.undated += steps;
    }
    this.#isOrderProved ||= daysAway === 1 && pastTotals[0] !== pastTotals[1];
    this.#openDate = date;
  }

  survivesLoss() {
    return !this.world.travelled && this.clock === "keep" && this.#isClockRight;
  }

  onLoss() {
    [this.#openDate, this.#isOrderProved] = [undefined, false];
  }
}
