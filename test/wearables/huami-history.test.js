import { describe, expect, test } from "vitest";
import { openLink } from "../../dist/host/links/index.js";
import { fromHex, toHex } from "../support/bytes.js";
import { Luck } from "../support/luck.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { bandOf, channel, NOON, tamperWithTransfers, virtualClock, visit } from "./huami-support.js";

const NOON_MS = Date.parse(NOON) - 20_000;
const SET_TO = { year: 2026, month: 6, day: 14, hour: 8, minute: 1, second: 2, utcOffsetMinutes: -210 };

function setUp(model, options) {
  const clock = virtualClock();
  const band = bandOf(model, options);
  return { clock, band, read: (settings) => visit(clock, band, settings) };
}

/** A band with nothing but these minutes. */
async function withMinutes(model, steps, options) {
  const world = setUp(model, { history: false, ...options });
  for (const count of steps) {
    world.band.walk(count);
    world.clock.nowMs += MINUTE;
  }
  return world;
}

/** Passes each notification through `deliver`, which calls `onData` when it likes. */
function delivering(link, deliver) {
  const subscribe = link.subscribe.bind(link);
  link.subscribe = (target, onData) => subscribe(target, (bytes) => deliver(() => onData(bytes), bytes, target));
  return link;
}

const requestsIn = (writes) => writes.filter((write) => write.startsWith("04 01")).map((write) => write.slice(7));
const isData = (packet) => packet.length > 3;

describe("a first read", () => {
  test.each([4, 7])("of model %i takes 100 days, a day at a time, and shows progress before the end", async (model) => {
    const { band, read } = setUp(model, { days: 102, mtu: 247 });
    const { error, readings, all, buckets, cursorMs } = await read();
    const cursors = all("buckets").map((batch) => batch.cursorMs);
    expect([error, cursors.length, cursorMs, band.forbidden]).toEqual([undefined, 101, NOON_MS, []]);
    expect(cursors.slice(1, -1)).toEqual(cursors.slice(0, -2).map((timeMs) => timeMs + DAY));
    expect(buckets[0].clockMs).toBeGreaterThanOrEqual(NOON_MS - 100 * DAY);
    const fractions = all("progress").map(({ fraction }) => fraction);
    expect([fractions.toSorted(), fractions.at(-1)]).toEqual([fractions, 1]);
    expect(readings.findIndex(({ kind }) => kind === "buckets")).toBeGreaterThan(5);
  });

  test("goes by the band's clock if the host is years behind", async () => {
    const { read } = setUp(4);
    expect(requestsIn((await read({ nowMs: () => 0 })).writes)[0]).toBe("ea0703020c000000");
  });

  test("asks for everything if the host is in 1970, and the band's clock cannot be read", async () => {
    const { band, read } = setUp(4, { readableClock: false });
    expect((await read({ nowMs: () => 0, zone: "America/New_York" })).steps).toBe(band.total);
  });
});

