import { describe, expect, test } from "vitest";
import { readers } from "../../dist/devices/wearables/index.js";
import { openLink } from "../../dist/host/links/index.js";
import { SimulatedBangle, SimulatedLink } from "../../dist/simulators/devices/index.js";
import { Luck } from "../support/luck.js";
import { sharedJson, withoutShared } from "../support/shared.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import {
  bucketsIn,
  cursorOf,
  engineFor,
  localStartOf,
  ofKind,
  packetsOf,
  problemsIn,
  startMsOf,
  textOf,
  totalOf,
  watchAt,
} from "./banglejs-support.js";

const service = "6e400001-b5a3-f393-e0a9-e50e24dcca9e";
const INPUT = { kind: "ble", service, characteristic: "6e400002-b5a3-f393-e0a9-e50e24dcca9e" };
const OUTPUT = { kind: "ble", service, characteristic: "6e400003-b5a3-f393-e0a9-e50e24dcca9e" };
const NOON = "2026-05-20T12:05:00Z";
const SET_TO = { year: 2026, month: 5, day: 20, hour: 17, minute: 50, second: 0, utcOffsetMinutes: 345 };
const WAYS = [
  ["the console", true],
  ["Android Integration", false],
];

/** A watch with no console, which answers `GB(…)` lines with the packets that `answer` returns for the request. */
function scripted(answer) {
  let line = "";
  return new SimulatedLink((notify) => ({
    onWrite(_, bytes) {
      line += textOf([bytes]);
      if (!line.endsWith("\n")) return;
      if (line.startsWith("\x10GB("))
        for (const packet of answer(JSON.parse(line.slice(4, -2)))) notify(OUTPUT, packet);
      line = "";
    },
  }));
}

async function sendTo(watch, text) {
  const link = watch.connect();
  const packets = [];
  await link.subscribe(OUTPUT, (packet) => packets.push(packet));
  packets.length = 0;
  for (const packet of packetsOf(text)) await link.write(INPUT, packet);
  await link.close();
  return textOf(packets);
}

const messagesIn = (text) => text.match(/^\{.*\}/gm).map((line) => JSON.parse(line));
const isHistory = (line) => /readDay|actfetch/.test(line);

