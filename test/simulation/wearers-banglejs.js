// A person with a simulated Bangle.js.

import { SimulatedBangle } from "../../dist/simulators/devices/index.js";
import { offsetMsAt } from "../../dist/sync/internal.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { Worn } from "./wearers.js";

/** Steps count as reported once they are in the watch's files. It loses those of a local time that repeats. */
export class WornBangle extends Worn {
  protocol = "banglejs";
  #clockChanged = false;
  #hasBeenRead = false;
  #totalAtVisit = 0;
  #noConsoleUntilMs = 0;

  constructor(world) {
    const { luck, offsetMinutes, zone } = world;
    const format = luck.pick(["HEALTH1", "HEALTH2"]);
    super("bangle", new SimulatedBangle({ utcOffsetMinutes: offsetMinutes, history: false, format }), world);
    this.world = world;
    this.clock = luck.pick(["keep", "set"]);
    this.device.tamper = (packets) => this.#tamper(packets);
    // Without the console, the watch must have the agent's offset and the right time.
    const mayHaveNoConsole = !world.clocksJump && offsetMsAt(Date.now() + 8 * DAY, zone) === offsetMinutes * MINUTE;
    luck.every(2 * DAY, () => {
      if (!mayHaveNoConsole || !luck.strikes("Bangle.js not programmable")) return;
      this.#noConsoleUntilMs = Date.now() + luck.between(HOUR, 3 * DAY);
    });
  }

  async connect() {
    const { device, luck, world } = this;
    if (device.forbidden.length > 0) world.failure ??= new Error(`The Bangle.js was sent ${device.forbidden[0]}`);
    device.programmable = luck.calm || world.travelled === true || Date.now() >= this.#noConsoleUntilMs;
    this.#totalAtVisit = device.total;
    return super.connect();
  }

  walk(steps) {
    this.device.walk(steps);
    this.note({ taken: steps });
    // A change of the clock can make a block last up to twice as long.
    setTimeout(() => this.note({ reported: this.device.total - this.reported }), 21 * MINUTE);
  }

  /** The clock jumps only right after a read, because a jump can hide steps that have not been read yet. */
  onRead() {
    const { device, luck, world } = this;
    const mayJump = this.#hasBeenRead && world.clocksJump;
    this.#hasBeenRead ||= world.host.sql.run("SELECT 1 FROM buckets WHERE source = 'bangle'").length > 0;
    if (!mayJump || !luck.chance(0.1)) return;
    const read = this.#totalAtVisit;
    setTimeout(() => {
      if (device.total !== read || !luck.strikes("Bangle.js's clock jumped")) return;
      this.#clockChanged = true;
      const movedMs = device.clockAheadMs + luck.pick([-HOUR, HOUR, 3 * HOUR + 7 * MINUTE, 400 * DAY]);
      device.clockAheadMs = Math.max(-Date.now(), luck.pick([movedMs, movedMs, 0, -Date.now()]));
    }, 10_000);
  }

  survivesLoss() {
    return !this.#clockChanged;
  }

  onLoss() {
    this.#hasBeenRead = false;
  }

  survivesRestore() {
    return this.survivesLoss();
  }

  /** `actfetch` has no checksum, so only Bluetooth's own CRC protects its digits. */
  #tamper(packets) {
    if (this.device.programmable) return this.tamper(packets);
    const copies = packets.map((packet) => packet.slice());
    const kept = new Set(this.tamper(copies));
    return packets.filter((_, index) => kept.has(copies[index]));
  }
}
