// A person's walking pads. The walks are short, because a pad is read every second and a week must stay cheap.

import { StepwireError } from "../../dist/devices/index.js";
import { SimulatedTreadmill, SimulatedWalkingPad } from "../../dist/simulators/devices/index.js";
import { HOUR } from "../support/virtual-clock.js";
import { Worn } from "./wearers.js";

/** The reported steps are the highest count that the agent has stored of each walk. */
class UsedPad extends Worn {
  #wantsToWalk = false;
  #isInUse = false;
  #connectedAtMs = 0;
  /** The number of the walk on the display. */
  #walk = 0;
  /** The display when the agent last stored a count, and its walk. */
  #stored = { walk: 0, steps: 0, speedKmh: 0 };

  constructor(source, device, world) {
    super(source, device, world);
    this.world = world;
    device.tamper = (packets) => (this.#looksLikeStoredWalk ? [] : this.tamper(packets));
  }

  get #looksLikeStoredWalk() {
    const { walk, steps } = this.#stored;
    // The seconds would tell the two apart, but their packet may be lost.
    return walk !== this.#walk && steps > 0 && this.device.display.steps === steps;
  }

  /** A longer walk that is first seen after its end would pass for the end of this one. So this one stays on the display. */
  get #awaitsAgent() {
    return this.#stored.speedKmh > 0;
  }

  /** The walk begins when the agent next looks for the pad, which it does seldom here. */
  walk() {
    this.#wantsToWalk ||= this.luck.chance(0.2);
  }

  async connect() {
    const { luck } = this;
    if (this.#wantsToWalk && !this.#isInUse && !this.#awaitsAgent && !luck.calm) {
      this.#use(luck.between(1, 2));
      await new Promise((resolve) => setTimeout(resolve, luck.between(0, 8000)));
    }
    // The agent notices that the ledger was restored only at its next upload, so in the end the pad is switched on.
    const isSwitchedOn = luck.calm && !this.#isInUse && Date.now() - this.#connectedAtMs > 3 * HOUR;
    if (isSwitchedOn && this.#looksLikeStoredWalk) this.device.reset();
    if (isSwitchedOn) this.device.walk(0);
    else if (!this.#isInUse && !this.#awaitsAgent && !luck.chance(0.1)) {
      throw new StepwireError("DEVICE_NOT_FOUND", "It is asleep.");
    }
    const link = await super.connect();
    this.#connectedAtMs = Date.now();
    if (!this.#isInUse) setTimeout(() => link.drop(), 1500);
    return link;
  }

  #use(walks) {
    const { device, luck } = this;
    [this.#wantsToWalk, this.#isInUse] = [false, true];
    this.#walk++;
    device.reset();
    const steps = luck.between(8, 20);
    this.note({ taken: steps });
    const afterWalk = () => {
      if (walks > 1 && !this.#awaitsAgent) return this.#use(walks - 1);
      this.#isInUse = false;
      this.link?.drop();
      if (this.#awaitsAgent || luck.chance(0.5)) return;
      this.#walk++;
      device.switchOff();
    };
    setTimeout(afterWalk, device.walk(steps) + luck.between(1000, 3000));
  }

  onStored(steps) {
    const { device } = this;
    const earlier = this.#stored.walk === this.#walk ? this.#stored.steps : 0;
    this.note({ reported: steps - earlier });
    this.#stored = { ...device.display, steps, walk: this.#walk };
    if (device.forbidden.length > 0) this.world.failure ??= new Error(device.forbidden[0]);
  }
}

export class UsedWalkingPad extends UsedPad {
  constructor(world) {
    super("walkingpad", new SimulatedWalkingPad({ history: false }), world);
  }
}

export class UsedTreadmill extends UsedPad {
  constructor(world) {
    const { luck } = world;
    const options = { history: false, flags: luck.pick([0x2584, 0x3ffe]), paceBytes: luck.pick([1, 2]) };
    super("treadmill", new SimulatedTreadmill(options), world);
  }

  /** Its packets have no checksum of their own. Bluetooth discards a damaged one. */
  tamper(packets) {
    const tampered = super.tamper(packets.map((packet) => packet.slice()));
    return tampered.length < packets.length ? tampered : packets;
  }
}