describe.skipIf(withoutShared)("the shared vectors", () => {
  const vectors = ["wearables", "more-wearables"].flatMap((name) => sharedJson(`vectors/${name}.json`)?.vectors ?? []);
  const vector = (id) => vectors.find((each) => each.id === id);
  const fileOf = ({ size, fill, patches }) => {
    const bytes = Buffer.alloc(size, fill, "hex");
    for (const [offset, hex] of patches) bytes.write(hex, offset, "hex");
    return bytes;
  };
  const TRANSFERS = [
    ["bangle-history", ({ packets }) => packets.map((hex) => Buffer.from(hex, "hex"))],
    ["bangle-actfetch-mixed", ({ text }) => packetsOf(text)],
  ];
  const rowsOf = (id) =>
    vector(id).expect.rows.map(({ start, startMs = Date.parse(start), steps }) => ({ startMs, steps }));

  test("are all covered here", () => {
    const ids = vectors.filter(({ device }) => device?.startsWith("bangle")).map(({ id }) => id);
    expect(ids).toEqual(["bangle-history", "bangle-file-2", "bangle-actfetch-mixed"]);
  });

  test.each(["a JavaScript engine", "the simulator", "Android Integration"])("the file is read by %s", async (way) => {
    const { file, expect: expected } = vector("bangle-file-2");
    const { watch, read } = watchAt("2026-06-02T12:00:00Z", { utcOffsetMinutes: 120 });
    watch.files.set(file.name, fileOf(file));
    watch.programmable = way !== "Android Integration";
    if (way === "a JavaScript engine") watch.evaluate = engineFor(watch).evaluate;
    const buckets = bucketsIn(await read({ zone: "Europe/Berlin" }));
    expect(buckets.map((bucket) => ({ localStart: localStartOf(bucket), steps: bucket.steps }))).toEqual(expected.rows);
  });

  test("the simulator writes the file's steps at the same places", () => {
    const { file, expect: expected } = vector("bangle-file-2");
    let nowMs = Date.parse("2026-05-01T00:00Z");
    const watch = new SimulatedBangle({ utcOffsetMinutes: 0, history: false, now: () => nowMs });
    for (const { localStart, steps } of expected.rows) {
      nowMs = Date.parse(`${localStart}Z`);
      watch.walk(steps);
    }
    nowMs += 10 * MINUTE;
    const written = Buffer.from(watch.files.get(file.name));
    expect(written.length).toBe(file.size);
    for (const [offset, hex] of file.patches) {
      const length = offset === 0 ? 8 : 2;
      expect(written.toString("hex", offset, offset + length)).toBe(hex.slice(0, 2 * length));
    }
  });

  test.each(TRANSFERS)("the reader decodes %s, however it is cut", async (id, packetsIn) => {
    const { read } = watchAt(rowsOf(id)[0].startMs + HOUR);
    const packets = packetsIn(vector(id));
    const whole = Buffer.concat(packets);
    for (const cut of [packets, [whole], [...whole].map((byte) => Uint8Array.of(byte))]) {
      const link = scripted(() => cut);
      const buckets = bucketsIn(await read({ zone: "Asia/Tokyo" }, link));
      expect(buckets.map((bucket) => ({ startMs: startMsOf(bucket), steps: bucket.steps }))).toEqual(rowsOf(id));
      expect(buckets.map(({ lengthMs }) => lengthMs)).toEqual(buckets.map(() => 10 * MINUTE));
    }
  });

  test.each(TRANSFERS)("the simulator sends the rows of %s", async (id, packetsIn) => {
    const rows = rowsOf(id);
    const { watch, walk } = watchAt(rows[0].startMs, { utcOffsetMinutes: 60 });
    for (const { steps } of rows) await walk(steps);
    const essence = (text) =>
      messagesIn(text.replaceAll("\x11", "").replaceAll("\x13", ""))
        .filter(({ rt }) => !rt)
        .map(({ t, state, ts, stp, count }) => ({ t, state, ts, stp, count }));
    const sent = await sendTo(watch, `\x10GB({"t":"actfetch","ts":${rows[0].startMs}})\n`);
    expect(essence(sent)).toEqual(essence(textOf(packetsIn(vector(id)))));
  });
});