describe("the cursor", () => {
  test.each([4, 5, 6, 7])("of model %i stays before the running minute, and an empty read leaves it", async (model) => {
    const { clock, band, read } = await withMinutes(model, [10, 0, 30]);
    band.walk(7);
    expect(await read()).toMatchObject({ steps: 40, cursorMs: NOON_MS + 3 * MINUTE });
    expect(await read({ sinceMs: NOON_MS + 3 * MINUTE })).toMatchObject({ error: undefined, cursorMs: undefined });
    band.walk(1);
    await clock.advance(MINUTE);
    expect(await read({ sinceMs: NOON_MS + 3 * MINUTE })).toMatchObject({ steps: 8, cursorMs: NOON_MS + 4 * MINUTE });
    expect(band.forbidden).toEqual([]);
  });

  test("stays at the band's present if the band has minutes from before its clock was put back", async () => {
    const { band, read } = await withMinutes(4, [1, 2, 3, 4]);
    band.clockAheadMs = -3 * MINUTE;
    const { all, cursorMs } = await read();
    expect([all("clock")[0].clockMs, cursorMs]).toEqual([NOON_MS + MINUTE + 20_000, NOON_MS + MINUTE]);
  });

  test("is taken after the clock reading, and a clock that was reset still gives all steps", async () => {
    const { clock, band, read } = await withMinutes(4, [5]);
    band.clockAheadMs = -3000 * DAY;
    band.walk(6);
    await clock.advance(MINUTE);
    const { readings, steps } = await read();
    expect([readings[0].kind, steps]).toEqual(["clock", 11]);
  });

  test.each([1, 4, 300])("goes on after transfers that stop at %i minutes", async (transferMinutes) => {
    const steps = Array.from({ length: transferMinutes === 300 ? 1000 : 13 }, (_, index) => 1 + (index % 90));
    const { read } = await withMinutes(4, steps, { transferMinutes });
    expect((await read()).buckets.map((bucket) => bucket.steps)).toEqual(steps);
  });

  test("does not go back if the band starts before it, and the visit ends when nothing advances", async () => {
    const { band, read } = await withMinutes(5, [1, 2, 3]);
    const link = band.connect();
    const write = link.write.bind(link);
    link.write = (target, bytes) => write(target, bytes.length === 10 ? fromHex("0101ea07010100000000") : bytes);
    const { error, steps, writes } = await read({ link, sinceMs: NOON_MS + 2 * MINUTE });
    expect([error, steps, requestsIn(writes).length]).toEqual([undefined, 3, 2]);
  });
});

describe.each(["read", "echo", "ignore"])("a band that does %s the offset", (offset) => {
  test.each([true, false])("gives the same buckets in every zone, with readableClock %s", async (readableClock) => {
    const { read } = setUp(5, { offset, readableClock, utcOffsetMinutes: 120, transferMinutes: 100 });
    const sinceMs = NOON_MS - 11 * HOUR;
    const { buckets } = await read();
    for (const zone of ["Asia/Kathmandu", "America/Los_Angeles", "Europe/Berlin"]) {
      expect((await read({ zone })).buckets).toEqual(buckets);
      expect((await read({ zone, sinceMs })).buckets).toEqual(buckets);
    }
    const later = buckets.filter(({ clockMs }) => clockMs >= NOON_MS - 5 * HOUR);
    expect((await read({ zone: "Asia/Kathmandu", sinceMs: NOON_MS - 5 * HOUR })).buckets).toEqual(later);
  });

  test("loses no minute when the phone has moved it to summer time since the cursor", async () => {
    const { clock, band, read } = await withMinutes(4, Array(150).fill(1), { offset, utcOffsetMinutes: 60 });
    band.utcOffsetMinutes = 120;
    band.walk(9);
    await clock.advance(MINUTE);
    expect((await read({ sinceMs: NOON_MS + 10 * MINUTE })).steps).toBe(149);
  });
});

