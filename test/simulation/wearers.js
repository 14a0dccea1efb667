// A person's devices, each with the steps that it has truly reported. Every one is simulated.
//
// Some different histories give the same readings, such as a reboot out of range followed by more steps than before it.
// docs/promises.md lists them. The simulated person avoids those, with some margin.

import { loadState } from "../../dist/agent/index.js";
import { StepwireError } from "../../dist/devices/index.js";
import { SimulatedRing, SimulatedWatch } from "../../dist/simulators/devices/index.js";
import * as bandHooks from "../fixtures/band-hooks.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { PROTOCOLS, SimulatedBand, SimulatedPedometer } from "../support/wearables.js";

const PACKET_FAULTS = ["packet lost", "packet corrupt", "link dropped in a reply"];

export class Worn {
  /** What the ledger must end up with. */
  reported = 0;
  /** Further steps, which the device showed with no certain date. The ledger may have them too, but never twice. */
  undated = 0;
  /** How many steps had been taken, and how many reported, at each moment when either rose. */
  progress = [];
  #taken = 0;
  #awayUntilMs = 0;

  constructor(source, device, { luck, faultRate }) {
    Object.assign(this, { source, device, luck, faultRate, protocol: PROTOCOLS[source] });
    luck.every(DAY, () => luck.strikes("link dropped") && this.link?.drop());
    luck.every(2 * DAY, () => {
      if (luck.strikes("out of range")) this.leave(luck.between(MINUTE, 30 * HOUR));
    });
  }

  leave(forMs) {
    this.#awayUntilMs = Date.now() + forMs;
    this.link?.drop();
  }

  async connect() {
    if (!this.luck.calm && Date.now() < this.#awayUntilMs) {
      throw new StepwireError("DEVICE_NOT_FOUND", "It is out of range.");
    }
    this.link = this.device.connect();
    return this.link;
  }

  walk(steps) {
    this.device.walk(steps);
    this.note({ taken: steps, reported: steps });
  }

