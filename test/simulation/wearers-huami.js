// A person's Mi Band, or watch with Zepp OS.

import { StepwireError } from "../../dist/devices/index.js";
import { SimulatedHuami, SimulatedZeppOs } from "../../dist/simulators/devices/index.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { Worn } from "./wearers.js";

const KEY = "0123456789abcdef0123456789abcdef";
const FETCH = 2;
/** A lost or damaged packet can lead to other complaints of the band, but never to these. */
const HARMFUL = ["a command that erases", "a new key"];

function sharedOptions({ luck, offsetMinutes }) {
  return {
    history: false,
    utcOffsetMinutes: offsetMinutes,
    mtu: luck.pick([23, 185, 247, 247, 515]),
    transferMinutes: luck.pick([700, 1e6, 1e6]),
    offset: luck.pick(["read", "echo", "ignore"]),
    readableClock: luck.chance(0.7),
  };
}

class WornMinutes extends Worn {
  key = KEY;
  #clockChanged = false;
  #walkedAtMs = 0;
  #connectedAtMs = 0;

  constructor(source, device, { hasCrc, readableClock, offset }, world) {
    super(source, device, world);
    Object.assign(this, { protocol: source, world, readableClock });
    // A band that compares wall times cannot be asked for the hours that repeat when its offset is lowered.
    this.clock = offset === "ignore" ? "keep" : this.luck.pick(["keep", "set"]);
    device.firstCounter = this.luck.pick([0, 0, 200]);
    device.tamper = (packets, request) => {
      const harm = device.forbidden.splice(0).find((what) => HARMFUL.includes(what));
      if (harm) world.failure ??= new Error(`The ${source} band was sent ${harm}.`);
      if (hasCrc && request.length === 1 && request[0] === FETCH) return this.tamper(packets);
      // Nothing but the radio's own CRC protects the other replies, so they can be lost but not damaged.
      const copies = packets.map((packet) => packet.slice());
      const kept = new Set(this.tamper(copies));
      return packets.filter((_, index) => kept.has(copies[index]));
    };
  }

  /** A band does not send its running minute. If a wrong clock is set in that minute, the steps stay under the wrong time. */
  get #couldStrandSteps() {
    const isWrong = Math.abs(this.device.clockAheadMs) > MINUTE;
    return this.clock === "set" && isWrong && Date.now() - this.#walkedAtMs < MINUTE;
  }

  async connect() {
    if (this.#couldStrandSteps) throw new StepwireError("DEVICE_NOT_FOUND", "It is out of range.");
    this.#connectedAtMs = Date.now();
    return super.connect();
  }

  walk(steps) {
    const counted = this.device.walk(steps);
    this.#walkedAtMs = Date.now();
    this.note({ taken: counted, reported: counted });
    if (this.#couldStrandSteps) this.link?.drop();
  }

  /** The clock jumps only right after a read, because the band does not say which setting a minute was recorded under. */
  onRead() {
    const { luck, world, device } = this;
    if (!world.clocksJump || !this.readableClock || !luck.chance(0.05)) return;
    setTimeout(() => {
      const isAllRead = this.#walkedAtMs < this.#connectedAtMs - MINUTE;
      if (!isAllRead || !luck.strikes("band's clock jumped")) return;
      this.#clockChanged = true;
      device.clockAheadMs += luck.pick([-HOUR, HOUR, -5 * HOUR, 3 * HOUR + 10 * MINUTE, -800 * DAY, 400 * DAY]);
    }, 10_000);
  }

  survivesLoss() {
    return !this.#clockChanged;
  }

  survivesRestore() {
    return this.survivesLoss();
  }
}

export class WornHuami extends WornMinutes {
  constructor(world) {
    const options = { ...sharedOptions(world), model: world.luck.between(2, 6) };
    const otherLogins = world.luck.pick(["refuse", "ignore", "refuseAnswer", "hangUp"]);
    super("huami", new SimulatedHuami({ ...options, otherLogins }), { ...options, hasCrc: options.model === 6 }, world);
  }
}

export class WornZeppOs extends WornMinutes {
  constructor(world) {
    const options = { ...sharedOptions(world), control: world.luck.pick(["004b", "04"]) };
    super("zepp-os", new SimulatedZeppOs(options), { ...options, hasCrc: true }, world);
  }
}
