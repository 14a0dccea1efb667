// The reader and the simulated watch, each against the vectors, and then against each other.

import { describe, expect, onTestFinished, test } from "vitest";
import { Protocol, StepwireError } from "../../dist/devices/index.js";
import { fullUuid } from "../../dist/devices/internal.js";
import { readers } from "../../dist/devices/wearables/index.js";
import { openLink } from "../../dist/host/links/index.js";
import { SimulatedLink, SimulatedMoyoung } from "../../dist/simulators/devices/index.js";
import file from "../../protocols/moyoung.json" with { type: "json" };
import { fromHex, toHex } from "../support/bytes.js";
import { sharedJson, withoutShared } from "../support/shared.js";
import { DAY, HOUR, MINUTE, VirtualClock } from "../support/virtual-clock.js";
import { readOnce } from "../support/visit.js";

const channel = (characteristic) => ({
  kind: "ble",
  service: fullUuid("feea"),
  characteristic: fullUuid(characteristic),
});
const vector = (name) => sharedJson("vectors/more-wearables.json").vectors.find(({ id }) => id === `moyoung-${name}`);
const totalsIn = (readings) => readings.filter(({ kind }) => kind === "total");
const MAY_4 = { year: 2026, month: 5, day: 4, hour: 9, minute: 30, second: 0, utcOffsetMinutes: 120 };

function virtualClock(at = "2026-05-04T12:00:00Z") {
  const clock = new VirtualClock(at);
  onTestFinished(() => clock.restore());
  return clock;
}

/** A watch that has walked 6,000 steps, then 8,000, and 290 today. It is noon. */
function wornWatch(options) {
  const clock = virtualClock("2026-05-02T12:00:00Z");
  const watch = new SimulatedMoyoung({ history: false, utcOffsetMinutes: 0, ...options });
  for (const steps of [6000, 8000]) {
    watch.walk(steps);
    clock.nowMs += DAY;
  }
  watch.walk(290);
  const read = (settings, link = watch.connect()) => clock.until(readOnce(readers.moyoung, link, settings));
  return { clock, watch, read };
}

/** Starts a visit that stays connected. */
async function listenTo({ clock, watch }, link = watch.connect()) {
  const [readings, stop] = [[], new AbortController()];
  const settings = { stayConnected: true, signal: stop.signal, onReading: (reading) => readings.push(reading) };
  const ended = readOnce(readers.moyoung, link, settings).catch((error) => error);
  onTestFinished(() => stop.abort());
  await clock.advance(5000);
  return {
    link,
    ended,
    stop,
    totals: () => totalsIn(readings),
    steps: () => totalsIn(readings).map(({ steps }) => steps),
  };
}

describe.skipIf(withoutShared)("the vectors", () => {
  /** A watch that knows only the vectors' bytes. `before` are packets that come ahead of each reply. */
  async function readScripted({ before = [], ...settings } = {}) {
    const [[, request], [, reply]] = vector("yesterday").dialogue;
    const replies = { [request]: reply, feea10063302: "feea100f3302010000000000000000" };
    const written = [];
    const link = new SimulatedLink((notify) => ({
      onRead: ({ characteristic }) =>
        characteristic === fullUuid("fee1") ? fromHex(vector("today").packets[0]) : undefined,
      onWrite(_, bytes) {
        written.push(toHex(bytes));
        for (const packet of [...before, replies[toHex(bytes)] ?? ""]) notify(channel("fee3"), fromHex(packet));
      },
    }));
    return { totals: totalsIn(await virtualClock().until(readOnce(readers.moyoung, link, settings))), written };
  }
  const expected = () => [
    {
      kind: "total",
      steps: vector("today").expect.steps,
      pastTotals: [vector("yesterday").expect.steps, 1],
      gap: true,
    },
  ];

  test("the file decodes today's totals, a past day, and frames of other commands", () => {
    const protocol = Protocol.parse(file);
    const pastDay = (hex) => protocol.decode("PAST_DAY", fromHex(hex)).values;
    expect(protocol.decode("TODAY", fromHex(vector("today").packets[0])).values).toEqual(vector("today").expect);
    const { day, ...totals } = vector("yesterday").expect;
    expect(pastDay(vector("yesterday").dialogue[1][1])).toEqual({ slot: day, ...totals });
    const version = pastDay(vector("version").dialogue[1][1]);
    expect({ ...version, payload: toHex(version.payload) }).toEqual(vector("version").expect);
    const long = pastDay(vector("long-frame").packets.join(""));
    expect({ command: long.command, length: 5 + long.payload.length }).toEqual(vector("long-frame").expect);
  });

  test("the reader reads the totals and sets the time", async () => {
    const { totals, written } = await readScripted({ setTo: MAY_4 });
    expect(totals).toEqual(expected());
    expect(new Set(written)).toEqual(new Set(["feea10063301", "feea10063302", vector("set-time").packets[0]]));
    expect(written.at(-1)).toBe(vector("set-time").packets[0]);
  });

  test("the reader skips the frames of other commands", async () => {
    const before = [vector("version").dialogue[1][1], ...vector("long-frame").packets];
    expect((await readScripted({ before })).totals).toEqual(expected());
  });

  test("the simulator sends and takes the same bytes", async () => {
    const { watch, clock } = wornWatch({ packetBytes: 244 });
    const [link, heard] = [watch.connect(), []];
    await link.subscribe(channel("fee3"), (bytes) => heard.push(toHex(bytes)));
    // Its distance and energy follow its own stride, so only the steps can equal the capture's.
    const today = toHex(await link.read(channel("fee1")));
    expect([today.length, today.slice(0, 12)]).toEqual([18, vector("today").packets[0].slice(0, 12)]);
    for (const { dialogue } of [vector("version"), vector("yesterday")]) {
      await link.write(channel("fee2"), fromHex(dialogue[0][1]));
      expect(heard.splice(0)).toEqual([dialogue[1][1]]);
    }
    const { packets, expect: long } = vector("long-frame");
    watch.announce(long.command, fromHex(packets.join("")).subarray(5));
    await link.write(channel("fee2"), fromHex(vector("set-time").packets[0]));
    expect(heard).toEqual(packets);
    expect(clock.nowMs + watch.clockAheadMs).toBe(Date.parse(`${vector("set-time").args.localTime}Z`));
    expect(watch.forbidden).toEqual([]);
  });
});