describe("the lines that the console gets", () => {
  test.each([1, 2, 3, 4, 5, 6])(
    "print in an engine what the simulator prints, and leave nothing: seed %i",
    async (seed) => {
      const luck = new Luck(seed);
      const { clock, watch, read } = watchAt(Date.parse("2027-11-01") + luck.between(0, 200 * DAY), {
        format: seed % 2 ? "HEALTH1" : "HEALTH2",
        utcOffsetMinutes: luck.pick([0, 60, -480, 345, 780]),
      });
      for (let walks = 0; walks < 20; walks++) {
        watch.walk(luck.pick([1, 255, 256, 65_535, luck.between(1, 2000)]));
        await clock.advance(luck.between(10 * MINUTE, 8 * HOUR));
        if (luck.chance(0.2)) watch.clockAheadMs += luck.between(1, 20) * DAY;
      }
      const [imitate, { evaluate, globals }] = [watch.evaluate, engineFor(watch)];
      const [names, files] = [Object.keys(globals), [...watch.files.values()].map((file) => textOf([file]))];
      const printed = { imitated: [], evaluated: [] };
      watch.evaluate = (line) => {
        printed.imitated.push(imitate(line));
        printed.evaluated.push(evaluate(line));
        return printed.evaluated.at(-1);
      };
      const readings = await read({ sinceMs: Date.now() - 10 * DAY, setTo: SET_TO });
      expect(printed.evaluated).toEqual(printed.imitated);
      expect([totalOf(readings), problemsIn(readings)]).toEqual([watch.total, []]);
      expect(Object.keys(globals)).toEqual(names);
      expect([...watch.files.values()].map((file) => textOf([file]))).toEqual(files);
      expect(watch.forbidden).toEqual([]);
    },
  );

  test("a watch without the Health app gives its error, and what to install", async () => {
    const { watch, read } = watchAt(NOON);
    watch.apps.delete("health");
    for (const evaluate of [watch.evaluate, engineFor(watch).evaluate]) {
      watch.evaluate = evaluate;
      await expect(read()).rejects.toThrow(/Install the app "Health Tracking".*health.* not found/);
    }
  });

  test("a watch that cannot tell its battery or set its clock is still read", async () => {
    const { watch, read } = watchAt(NOON, { history: 1 });
    const { evaluate, globals } = engineFor(watch);
    watch.apps.delete("android");
    Object.assign(globals, { E: undefined, setTime: undefined });
    watch.evaluate = evaluate;
    const readings = await read({ setTo: SET_TO });
    expect(totalOf(readings)).toBe(watch.total);
    expect(ofKind(readings, "battery")).toEqual([{ kind: "battery", percent: undefined }]);
    expect(problemsIn(readings)).toEqual([expect.stringMatching(/^The watch could not set its clock/)]);
  });

  test("the clock is set only when it is due", async () => {
    const { watch, read } = watchAt(NOON);
    watch.clockAheadMs = -3 * MINUTE;
    expect(ofKind(await read(), "clock")).toEqual([
      { kind: "clock", clockMs: Date.parse("2026-05-20T12:02Z"), utcOffsetMinutes: 0 },
    ]);
    expect(watch.clockAheadMs).toBe(-3 * MINUTE);
    await read({ setTo: SET_TO });
    expect([watch.clockAheadMs, watch.utcOffsetMinutes]).toEqual([0, 345]);
  });

  test("a block that ends during the read is read before the clock is set", async () => {
    const { watch, read } = watchAt(NOON);
    watch.walk(77);
    const onReading = ({ kind }) => kind === "buckets" && new Promise((resolve) => setTimeout(resolve, 6 * MINUTE));
    const readings = await read({ sinceMs: Date.now(), setTo: SET_TO, onReading });
    expect([totalOf(readings), watch.utcOffsetMinutes]).toEqual([77, 345]);
  });

  test("a line that a lost link has cut off is never run, and the next visit clears it", async () => {
    const { watch, read } = watchAt(NOON, { history: 1 });
    const sinceMs = Date.now() - 2 * DAY;
    for (let writesLeft = 0, isCut = true; isCut; writesLeft++) {
      watch.clockAheadMs = -3 * MINUTE;
      const link = watch.connect();
      const [write, last] = [link.write.bind(link), { count: 0, isSetting: false }];
      link.write = (...args) => {
        if (last.isSetting && last.count++ === writesLeft) link.drop();
        return write(...args);
      };
      const onReading = ({ kind }) => Object.assign(last, { isSetting: kind === "battery" });
      isCut = await read({ sinceMs, setTo: SET_TO, onReading }, link).then(
        () => false,
        (error) => error.code === "LINK_LOST",
      );
      expect(totalOf(await read({ sinceMs }))).toBe(watch.total);
      expect(watch.clockAheadMs === -3 * MINUTE).toBe(isCut);
    }
    expect(watch.forbidden).toEqual([]);
  });
});