describe("a damaged transfer", () => {
  const flip = (packets) => packets.with(0, packets[0].with(3, 77));
  const FAULTS = {
    "its first packet lost": (packets) => packets.slice(1),
    "a middle packet lost": (packets) => packets.toSpliced(4, 1),
    "a packet twice": (packets) => packets.toSpliced(4, 0, packets[4]),
    "two packets swapped": (packets) => packets.with(4, packets[5]).with(5, packets[4]),
    "a short packet": (packets) => packets.with(4, packets[4].slice(0, -4)),
    "its last packet lost": (packets) => packets.slice(0, -1),
    "the one before that lost": (packets) => packets.toSpliced(-2, 1),
    "nothing at all": () => [],
  };
  const steps = Array.from({ length: 61 }, (_, index) => index);

  describe.each([4, 5, 6, 7])("of model %i", (model) => {
    test.each(Object.keys(FAULTS))("with %s is read again, and never stored", async (fault) => {
      const { band, read } = await withMinutes(model, steps);
      tamperWithTransfers(band, FAULTS[fault]);
      expect(await read()).toMatchObject({ error: undefined, steps: 1830, problems: ["INCOMPLETE_REPLY"] });
      tamperWithTransfers(band, FAULTS[fault], 3);
      expect(await read()).toMatchObject({ error: { code: "INCOMPLETE_REPLY" }, cursorMs: undefined });
      expect(band.forbidden).toEqual([]);
    });
  });

  test.each([6, 7])("of model %i fails its CRC", async (model) => {
    const { band, read } = await withMinutes(model, steps);
    tamperWithTransfers(band, flip);
    expect(await read()).toMatchObject({ steps: 1830, problems: ["BAD_CHECKSUM"] });
  });

  test.each([
    ["too high a count", (header) => header.with(3, 62), "INCOMPLETE_REPLY"],
    ["too low a count", (header) => header.with(3, 60), "INCOMPLETE_REPLY"],
    ["twice the count, which makes 8 bytes look like 4", (header) => header.with(3, 122), "INCOMPLETE_REPLY"],
    ["an absurd count", (header) => header.with(6, 0xff), "OUT_OF_RANGE"],
    ["31 June", (header) => header.with(10, 31), "BAD_VALUE"],
    ["month 0", (header) => header.with(9, 0), "OUT_OF_RANGE"],
    ["too few bytes", (header) => header.slice(0, 12), "FRAME_TOO_SHORT"],
    ["status 2", () => fromHex("100102"), "DEVICE_ERROR"],
  ])("whose header has %s is refused", async (_, change, code) => {
    const { band, read } = await withMinutes(5, steps, { mtu: 24 });
    band.tamper = (packets, [command]) => (command === 1 && packets[0][3] === 61 ? [change(packets[0])] : packets);
    expect(await read()).toMatchObject({ error: { code }, cursorMs: undefined });
  });

  test("does not leak its late packets into the next", async () => {
    const { band, read } = await withMinutes(4, steps);
    let count = 0;
    const link = delivering(band.connect(), (onData, bytes) =>
      bytes.length === 17 && ++count === 3 ? setTimeout(onData, 1500) : onData(),
    );
    expect(await read({ link })).toMatchObject({ steps: 1830, problems: ["INCOMPLETE_REPLY"] });
  });

  test("that never ends is cut off", async () => {
    const { band, read } = await withMinutes(4, steps);
    const link = band.connect();
    const subscribe = link.subscribe.bind(link);
    let counter = 0;
    link.subscribe = async (target, onData) => {
      if (target.characteristic !== channel("05").characteristic) return subscribe(target, onData);
      const timer = setInterval(() => onData(new Uint8Array(20).fill(counter++)), 100);
      return async () => clearInterval(timer);
    };
    band.tamper = (packets, request) => (toHex(request) === "02" ? [] : packets);
    const { error, cursorMs, tookMs } = await read({ link });
    expect([error.code, cursorMs, tookMs < 20_000]).toEqual(["INCOMPLETE_REPLY", undefined, true]);
  });
});

describe("half of a transfer with 8-byte records", () => {
  const halves = {
    first: (packets) => packets.slice((packets.length - 1) / 2),
    second: (packets) => [...packets.slice(0, (packets.length - 1) / 2), packets.at(-1)],
  };
  /** Without the telltale bytes, only the second request can show the size. */
  const plain = (packets) => packets.map((packet) => (isData(packet) ? packet.with(7, 0).with(15, 0) : packet));

  describe.each(Object.keys(halves))("with the %s half lost", (half) => {
    test.each([4, 8, 60, 1024])("is not taken for %i records of 4 bytes", async (count) => {
      const { band, read } = await withMinutes(5, Array(count).fill(3));
      const isLong = (packets) => packets.length > 2;
      tamperWithTransfers(band, (packets) => (isLong(packets) ? halves[half](plain(packets)) : packets), 9);
      expect(await read()).toMatchObject({ error: { code: "INCOMPLETE_REPLY" }, cursorMs: undefined });
      tamperWithTransfers(band, (packets) => halves[half](plain(packets)));
      expect(await read()).toMatchObject({ steps: 3 * count, problems: ["INCOMPLETE_REPLY"] });
    });

    test("is refused even if every transfer is cut in the same way", async () => {
      const { band, read } = await withMinutes(5, Array(40).fill(3), { transferMinutes: 8 });
      tamperWithTransfers(band, halves[half], 99);
      expect(await read()).toMatchObject({ error: { code: "INCOMPLETE_REPLY" }, cursorMs: undefined });
    });
  });

  test("is waited for if it comes after the end", async () => {
    const { band, read } = await withMinutes(5, [1, 2, 3, 4]);
    const link = delivering(band.connect(), (onData, [counter]) =>
      counter === 1 ? setTimeout(onData, 500) : onData(),
    );
    expect(await read({ link })).toMatchObject({ steps: 10, problems: [] });
  });

  test.each([1, 2, 3, 4, 30])("is not suspected for good in %i minutes of a runner with 4 bytes", async (count) => {
    const { read } = await withMinutes(4, Array(count).fill(170));
    expect(await read()).toMatchObject({ steps: 170 * count, problems: [] });
  });
});