describe("one visit", () => {
  test.each([
    [{ yesterdaySlot: 1 }, [8000, 6000]],
    [{ yesterdaySlot: 2 }, [6000, 8000]],
    ...[1, 3, 7, 14].map((packetBytes) => [{ packetBytes }, [8000, 6000]]),
  ])("reads a watch with %o", async (options, pastTotals) => {
    const { watch, read } = wornWatch(options);
    expect(await read()).toEqual([
      { kind: "total", steps: 290, pastTotals, gap: true },
      { kind: "battery", percent: 82 },
      { kind: "done" },
    ]);
    expect([watch.forbidden, watch.clockAheadMs]).toEqual([[], 0]);
  });

  test("a watch that ignores the past days still gives today's total, and soon", async () => {
    const { clock, read } = wornWatch({ yesterdaySlot: "none" });
    const startMs = clock.nowMs;
    expect(totalsIn(await read())).toEqual([{ kind: "total", steps: 290, gap: true }]);
    expect(clock.nowMs - startMs).toBeLessThan(3100);
  });

  test("so does a watch that hangs up when it is asked for them", async () => {
    const { watch, read } = wornWatch();
    const link = watch.connect();
    watch.tamper = () => link.drop() ?? [];
    expect(totalsIn(await read({}, link))).toEqual([{ kind: "total", steps: 290, gap: true }]);
  });

  test("no lost packet or flipped bit of any reply gives a wrong total", async () => {
    const { watch, read } = wornWatch({ packetBytes: 8 });
    const flip = (bit) => (packets) => {
      packets[bit >> 6][(bit >> 3) % 8] ^= 1 << (bit % 8);
      return packets;
    };
    const faults = [
      (packets) => packets.slice(1),
      (packets) => packets.slice(0, 1),
      (packets) => [...packets, ...packets],
    ];
    for (const [index, fault] of [...faults, ...Array.from({ length: 120 }, (_, bit) => flip(bit))].entries()) {
      let replies = 0;
      watch.tamper = (packets) => (replies++ === index % 4 ? fault(packets) : packets);
      expect([index, totalsIn(await read())[0].pastTotals]).toEqual([index, [8000, 6000]]);
    }
  });

  test.each([0, 1, 2, 3])("midnight after reply %i does not mix two days", async (reply) => {
    const { clock, watch, read } = wornWatch();
    let replies = 0;
    watch.tamper = (packets) => {
      if (replies++ === reply) clock.nowMs += 12 * HOUR;
      return packets;
    };
    const [{ steps, pastTotals }] = totalsIn(await read());
    expect([steps, ...(pastTotals ?? [])]).toEqual(reply === 3 ? [290, 8000, 6000] : [0, 290, 8000]);
  });

  test("a frame inside another command's payload is not taken for a reply", async () => {
    const { watch, read } = wornWatch();
    watch.tamper = (packets, request) => {
      watch.announce(0x59, Uint8Array.of(...fromHex("fe ea 20 0f 33"), request[5], ...new Uint8Array(300).fill(1)));
      watch.announce(0x33, Uint8Array.of(3, 1, 22, 30));
      return packets;
    };
    expect(totalsIn(await read())[0].pastTotals).toEqual([8000, 6000]);
  });

  test("works on a bare link that answers inside the write, and has no battery", async () => {
    let onReply;
    const link = {
      maxWriteBytes: 244,
      closed: new Promise(() => {}),
      read: async ({ characteristic }) =>
        characteristic === fullUuid("fee1")
          ? fromHex("05 00 00 00 00 00 00 00 00")
          : Promise.reject(new Error("None.")),
      write: async (_, bytes) => onReply(fromHex(`fe ea 20 0f 33 0${bytes[5]} 0${bytes[5]} 00 01 ${"00".repeat(6)}`)),
      async subscribe(_, onData) {
        onReply = onData;
        return async () => {};
      },
      close: async () => {},
    };
    expect(await readOnce(readers.moyoung, link)).toEqual([
      { kind: "total", steps: 5, pastTotals: [65_537, 65_538], gap: true },
      { kind: "battery", percent: undefined },
      { kind: "done" },
    ]);
  });
});

