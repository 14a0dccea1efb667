// A scripted device on a virtual clock. A test plays the device by hand, packet by packet.

import { afterEach, beforeEach, expect, vi } from "vitest";
import { Device, Protocol } from "../../dist/devices/index.js";
import { fromHex, toHex } from "../support/bytes.js";

const byte = (name, more) => ({ name, type: "UINT8", ...more });
const frame = (constant, ...fields) => ({ payloads: [{ const: constant }, ...fields] });

export const FILE = {
  channels: {
    main: { service: "fff0", request: { characteristic: "fff1" }, response: { characteristic: "fff2" } },
    sensor: { service: "fff0", characteristic: "fff3" },
  },
  commands: [
    {
      identifier: "GET",
      request: frame("01", byte("key")),
      response: {
        echo: ["key"],
        frames: [
          { name: "value", ...frame("81", byte("key"), byte("value")) },
          { name: "refused", error: true, ...frame("e1") },
        ],
      },
    },
    { identifier: "PING", request: frame("02"), response: frame("82", byte("value")) },
    { identifier: "SET", request: frame("03", byte("value")) },
    { identifier: "BLOB", request: { withResponse: false, ...frame("04", { name: "data", type: "BYTES" }) } },
    {
      identifier: "LOG",
      request: frame("05"),
      response: {
        frames: [
          { name: "row", ...frame("85", byte("value")) },
          { name: "end", last: true, ...frame("86") },
        ],
      },
    },
    { identifier: "LIVE", stop: "STOP", request: frame("07"), response: frame("87", byte("value")) },
    { identifier: "STOP", request: frame("08") },
    { identifier: "CHALLENGE", response: frame("c0", byte("value")) },
    { identifier: "SAMPLE", channel: "sensor", response: frame("5a", byte("value", { max: 200 })) },
    { identifier: "LEVEL", response: { characteristic: "fff4", read: true, payloads: [byte("value")] } },
  ],
};

/** Each test ends with no timer left, or fails. */
export function useVirtualClock() {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(async () => {
    await Promise.all([...opened.splice(0).map((device) => device.close()), pass(0)]);
    const timers = vi.getTimerCount();
    vi.useRealTimers();
    expect(timers, "timers left").toBe(0);
  });
}

const opened = [];

export const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms);
const delay = (ms) => ms > 0 && new Promise((resolve) => setTimeout(resolve, ms));

export class Script {
  /** Hex, over all connections. */
  writes = [];
  subscriptions = new Set();
  subscribes = 0;
  connects = 0;
  closes = 0;
  reachable = true;
  confirmMs = 0;
  subscribeMs = 0;
  stream = false;
  onWrite = () => {};
  onSubscribe = () => {};

  open = () => {
    this.connects++;
    if (!this.reachable) throw new Error("out of range");
    let end;
    const closed = new Promise((resolve) => {
      end = resolve;
    });
    this.end = (reason) => {
      this.subscriptions.clear();
      end(reason);
    };
    const { end: endThis } = this;
    return {
      maxWriteBytes: 4,
      stream: this.stream,
      closed,
      read: async () => Uint8Array.of(50),
      write: async (_, bytes, { signal }) => {
        this.writes.push(toHex(bytes));
        this.onWrite(toHex(bytes));
        if (this.confirmMs === Number.POSITIVE_INFINITY) {
          await new Promise((resolve) => signal.addEventListener("abort", resolve));
        } else await delay(this.confirmMs);
      },
      subscribe: async ({ characteristic }, onData) => {
        this.subscribes++;
        await delay(this.subscribeMs);
        const subscription = { at: characteristic.slice(4, 8), onData };
        this.subscriptions.add(subscription);
        this.onSubscribe();
        return async () => void this.subscriptions.delete(subscription);
      },
      close: async () => {
        this.closes++;
        endThis(undefined);
      },
    };
  };

  say(...packets) {
    for (const hex of packets) {
      const at = hex.startsWith("5a") ? "fff3" : "fff2";
      for (const each of this.subscriptions) if (each.at === at || this.stream) each.onData(fromHex(hex));
    }
  }

  drop() {
    this.end(new Error("out of range"));
  }
}

/** `given` hands the device an open link, and not a function. */
export function setUp({ given = false, script: settings, file, ...options } = {}) {
  const script = Object.assign(new Script(), settings);
  const problems = [];
  const device = new Device(Protocol.parse({ ...FILE, ...file }), given ? script.open() : async () => script.open(), {
    onProblem: ({ code }) => problems.push(code),
    ...options,
  });
  opened.push(device);
  return { device, script, problems };
}

/** Follows a `send`: `outcome` is "pending", then the reply's value, "done" if it has none, or the error's code. */
export function track(promise) {
  const tracked = { outcome: "pending" };
  promise.then(
    (result) => Object.assign(tracked, { result, outcome: result?.values?.value ?? "done" }),
    (error) => Object.assign(tracked, { error, outcome: error.code ?? error.message }),
  );
  return tracked;
}

export const outcomes = (...tracked) => tracked.flat().map(({ outcome }) => outcome);

/** Runs a loop. The list gets each value, "gap" before one that follows a gap, and then "end" or the error's code. */
export function collect(frames) {
  const seen = [];
  (async () => {
    for await (const { values, gap } of frames) seen.push(...(gap ? ["gap"] : []), values.value);
  })().then(
    () => seen.push("end"),
    (error) => seen.push(error.code),
  );
  return seen;
}
