// Simulated Huami bands and Zepp OS watches: their models, and what they keep between connections.

import {
  failOption,
  parseHex,
  requireBoolean,
  requireInteger,
  requireOneOf,
  requireOptions,
} from "../../../common/index.js";
import { type SimulatedDevice, SimulatedLink } from "../simulated-link.js";
import { type BandState, Connection, type Firmware } from "./connection.js";
import { Minutes } from "./minutes.js";
import { MAIN_SERVICE, vendor } from "./wire.js";

/** Made up. */
export const SIMULATED_KEY = "0123456789abcdef0123456789abcdef";

export interface SimulatedBandOptions {
  /** 32 hex digits. "0123456789abcdef0123456789abcdef" by default. */
  readonly key?: string;
  readonly now?: () => number;
  /** The offset that was last written to its clock. The host's by default. */
  readonly utcOffsetMinutes?: number;
  /** Whether it starts with a made-up history. True by default. */
  readonly history?: boolean;
  /** How many days that history has, with today. 7 by default. */
  readonly days?: number;
  /** 23 by default. A packet has three bytes less. */
  readonly mtu?: number;
  /** A transfer stops after this many minutes. By default it reaches the present. */
  readonly transferMinutes?: number;
  /** What it does with the UTC offset in a request. By default it reads that, and answers with its own. */
  readonly offset?: "read" | "echo" | "ignore";
  /** Whether `2a2b` can be read. True by default. */
  readonly readableClock?: boolean;
}

export interface SimulatedHuamiOptions extends SimulatedBandOptions {
  /** The Mi Band's number, from 2 to 6. 4 by default. 6 has the late firmware, which takes only the newer login. */
  readonly model?: number;
  /** How it meets a classic login that is not its own. "refuse" by default. */
  readonly otherLogins?: "refuse" | "ignore" | "refuseAnswer" | "hangUp";
}

export interface SimulatedZeppOsOptions extends SimulatedBandOptions {
  /** Where the control messages of its history go. "004b" by default. */
  readonly control?: "004b" | "04";
  /** The service of the characteristics for chunks. "fee0" by default. */
  readonly service?: "fee0" | "1530";
  /** Whether any of its endpoints is encrypted. True by default. */
  readonly encrypted?: boolean;
}

const SHARED_OPTIONS = [
  ...["key", "now", "utcOffsetMinutes", "history", "days"],
  ...["mtu", "transferMinutes", "offset", "readableClock"],
];

function keyOf(text: string): Uint8Array {
  const key = typeof text === "string" ? parseHex(text) : undefined;
  // The message must not quote what may be a real key.
  return key?.length === 16 ? key : failOption("key", "32 hex digits", key ?? new Uint8Array());
}

abstract class SimulatedBand implements SimulatedDevice {
  batteryLevel = 81;
  /**
   * Lets a test lose, damage or reorder packets. It gets all the packets of a reply, on any characteristic, and the plain
   * request. It returns the packets to send. One that it has made itself goes where the packet before it went.
   */
  tamper: (packets: Uint8Array[], request: Uint8Array) => Uint8Array[] = (packets) => packets;
  /** All that it was sent and should not have been, in words. A command that erases is recorded, and obeyed. */
  readonly forbidden: string[] = [];
  /** The random bytes of its logins, and its private key for the newer one. A test may replace them. */
  challenge = Uint8Array.from({ length: 16 }, (_, index) => 37 * index + 11);
  privateKey = Uint8Array.from({ length: 24 }, (_, index) => (index < 20 ? 29 * index + 5 : 0));
  /** The counter of a transfer's first packet. */
  firstCounter = 0;
  private readonly state: BandState;