describe.each(WAYS)("through %s", (_, programmable) => {
  const setUp = (options) => {
    const world = watchAt(NOON, options);
    world.watch.programmable = programmable;
    return world;
  };

  test("a first read takes 100 days, a day at a time, with progress", async () => {
    const { watch, read } = setUp({ history: 103 });
    const readings = await read();
    const batches = ofKind(readings, "buckets");
    const days = batches.map(({ buckets }) => [...new Set(buckets.map((each) => localStartOf(each).slice(0, 10)))]);
    expect(days).toEqual(days.map((_, index) => [new Date(Date.now() - (100 - index) * DAY).toJSON().slice(0, 10)]));
    expect(days).toHaveLength(101);
    expect(totalOf(readings)).toBe(new SimulatedBangle({ utcOffsetMinutes: 0, history: 100 }).total);
    const cursors = batches.map(({ cursorMs }) => cursorMs);
    expect(cursors).toEqual(cursors.toSorted((a, b) => a - b));
    expect(ofKind(readings, "progress").length).toBeGreaterThan(50);
    expect(ofKind(readings, "battery")).toEqual([{ kind: "battery", percent: 68 }]);
    expect(watch.forbidden).toEqual([]);
  });

  test("a block that ends after a read is in the next one", async () => {
    const { watch, read, walk, clock } = setUp();
    await walk(10);
    watch.walk(200);
    const first = await read();
    expect(totalOf(first)).toBe(10);
    expect(cursorOf(first)).toBeLessThanOrEqual(Date.parse("2026-05-20T12:10Z"));
    await clock.advance(2 * DAY);
    const second = await read({ sinceMs: cursorOf(first) });
    expect(bucketsIn(second).at(-1)).toMatchObject({ clockMs: Date.parse("2026-05-20T12:10Z"), steps: 200 });
    expect(ofKind(second, "progress")).toEqual([]);
  });

  test("no lost packet changes a count", async () => {
    const { watch, read, walk } = setUp();
    for (const steps of [640, 12, 1043]) await walk(steps);
    const sinceMs = Date.now() - HOUR;
    const right = bucketsIn(await read({ sinceMs }));
    // Output before the reply moves the packets' edges through the lines.
    for (let shift = 0; shift < 20; shift += 3) {
      for (let victim = 0, wasLost = true; wasLost; victim++) {
        wasLost = false;
        watch.tamper = (packets, line) => {
          if (wasLost || !isHistory(line)) return packets;
          const shifted = packetsOf(" ".repeat(shift) + textOf(packets));
          wasLost = victim < shifted.length;
          return shifted.filter((_, index) => index !== victim);
        };
        expect(bucketsIn(await read({ sinceMs }))).toEqual(right);
      }
    }
  });

  test("a reply that never arrives whole fails the visit, and none of it is yielded", async () => {
    const { watch, read } = setUp({ history: 1 });
    const seen = [];
    watch.tamper = (packets, line) => (isHistory(line) ? packets.toSpliced(4, 1) : packets);
    const reading = read({ sinceMs: Date.now() - HOUR, onReading: (each) => seen.push(each) });
    await expect(reading).rejects.toThrow(/could not be read, and none of it was stored/);
    expect([bucketsIn(seen), problemsIn(seen).length]).toEqual([[], 2]);
  });

  test("the rest of a discarded reply does not get into the next one", async () => {
    const { watch, read } = setUp({ history: 1 });
    let late;
    watch.tamper = (packets, line) => {
      if (!isHistory(line) || packets.length < 10) return packets;
      if (late) return [...late.splice(0), ...packets];
      late = packets.slice(5);
      return packets.slice(0, 5);
    };
    const readings = await read();
    expect([totalOf(readings), problemsIn(readings).length]).toEqual([watch.total, 1]);
  });

  test("echo, prompts, flow control and other apps' output are ignored", async () => {
    const { watch, read } = setUp({ history: 1 });
    const noise = `\r\n{"t":"act","stp":55,"hrm":0}\r\nHEALTH ERR: Already written!\r\n{oops\r\n${"\xe9".repeat(5000)}\r\n\r\x1b[J>`;
    watch.tamper = (packets, line) => [
      ...packetsOf(`${line.slice(1)}${noise}`),
      ...packets.flatMap((packet) => [packet, Uint8Array.of(0x13, 0x11)]),
      ...packetsOf("=undefined\r\n>"),
    ];
    const readings = await read({ sinceMs: Date.now() - 2 * DAY });
    expect([totalOf(readings), problemsIn(readings)]).toEqual([watch.total, []]);
  });

  test.each([
    ["inside the write", (deliver) => deliver()],
    ["late", (deliver) => setTimeout(deliver, 1500)],
  ])("works on a user's link that delivers %s", async (_, when) => {
    const { watch, read } = setUp({ history: 1 });
    const inner = watch.connect();
    const link = {
      maxWriteBytes: 244,
      closed: inner.closed,
      write: (...args) => inner.write(...args),
      close: () => inner.close(),
      async subscribe(_, onData) {
        watch.tamper = (packets) => {
          when(() => onData(Buffer.concat(packets)));
          return [];
        };
        return async () => {};
      },
    };
    const readings = await read({}, link);
    expect([totalOf(readings), problemsIn(readings), watch.forbidden]).toEqual([watch.total, [], []]);
  });

  test.each([
    ["ABORTED", ({ cancel }) => cancel.abort()],
    ["LINK_LOST", ({ link }) => link.drop()],
  ])("a wait ends at once with %s", async (code, interrupt) => {
    const { watch, read } = setUp();
    const [link, cancel] = [watch.connect(), new AbortController()];
    let endMs;
    watch.tamper = (packets, line) => {
      if (!isHistory(line)) return packets;
      endMs = Date.now() + 100;
      setTimeout(() => interrupt({ link, cancel }), 100);
      return [];
    };
    await expect(read({ signal: cancel.signal }, link)).rejects.toMatchObject({ code });
    expect(Date.now()).toBe(endMs);
  });
});