describe("Zepp OS", () => {
  function spyOnRequests(band, change = (packets) => packets) {
    const requests = [];
    band.tamper = (packets, request) => change(packets, requests[requests.push(toHex(request).slice(0, 4)) - 1]);
    return requests;
  }

  test.each(["004b", "04"])("ends each round on %s with 03 09, also a failed and an empty one", async (control) => {
    const { band, read } = await withMinutes(7, [1, 2], { control });
    let isFirst = true;
    const requests = spyOnRequests(band, (packets, request) => {
      if (request !== "02" || !isFirst) return packets;
      isFirst = false;
      return packets.slice(1);
    });
    expect((await read()).steps).toBe(3);
    expect(requests.slice(3, -1)).toEqual(["0101", "02", "0309", "0101", "02", "0309", "0101", "0309"]);
  });

  test("goes on without a reply to 03 09, to the list or to the battery", async () => {
    const { band, read } = await withMinutes(7, [1, 2], { control: "04" });
    spyOnRequests(band, (packets, request) => (request.startsWith("03") ? [] : packets));
    const { error, steps, tookMs } = await read();
    expect([error, steps, tookMs <= 8000, band.forbidden]).toEqual([undefined, 3, true, []]);
  });

  test("answers and acknowledges a ping in the middle of a transfer", async () => {
    const { band, read } = setUp(7);
    let waitMs = 0;
    const link = delivering(band.connect(), (onData) => setTimeout(onData, ++waitMs % 1000 && 1));
    const { writes } = await read({ link });
    const during = writes.slice(writes.findLastIndex((write) => /^16 .{10}010000004b00/.test(write)));
    expect(during.slice(2, 4)).toEqual([
      expect.stringMatching(/^17 0400..0101$/),
      expect.stringMatching(/010000001500/),
    ]);
    expect(band.forbidden).toEqual([]);
  });

  test("drops an encrypted reply with a wrong CRC, and a message that claims 4 GB", async () => {
    const { band, read } = await withMinutes(7, [1, 2], { mtu: 247 });
    let isFirst = true;
    spyOnRequests(band, (packets, request) => {
      if (request !== "0101" || !isFirst) return packets;
      isFirst = false;
      return [packets[0].with(-1, ~packets[0].at(-1)), fromHex("0301006300ffffffff4b0000")];
    });
    expect(await read()).toMatchObject({ steps: 3, problems: ["INCOMPLETE_REPLY"] });
  });

  test("counts its handles past 255", async () => {
    const { band, read } = await withMinutes(7, Array(90).fill(1), { transferMinutes: 1, mtu: 247 });
    expect([(await read()).steps, band.forbidden]).toEqual([90, []]);
  });
});