  protected constructor(options: SimulatedBandOptions, model: Firmware["model"]) {
    const { key = SIMULATED_KEY, now = Date.now, utcOffsetMinutes = -new Date(now()).getTimezoneOffset() } = options;
    const {
      history = true,
      days = 7,
      mtu = 23,
      transferMinutes = 1e6,
      offset = "read",
      readableClock = true,
    } = options;
    requireOneOf("offset", offset, ["read", "echo", "ignore"]);
    const firmware = {
      model,
      offset,
      packetBytes: requireInteger("mtu", mtu, 23, 515) - 3,
      transferMinutes: requireInteger("transferMinutes", transferMinutes, 1, 1e6),
      readableClock: requireBoolean("readableClock", readableClock),
    };
    const minutes = new Minutes(now, requireInteger("utcOffsetMinutes", utcOffsetMinutes, -720, 840));
    if (requireBoolean("history", history)) minutes.makeUp(requireInteger("days", days, 1, 366));
    this.state = { key: keyOf(key), firmware, minutes, device: this };
  }

  /** The steps that it holds, without those of the running minute, which it does not send. */
  get total(): number {
    return this.state.minutes.total;
  }

  /** How far its clock is ahead of the true time, apart from its UTC offset. */
  get clockAheadMs(): number {
    return this.state.minutes.aheadMs;
  }

  set clockAheadMs(aheadMs: number) {
    this.state.minutes.setClock(aheadMs, this.utcOffsetMinutes);
  }

  get utcOffsetMinutes(): number {
    return this.state.minutes.utcOffsetMinutes;
  }

  set utcOffsetMinutes(utcOffsetMinutes: number) {
    this.state.minutes.setClock(this.clockAheadMs, utcOffsetMinutes);
  }

  /** The wearer takes some steps now. Returns how many were counted, since a minute holds only 255. */
  walk(steps: number): number {
    return this.state.minutes.walk(steps);
  }

  connect(): SimulatedLink {
    const connection = new Connection(this.state, () => link.drop());
    const link = new SimulatedLink((notify) => connection.open(notify), this.state.firmware.packetBytes);
    link.services = connection.services;
    return link;
  }
}

/** A simulated Mi Band. */
export class SimulatedHuami extends SimulatedBand {
  constructor(options: SimulatedHuamiOptions = {}) {
    requireOptions("SimulatedHuami", options, [...SHARED_OPTIONS, "model", "otherLogins"]);
    const { model = 4, otherLogins = "refuse" } = options;
    requireInteger("model", model, 2, 6);
    requireOneOf("otherLogins", otherLogins, ["refuse", "ignore", "refuseAnswer", "hangUp"]);
    const challengeRequests: Record<number, string> = { 2: "0208", 3: "0200", 4: "8200020100", 5: "8200020100" };
    super(options, {
      classicLogin: { request: challengeRequests[model], otherLogins },
      recordBytes: model < 5 ? 4 : 8,
      chunks: model === 6 ? { service: MAIN_SERVICE, endpoints: new Map() } : undefined,
      isZeppOs: false,
    });
    if (model === 6) this.firstCounter = 250;
  }
}

/** A simulated Mi Band 7, or an Amazfit watch with Zepp OS. */
export class SimulatedZeppOs extends SimulatedBand {
  constructor(options: SimulatedZeppOsOptions = {}) {
    requireOptions("SimulatedZeppOs", options, [...SHARED_OPTIONS, "control", "service", "encrypted"]);
    const { control = "004b", service = "fee0", encrypted = true } = options;
    requireOneOf("control", control, ["004b", "04"]);
    requireOneOf("service", service, ["fee0", "1530"]);
    requireBoolean("encrypted", encrypted);
    const endpoints = new Map([[0x15, encrypted]]).set(0x29, encrypted).set(0x47, false).set(0x82, false);
    if (control === "004b") endpoints.set(0x4b, encrypted);
    super(options, {
      classicLogin: undefined,
      recordBytes: 8,
      chunks: { service: service === "fee0" ? MAIN_SERVICE : vendor(service), endpoints },
      isZeppOs: true,
    });
  }
}