describe("staying connected", () => {
  test("stores each change, and reads the past days again at midnight", async () => {
    const worn = wornWatch();
    const { totals } = await listenTo(worn);
    worn.watch.walk(10);
    await worn.clock.advance(1000);
    expect(totals().at(-1)).toEqual({ kind: "total", steps: 300, gap: false });
    await worn.clock.advanceTo("2026-05-05T00:00:01Z");
    expect(totals().at(-1)).toEqual({ kind: "total", steps: 0, pastTotals: [300, 8000], gap: false });
  });

  test("reads the past days at the first step of a day, since a midnight after no steps is silent", async () => {
    const worn = wornWatch({ utcOffsetMinutes: -360 });
    worn.watch.reboot();
    await worn.clock.advanceTo("2026-05-05T01:00:00Z");
    const { totals } = await listenTo(worn);
    await worn.clock.advanceTo("2026-05-05T07:00:00Z");
    worn.watch.walk(10);
    await worn.clock.advance(1000);
    expect(totals().at(-1)).toEqual({ kind: "total", steps: 10, pastTotals: [0, 8000], gap: false });
  });

  test.each(["sends nothing", "refuses the subscription"])("polls a watch that %s", async (fault) => {
    const worn = wornWatch({ notifies: false });
    const link = worn.watch.connect();
    const subscribe = link.subscribe.bind(link);
    link.subscribe = (to, ...rest) =>
      fault !== "sends nothing" && to.characteristic === fullUuid("fee1")
        ? Promise.reject(new StepwireError("UNSUPPORTED", "It does not notify."))
        : subscribe(to, ...rest);
    const { steps, ended } = await listenTo(worn, link);
    for (const walked of [10, 20]) {
      worn.watch.walk(walked);
      await worn.clock.advance(MINUTE);
    }
    expect(steps()).toEqual([290, 300, 320]);
    link.drop();
    expect(await worn.clock.until(ended)).toMatchObject({ code: "LINK_LOST" });
  });

  test("a late notification does not bring back an old total", async () => {
    const worn = wornWatch();
    const link = worn.watch.connect();
    const subscribe = link.subscribe.bind(link);
    link.subscribe = (to, onData, options) => {
      const delayMs = to.characteristic === fullUuid("fee1") ? 20_000 : 1;
      return subscribe(to, (bytes) => setTimeout(() => onData(bytes), delayMs), options);
    };
    await worn.clock.advanceTo("2026-05-04T23:59:05Z");
    const { steps } = await listenTo(worn, link);
    await worn.clock.advanceTo("2026-05-04T23:59:55Z");
    worn.watch.walk(5000);
    await worn.clock.advance(2 * MINUTE);
    expect(steps()).toEqual([290, 0]);
  });

  test("ends when it is cancelled, and frees the watch", async () => {
    const worn = wornWatch();
    const { ended, stop } = await listenTo(worn);
    expect(() => worn.watch.connect()).toThrow("has a connection already");
    stop.abort();
    expect(await worn.clock.until(ended)).toMatchObject({ code: "ABORTED" });
    expect(totalsIn(await worn.read())).toHaveLength(1);
  });
});

test("the simulator records a command that switches it off", async () => {
  const { watch } = wornWatch();
  await watch.connect().write(channel("fee2"), fromHex("fe ea 10 06 51 ff"));
  expect(watch.forbidden).toEqual(["feea100651ff"]);
  expect(() => watch.connect()).toThrow("switched off");
});

test("sim:moyoung has the service that the reader is found by, and made-up steps", async () => {
  const link = await openLink("sim:moyoung");
  expect(link.services.map(({ uuid }) => uuid)).toEqual(expect.arrayContaining(readers.moyoung.services));
  const [{ steps, pastTotals }] = totalsIn(await readOnce(readers.moyoung, link));
  expect(Math.min(steps, ...pastTotals)).toBeGreaterThan(0);
});