  note({ taken = 0, reported = 0 }) {
    this.#taken += taken;
    this.reported += reported;
    if (taken + reported > 0) this.progress.push({ atMs: Date.now(), taken: this.#taken, reported: this.reported });
  }

  /** The agent has said that it read the device in full. */
  onRead() {}

  /** The agent has a count on disk. */
  onStored() {}

  /** Whether an agent that lost its database could still get everything right. */
  survivesLoss() {
    return true;
  }

  onLoss() {}

  /** The same for an agent that gets an older copy of its database. */
  survivesRestore() {
    return true;
  }

  onRestore() {}

  tamper(packets) {
    const fault = this.luck.among("device", PACKET_FAULTS, this.faultRate / 4);
    const victim = this.luck.between(0, packets.length - 1);
    if (fault === "link dropped in a reply") this.link.drop();
    if (fault === "packet corrupt" && packets[victim]) {
      packets[victim][this.luck.between(0, packets[victim].length - 1)] ^= 1 << this.luck.between(0, 7);
    }
    return fault === "packet lost" ? packets.filter((_, index) => index !== victim) : packets;
  }
}

export class WornRing extends Worn {
  #clockChanged = false;
  #hasBeenRead = false;

  constructor(world) {
    const time = { stoppedAtMs: undefined, lostMs: 0 };
    const now = () => (time.stoppedAtMs ?? Date.now()) - time.lostMs;
    super("ring", new SimulatedRing({ utcOffsetMinutes: world.offsetMinutes, history: false, now }), world);
    this.luck.every(10 * DAY, () => this.#mayStopClock(time));
    this.clock = this.luck.pick(["keep", "set"]);
    this.device.tamper = (packets) => this.tamper(packets);
    this.world = world;
  }

  /** The clock stands still for up to four days, and then goes on from there. */
  #mayStopClock(time) {
    const { luck, world } = this;
    const mayStop = world.clocksJump && this.#hasBeenRead && time.stoppedAtMs === undefined;
    if (!mayStop || !luck.strikes("ring's clock stopped")) return;
    this.#clockChanged = true;
    time.stoppedAtMs = Date.now();
    const goOn = () =>
      Object.assign(time, { lostMs: time.lostMs + Date.now() - time.stoppedAtMs, stoppedAtMs: undefined });
    setTimeout(goOn, luck.between(HOUR, 4 * DAY));
  }

  /** If not, as after a first read under a wrong Worker, the agent believes the ring's dates, however old they are. */
  get #hasShownRightDate() {
    return loadState(this.world.host.sql, this.source).clock?.wasRight === true;
  }

  /** The clock jumps only right after a read, because a jump can hide steps that have not been read yet. */
  onRead() {
    const { luck } = this;
    const mayJump = this.#hasBeenRead && this.world.clocksJump;
    this.#hasBeenRead ||= this.reported > 0 && this.world.uploaded();
    const read = this.reported;
    if (!mayJump || !luck.chance(0.05)) return;
    setTimeout(() => {
      if (this.reported !== read || !this.#hasShownRightDate || !luck.strikes("ring's clock jumped")) return;
      this.#clockChanged = true;
      this.device.clockAheadMs += luck.pick([-HOUR, HOUR, -5 * HOUR, 3 * HOUR + 10 * MINUTE, -800 * DAY, 400 * DAY]);
    }, 10_000);
  }

  survivesLoss() {
    return !this.#clockChanged && !this.world.travelled;
  }

  onLoss() {
    this.#hasBeenRead = false;
  }

  /** The ledger has the ring's clock for the agent, but not the times that each bucket was given. */
  survivesRestore() {
    return this.survivesLoss();
  }
}

export class WornBand extends Worn {
  hooks = bandHooks;

  constructor(world) {
    super("band", new SimulatedBand(), world);
    this.device.tamper = (packets) => this.tamper(packets);
  }

  walk(steps) {
    super.walk(Math.min(steps, 200));
  }
}

export class WornPedometer extends Worn {
  /** The first count is only a baseline, so the person does not walk until the agent has stored a count. */
  #stored;

  constructor(world) {
    super("pedometer", new SimulatedPedometer(world.luck.between(55_000, 65_535)), world);
  }

  walk(steps) {
    if (this.#stored !== undefined) super.walk(steps);
  }

  onStored(count) {
    this.#stored = count;
  }

  survivesLoss() {
    return this.#stored === this.device.count;
  }

  onLoss() {
    this.#stored = undefined;
  }
}

/** A reset erases unread steps. So the reported steps are the highest count read between each reset and the next. */
export class WornWatch extends Worn {
  /** The latest count that the agent has stored since the watch's last reset. */
  #stored = 0;
  #last = { steps: 0, atMs: 0 };
  #rebooted = false;
  #disturbedAtMs = 0;
  /** Whether the last change that the agent stored was a rise, heard on the same link as the count before it. */
  #hasRisen = false;
  /** The count before the agent stored a 0, until it stores a higher one. */
  #oldLevel = 0;
  /** Whether a reboot or a dip may have caused that 0, as far as the agent can tell. */
  #dropWasUnexpected = false;
  /** The last dip. It is over when the agent has stored the true count again. */
  #dip = { atMs: 0, isOver: true };
  /** "planned", then "asleep", then "awake" until the agent has stored the reset. */
  #night;

  constructor(world) {
    const errorMinutes = world.clocksJump ? world.luck.pick([0, -7, 95, -300]) : 0;
    super("watch", new SimulatedWatch({ utcOffsetMinutes: world.offsetMinutes + errorMinutes }), world);
    const { luck, device } = this;
    this.world = world;
    this.clock = luck.pick(["keep", "set"]);
    const show = device.show.bind(device);
    device.show = (steps) => {
      if (steps === 0) this.#stored = 0;
      show(steps);
    };
    // A new time would cancel a reset that is late, and the agent cannot see that.
    const setClock = device.setClock.bind(device);
    device.setClock = (aheadMs) => {
      if (world.travelled && this.#sinceMidnightMs < device.resetDelayMs) device.resetDelayMs = 0;
      setClock(aheadMs);
    };
    luck.every(3 * DAY, () => {
      if (this.#awaitsAgent || this.#couldPassForMidnight() || !luck.strikes("watch rebooted")) return;
      device.reboot();
      [this.#stored, this.#rebooted, this.#disturbedAtMs] = [0, true, Date.now()];
    });
    luck.every(DAY, () => {
      if (luck.strikes("watch showed nonsense", 0.2)) this.#showNonsense(show);
    });
    luck.every(DAY, () => this.#mayDip());
    luck.every(DAY, () => this.#maySleepThroughMidnight());
  }

  get #sinceMidnightMs() {
    return this.device.clockMs % DAY;
  }

  /** The person does nothing until the agent has seen the end of a reboot, a dip or a late reset. */
  get #awaitsAgent() {
    const isDipping = !this.#dip.isOver || Date.now() - this.#dip.atMs < 2 * MINUTE;
    return this.#rebooted || isDipping || this.#night === "asleep" || this.#night === "awake";
  }

  /** A late reset must be seen on the day when it happens, so the watch stays in range for it. */
  leave(forMs) {
    if (this.#night === undefined) super.leave(forMs);
  }

  async connect() {
    const link = await super.connect();
    link.closed.then(() => Object.assign(link, { over: true }));
    this.#letPhoneMoveClock();
    return link;
  }

  walk(steps) {
    const { device, luck } = this;
    if (this.#awaitsAgent || this.#sinceMidnightMs < 5 * MINUTE + device.resetDelayMs) return;
    const isResetOnItsWay = device.steps === 0 && this.#last.steps > 0 && this.#last.link?.over === undefined;
    if (isResetOnItsWay) return;
    const taken = this.#withoutReturning(steps + Number(device.steps + steps === this.#last.steps));
    if (taken <= 0) return;
    device.resetDelayMs = device.steps > 500 && luck.strikes("watch reset late", 0.3) ? MINUTE : 0;
    this.note({ taken });
    device.walk(taken);
    const { link } = this.#last;
    setTimeout(() => {
      // Reading `steps` comes first, because it can make the watch notice midnight and reset.
      if (link === undefined || link.over || device.steps === this.#stored) return;
      this.world.failure ??= new Error("The agent was listening to the watch, and did not store its count.");
    }, 1000);
  }

  onStored(count) {
    if (count > 1_000_000) return;
    const { device, link, luck, world } = this;
    if (count !== this.#last.steps) {
      this.#hasRisen = count > this.#last.steps && link === this.#last.link;
      this.#oldLevel = count === 0 ? this.#last.steps : 0;
      this.#dropWasUnexpected = this.#rebooted || !this.#dip.isOver || world.clocksJump || world.travelled;
    }
    if (!this.#dip.isOver && count !== device.steps) {
      this.#last.steps = count;
      return;
    }
    if (!this.#dip.isOver) [this.#dip, this.#hasRisen] = [{ atMs: Date.now(), isOver: true }, false];
    if (this.#night === "awake") this.#night = undefined;
    const risesPastMidnight =
      this.#stored > 0 && count > this.#stored && Date.now() - this.#last.atMs > this.#sinceMidnightMs;
    if (risesPastMidnight) this.#disturbedAtMs = Date.now();
    this.note({ reported: Math.max(0, count - this.#stored) });
    [this.#stored, this.#rebooted] = [count, false];
    this.#last = { steps: count, atMs: Date.now(), link, boot: world.host.boot };
    if (this.#sinceMidnightMs > HOUR && luck.strikes("watch reset late", 0.2)) device.resetDelayMs = 40 * MINUTE;
  }

  survivesLoss() {
    return Date.now() - this.#disturbedAtMs > DAY && !this.#night && this.clock === "keep";
  }

  onLoss() {
    this.device.resetDelayMs = 0;
    this.#last.boot = undefined;
  }

  onRestore() {
    this.#last.boot = undefined;
  }

  #couldPassForMidnight() {
    const sinceStoredMs = Date.now() - this.#last.atMs;
    const storedInFirstHour = Math.abs(this.#sinceMidnightMs - sinceStoredMs - HOUR / 2) < HOUR / 2 + 2 * MINUTE;
    const mayBeYesterdays = !this.#hasRisen && this.#sinceMidnightMs - sinceStoredMs < 12 * HOUR + 2 * MINUTE;
    return this.#isNearMidnight() || storedInFirstHour || mayBeYesterdays || sinceStoredMs < 3 * MINUTE;
  }

  /** Shortens a walk that would take the total from a stored 0 straight back to its old level, as the end of a dip does. */
  #withoutReturning(steps) {
    const [old, total] = [this.#oldLevel, this.device.steps + steps];
    const looksLikeReturn = old > 0 && total >= 0.9 * old && (this.#dropWasUnexpected || total <= 1.2 * old);
    return looksLikeReturn ? Math.floor(0.9 * old) - this.device.steps : steps;
  }

  #mayDip() {
    const { device, luck } = this;
    const { link } = this.#last;
    const isListening = link !== undefined && !link.over && this.#stored === device.steps;
    if (!isListening || this.#awaitsAgent || device.steps < 50 || !luck.strikes("watch's total dipped", 0.5)) return;
    this.#dip = { atMs: Date.now(), isOver: false };
    device.dip(luck.pick([0, device.steps - 1, device.steps > 1300 ? device.steps >> 1 : 0]));
  }

  /** The screen sleeps from 23:30 until the morning. The watch is often out of range meanwhile, with steps still unread. */
  #maySleepThroughMidnight() {
    const { device, luck, world } = this;
    const clockIsSteady = !world.clocksJump && this.clock === "keep";
    const canStart = !this.#night && !this.#awaitsAgent && this.#last.boot && this.#sinceMidnightMs < 23 * HOUR;
    if (!clockIsSteady || !canStart || !luck.strikes("watch reset hours late", 0.5)) return;
    const untilMidnightMs = DAY - this.#sinceMidnightMs;
    // After 08:00, a late reset that the agent does not see until the afternoon would pass for a reboot.
    const untilWakeMs = untilMidnightMs + luck.between(2 * HOUR, 8 * HOUR - 2 * MINUTE);
    super.leave(luck.between(0, untilWakeMs));
    this.#night = "planned";
    setTimeout(
      () => {
        this.#night = "asleep";
        device.sleep();
      },
      untilMidnightMs - HOUR / 2,
    );
    setTimeout(() => {
      this.#night = device.steps === 0 ? undefined : "awake";
      device.wake();
    }, untilWakeMs);
  }

  #isNearMidnight() {
    return this.#sinceMidnightMs < HOUR + 2 * MINUTE || this.#sinceMidnightMs > DAY - 17 * MINUTE;
  }

  #letPhoneMoveClock() {
    const { device, luck, world } = this;
    const hostKnowsTheTime = this.#last.boot === world.host.boot && world.host.bootIsConfirmed;
    if (!world.clocksJump || !hostKnowsTheTime || this.#isNearMidnight() || this.#stored !== device.steps) return;
    if (this.#rebooted || !luck.strikes("watch's clock moved", 0.1)) return;
    device.setClock(device.clockMs - Date.now() + luck.pick([-HOUR, HOUR, -9 * HOUR, 9 * HOUR, -800 * DAY, 400 * DAY]));
    device.resetDelayMs = 0;
    this.#disturbedAtMs = Date.now();
  }

  #showNonsense(show) {
    const steps = this.device.steps;
    show(536_870_912);
    show(steps);
  }
}