describe("through the console only", () => {
  test("no flipped bit changes a count or the time", async () => {
    const { watch, read, walk } = watchAt(NOON);
    for (const steps of [640, 12]) await walk(steps);
    const sinceMs = Date.now() - MINUTE;
    const right = bucketsIn(await read({ sinceMs }));
    for (let bit = 0; bit < 8 * 70; bit += 3) {
      const hit = new Set();
      watch.tamper = (packets, line) => {
        const bytes = Buffer.concat(packets);
        if (line !== "" && !hit.has(isHistory(line))) bytes[bit >> 3] ^= 1 << (bit & 7);
        if (line !== "") hit.add(isHistory(line));
        return [bytes];
      };
      const startMs = Date.now();
      const readings = await read({ sinceMs });
      expect(bucketsIn(readings)).toEqual(right);
      expect(ofKind(readings, "clock")[0].clockMs - startMs).toSatisfy((ms) => ms > -1000 && ms < 3000);
    }
  });

  test("100 days with no file take few requests", async () => {
    const { watch, read } = watchAt(NOON);
    let requests = 0;
    watch.tamper = (packets, line) => {
      requests += Number(isHistory(line));
      return packets;
    };
    expect(cursorOf(await read())).toBe(Date.now() - 20 * MINUTE);
    expect(requests).toBe(16);
  });

  test.each([
    ["has the zone's offset follows the zone's past", "Europe/Berlin", [120, 120, 120, 60]],
    ["has another offset keeps it", "Europe/London", [60, 60, 60, 60]],
  ])("a watch that %s", async (_, zone, offsets) => {
    const { watch, read, walk, clock } = watchAt("2026-10-24T12:00Z", { utcOffsetMinutes: 120 });
    await walk(1);
    await clock.advanceTo("2026-10-25T00:00Z");
    await walk(2);
    await clock.advanceTo("2026-10-25T00:50Z");
    await walk(3);
    watch.utcOffsetMinutes = 60;
    // The watch loses these: it has written this hour already.
    await walk(1000);
    await clock.advanceTo("2026-10-25T02:00Z");
    await walk(4);
    const buckets = bucketsIn(await read({ zone }));
    expect(buckets.map((each) => localStartOf(each).slice(8))).toEqual([
      "24T14:00",
      "25T02:00",
      "25T02:50",
      "25T03:00",
    ]);
    expect(buckets.map(({ utcOffsetMinutes }) => utcOffsetMinutes)).toEqual(offsets);
  });

  test("a watch that was only busy is not read without its offset", async () => {
    const { watch, read } = watchAt(NOON, { history: 1 });
    const held = [];
    watch.tamper = (packets, line) => {
      held.push(...packets);
      return line.includes("actfetch") ? held.splice(0) : [];
    };
    await expect(read()).rejects.toThrow("too busy");
  });
});

