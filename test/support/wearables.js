// The protocols that the agent's tests use, and simulated devices for the two that exist only as fixtures.

import { readFileSync } from "node:fs";
import { Protocol } from "../../dist/devices/index.js";
import { SimulatedLink } from "../../dist/simulators/devices/index.js";

const load = (path) => Protocol.parse(readFileSync(new URL(path, import.meta.url), "utf8"));
const channel = (characteristic) => ({
  kind: "ble",
  service: "0000fee0-0000-1000-8000-00805f9b34fb",
  characteristic: `0000${characteristic}-0000-1000-8000-00805f9b34fb`,
});

export const PROTOCOLS = {
  ring: load("../../protocols/colmi-r02.json"),
  watch: load("../../protocols/infinitime.json"),
  walkingpad: load("../../protocols/walkingpad.json"),
  treadmill: load("../../protocols/ftms-treadmill.json"),
  band: load("../fixtures/band.json"),
  pedometer: load("../fixtures/pedometer.json"),
};

const ROWS_PER_BLOCK = 5;

function packet(...content) {
  const bytes = new Uint8Array(8);
  bytes.set(content);
  bytes[7] = content.reduce((sum, byte) => sum + (byte & 255), 0);
  return bytes;
}

/** See fixtures/band.json. */
export class SimulatedBand {
  /** Steps, by the start of their minute in seconds since 1970. */
  minutes = new Map();
  tamper = (packets) => packets;
  beforeErase = () => {};

  walk(steps) {
    const minute = 60 * Math.floor(Date.now() / 60_000);
    this.minutes.set(minute, (this.minutes.get(minute) ?? 0) + steps);
  }

  connect() {
    const challenge = Date.now() % 251;
    let loggedIn = false;
    return new SimulatedLink((notify) => ({
      onWrite: (_, request) => {
        const say = (packets) => packets.map((bytes) => notify(channel("ff05"), bytes));
        if (request[0] === 0x01) say([packet(0x01, challenge)]);
        else if (request[0] === 0x02) loggedIn = request[1] === (challenge ^ 0x5a);
        else if (!loggedIn) say([packet(0x86)]);
        else if (request[0] === 0x06) say(this.tamper(this.#block()));
        else this.#erase(Buffer.from(request).readUInt32BE(1));
      },
    }));
  }

  #block() {
    const finished = [...this.minutes].filter(([minute]) => 1000 * (minute + 60) <= Date.now());
    const rows = finished
      .slice(0, ROWS_PER_BLOCK)
      .map(([time, steps], index) => packet(0x07, index + 1, time >> 24, time >> 16, time >> 8, time, steps));
    return [packet(0x06, 0), ...rows, packet(0x08, rows.length + 1, Number(finished.length > rows.length))];
  }

  #erase(upTo) {
    const erased = [...this.minutes].filter(([minute]) => minute <= upTo);
    this.beforeErase(erased);
    for (const [minute] of erased) this.minutes.delete(minute);
  }
}

/** See fixtures/pedometer.json. */
export class SimulatedPedometer {
  #notify = () => {};

  constructor(count) {
    this.count = count;
  }

  walk(steps) {
    this.count = (this.count + steps) % 65_536;
    this.#notify(channel("ff06"), this.#bytes());
  }

  connect() {
    return new SimulatedLink((notify) => {
      this.#notify = notify;
      return { onRead: () => this.#bytes() };
    });
  }

  #bytes() {
    return Uint8Array.of(this.count >> 8, this.count);
  }
}