describe.each([4, 6, 7])("model %i", (model) => {
  test("is read on a link that notifies inside write, and reuses its buffer", async () => {
    const { band, read } = setUp(model);
    const link = band.connect();
    const [write, { queueMicrotask }, buffer] = [link.write.bind(link), globalThis, new Uint8Array(20)];
    const subscribe = link.subscribe.bind(link);
    link.subscribe = (target, onData) =>
      subscribe(target, (bytes) => onData(buffer.set(bytes) ?? buffer.subarray(0, bytes.length)));
    link.write = (...args) => {
      globalThis.queueMicrotask = (deliver) => deliver();
      try {
        return write(...args);
      } finally {
        globalThis.queueMicrotask = queueMicrotask;
      }
    };
    expect([(await read({ link })).steps, band.forbidden]).toEqual([band.total, []]);
  });

  test("has its clock set after its steps, and only if that is due", async () => {
    const { band, read } = setUp(model);
    await read();
    expect([band.clockAheadMs, band.utcOffsetMinutes]).toEqual([0, 0]);
    const onReading = ({ kind }) => kind === "buckets" && expect(band.clockAheadMs).toBe(0);
    expect((await read({ setTo: SET_TO, onReading })).error).toBeUndefined();
    expect([band.utcOffsetMinutes, band.forbidden]).toEqual([-210, []]);
    expect(Date.now() + band.clockAheadMs).toBe(Date.parse("2026-06-14T11:31:02Z"));
  });

  test("is read although no read is ever answered", async () => {
    const { band, read } = setUp(model);
    const link = Object.assign(band.connect(), { read: () => new Promise(() => {}) });
    const { error, steps, tookMs } = await read({ link });
    expect([error, steps, tookMs <= 5000]).toEqual([undefined, band.total, true]);
  });

  test("fails at once if the link is lost or the visit is cancelled in a transfer", async () => {
    const { band, read } = setUp(model);
    const [link, cancel] = [band.connect(), new AbortController()];
    tamperWithTransfers(band, () => link.drop() ?? []);
    expect(await read({ link })).toMatchObject({ error: { code: "LINK_LOST" }, tookMs: 0 });
    tamperWithTransfers(band, () => cancel.abort() ?? []);
    expect(await read({ signal: cancel.signal })).toMatchObject({ error: { code: "ABORTED" }, tookMs: 0 });
  });
});

test("under random losses, every minute is stored once and rightly", async () => {
  const clock = virtualClock();
  for (let seed = 1; seed <= 20; seed++) {
    const luck = new Luck(seed);
    const options = { history: false, mtu: luck.pick([23, 27, 247]), transferMinutes: luck.pick([4, 7, 1000]) };
    const band = bandOf(luck.between(2, 7), options);
    band.firstCounter = luck.between(0, 255);
    band.tamper = (packets) => {
      const [start, length] = [luck.between(0, packets.length - 1), luck.between(1, 3)];
      return luck.strikes("loss", 0.2) ? packets.toSpliced(start, length) : packets;
    };
    const [walked, stored] = [[], []];
    let sinceMs;
    for (let round = 0; round < 5; round++) {
      for (let minute = luck.between(1, 8); minute > 0; minute--) {
        clock.nowMs += MINUTE;
        walked.push([clock.nowMs - (clock.nowMs % MINUTE), band.walk(luck.between(1, 200))]);
      }
      clock.nowMs += MINUTE;
      luck.calm = round === 4;
      const { buckets, cursorMs } = await visit(clock, band, { sinceMs });
      stored.push(...buckets.map(({ clockMs, steps }) => [clockMs, steps]));
      sinceMs = cursorMs ?? sinceMs;
    }
    expect(stored, `seed ${seed}`).toEqual(walked);
    expect(band.forbidden, `seed ${seed}`).not.toContain("a command that erases");
  }
});

test("sim: links take the simulators' options, but no key", async () => {
  const clock = virtualClock();
  const read = async (name) => visit(clock, undefined, { link: await openLink(name), protocol: name.split(/[:,]/)[1] });
  const { steps } = await read("sim:huami,days=2");
  expect(steps).toBeGreaterThan(0);
  expect((await read("sim:huami,days=2,model=6,readableClock=false")).steps).toBe(steps);
  expect((await read("sim:zepp-os,days=2,control=04,service=1530,mtu=247")).steps).toBe(steps);
  await expect(openLink("sim:huami,key=00")).rejects.toMatchObject({ code: "INVALID_LINK" });
  await expect(openLink("sim:huami,modle=2")).rejects.toThrow(/Did you mean "model"/);
  await expect(openLink("sim:huami,model=7")).rejects.toThrow(/from 2 to 6/);
});