describe("with Programmable off", () => {
  const line = (message) => `\r\n${JSON.stringify(message)}\r\n`;
  const START = line({ t: "actfetch", state: "start" });
  const row = (ts, stp = 5) => line({ t: "act", ts, stp, hrm: 0, mov: 0 });
  const end = (count) => line({ t: "actfetch", state: "end", count });

  test("a watch without Android Integration says what to switch on, although it prints without end", async () => {
    const { read } = watchAt(NOON);
    const link = new SimulatedLink((notify) => {
      const timer = setInterval(() => notify(OUTPUT, Buffer.from(line({ t: "act", stp: 1, hrm: 0, rt: 1 }))), 200);
      return { onClose: () => clearInterval(timer) };
    });
    await expect(read({}, link)).rejects.toThrow(/switch on "Programmable".*"Android Integration" 0.31/);
    expect(Date.now() - Date.parse(NOON)).toBe(14_000);
  });

  test("a watch without the Health app says so", async () => {
    const { watch, read } = watchAt(NOON);
    watch.programmable = false;
    watch.apps.delete("health");
    await expect(read()).rejects.toThrow('"Health Tracking"');
  });

  test("an old Health app, which goes a day at a time from the requested time, sends today too", async () => {
    const { read } = watchAt(NOON);
    const endMs = Date.parse("2026-05-20T09:00Z");
    const link = scripted(({ ts }) => {
      const lastMs = Date.now() - ((Date.now() - (ts - 10 * MINUTE)) % DAY);
      return packetsOf(new Date(lastMs).getUTCDate() === 20 ? START + row(endMs) + end(1) : START + end(0));
    });
    expect(totalOf(await read({ sinceMs: Date.parse("2026-05-19T22:00Z") }, link))).toBe(5);
  });

  test("rows that the watch holds back until midnight UTC are read later", async () => {
    const { watch, read, walk, clock } = watchAt(NOON, { utcOffsetMinutes: -240, history: 1 });
    watch.programmable = false;
    await walk(300);
    const first = await read({ zone: "America/New_York" });
    expect(totalOf(first)).toBeLessThan(watch.total - 300);
    await clock.advance(DAY);
    const second = await read({ zone: "America/New_York", sinceMs: cursorOf(first) });
    expect(totalOf(first) + totalOf(second)).toBe(watch.total);
  });

  test("rows without end are refused", async () => {
    const { read } = watchAt(NOON);
    const link = scripted(() => [Buffer.from(START + row(Date.parse(NOON)).slice(2).repeat(144_001))]);
    await expect(read({}, link)).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
  });

  test("wrong clocks are reported", async () => {
    const { watch, read } = watchAt(NOON);
    watch.programmable = false;
    await expect(read({ nowMs: () => 60_000 })).rejects.toMatchObject({ code: "WRONG_TIME" });
    expect(problemsIn(await read({ setTo: SET_TO }))).toEqual([
      'Its clock can be set only while "Programmable" is on.',
    ]);
    const ahead = await read(
      {},
      scripted(() => packetsOf(START + row(Date.now() + 2 * DAY) + end(1))),
    );
    expect([totalOf(ahead), cursorOf(ahead)]).toEqual([0, undefined]);
    expect(problemsIn(ahead)).toEqual([expect.stringContaining("more than a day ahead")]);
  });
});

describe("the simulator", () => {
  test("is sim:banglejs, with its service", async () => {
    const link = await openLink("sim:banglejs");
    expect(link.services.map(({ uuid }) => uuid)).toEqual([service]);
    expect(readers.banglejs.deviceNames).toEqual(["Bangle.js"]);
    await link.close();
  });

  test("makes up the same steps whenever it starts", async () => {
    const { read, clock } = watchAt(NOON);
    const readNew = async () => bucketsIn(await read({}, new SimulatedBangle({ utcOffsetMinutes: 60 }).connect()));
    const first = await readNew();
    await clock.advance(3 * HOUR);
    expect(first.length).toBeGreaterThan(300);
    expect((await readNew()).slice(0, first.length)).toEqual(first);
  });

  test("runs no code, records it, and does erase when it is told to", async () => {
    const { watch } = watchAt(NOON, { history: 1 });
    const lines = ["globalThis.wasRun=true", 'require("Storage").erase("health-2026-5.raw")'];
    expect(await sendTo(watch, `\x10${lines[0]}\n`)).toContain("does not run JavaScript");
    expect([globalThis.wasRun, watch.total > 0]).toEqual([undefined, true]);
    await sendTo(watch, `\x10${lines[1]}\n`);
    expect([watch.total, watch.forbidden]).toEqual([0, lines]);
  });
});
