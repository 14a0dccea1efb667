import { describe, expect, test } from "vitest";
import { DAY, HOUR } from "../support/virtual-clock.js";
import { interval, virtualWorker, withSteps } from "../support/virtual-worker.js";
import { checkRandomUploads } from "./scaled-checks.js";

const THE_DAY = { from: "2026-03-14", to: "2026-03-14" };

async function ledgerWith(bySource, options) {
  const world = await virtualWorker(options);
  for (const [source, intervals] of Object.entries(bySource)) {
    expect(await world.client.upload({ source, intervals })).toEqual({ accepted: intervals.length, refused: [] });
  }
  return { ...world, total: async (query) => (await world.client.steps({ ...THE_DAY, ...query })).total };
}

async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

describe("the total is the smallest that explains every interval", () => {
  test.each([
    [
      "two devices in one hour",
      { ring: [interval("08:00", "09:00", 1000)], phone: [interval("08:00", "09:00", 950)] },
      1000,
    ],
    [
      "two devices at different times",
      { watch: [interval("08:00", "12:00", 4000)], phone: [interval("18:00", "20:00", 10_000)] },
      14_000,
    ],
    [
      "one inside the other",
      { watch: [interval("08:00", "18:00", 6000)], phone: [interval("12:00", "14:00", 6000)] },
      6000,
    ],
    [
      "a day's total and some detail",
      { import: [interval("00:00", "20:00", 9000)], ring: [interval("08:00", "09:00", 200)] },
      9000,
    ],
    [
      "a reboot, and then a new agent",
      { watch: [interval("00:00", "12:00", 5000), interval("12:00", "13:00", 200), interval("00:00", "14:00", 300)] },
      5200,
    ],
    [
      "a chain of overlaps",
      { a: [interval("10:00", "10:30", 600), interval("10:30", "11:00", 100)], b: [interval("10:15", "10:45", 600)] },
      700,
    ],
    [
      "clocks two minutes apart",
      {
        a: [interval("10:01", "10:02", 50), interval("10:04", "10:05", 50)],
        b: [interval("10:03", "10:04", 50), interval("10:06", "10:07", 50)],
      },
      100,
    ],
  ])("%s", async (_, bySource, expected) => {
    expect(await (await ledgerWith(bySource)).total()).toBe(expected);
  });

  test("any uploads, in any order and repeated, give the plain model's totals, which add up in every zone", () =>
    checkRandomUploads(12));
});

describe("versions of an interval", () => {
  test("the latest observation wins, and then the larger count", async () => {
    const versions = [
      [900, "09:10"],
      [500, "09:20"],
      [400, "09:20"],
    ].map(([steps, observedAt]) => interval("08:00", "09:00", steps, { observedAt }));
    expect(await (await ledgerWith({ ring: versions })).total()).toBe(500);
  });

  test("a key follows its interval to another year", async () => {
    const moved = interval("2024-01-01T08:00:00Z", "2024-01-01T09:00:00Z", 300, { key: "k", observedAt: "10:00" });
    const { total } = await ledgerWith({ ring: [interval("08:00", "09:00", 300, { key: "k" }), moved] });
    expect([await total(), await total({ from: "2024-01-01", to: "2026-12-31" })]).toEqual([0, 300]);
  });

  // The ledger stores no row for a key that starts with its interval's date.
  describe.each(["2026-03-14T08:00", "2026-03-13T23:00", "2026-13-45"])("the key %s", (key) => {
    const version = (date, steps, observedAt) =>
      interval(`${date}T08:00:00Z`, `${date}T09:00:00Z`, steps, { key, observedAt });

    test("follows its interval from day to day", async () => {
      const { client, total } = await ledgerWith({});
      for (const [index, date] of ["2026-03-14", "2026-03-13", "2026-03-12", "2026-03-14", "2026-03-13"].entries()) {
        await client.upload({ source: "ring", intervals: [version(date, 100 + index, `1${index}:00`)] });
        expect([await total({ from: date, to: date }), await total({ from: "2026-03-01" })]).toEqual([
          100 + index,
          100 + index,
        ]);
      }
    });

    test("is kept against an added tombstone, and stays deleted once it is deleted", async () => {
      const { client, total } = await ledgerWith({ ring: [version("2026-03-14", 100, "10:00")] });
      expect(await client.call("addTombstones", { tombstones: [{ source: "ring", key }] })).toEqual({ added: 0 });
      await client.upload({ source: "ring", intervals: [version("2026-03-14", 200, "11:00")] });
      expect(await total()).toBe(200);
      await client.call("deleteSteps", THE_DAY);
      const intervals = [version("2026-03-12", 300, "12:00")];
      expect(await client.upload({ source: "ring", intervals })).toMatchObject({ deleted: 1 });
    });
  });
});

describe("buckets", () => {
  test.each([
    ["Europe/Berlin", "2025-03-30", 23],
    ["Europe/Berlin", "2025-10-26", 25],
    ["Australia/Lord_Howe", "2025-10-05", 23],
    ["America/Santiago", "2025-09-07", 23],
    ["Asia/Kathmandu", "2025-06-01", 24],
  ])("in %s, %s has %i hours, which sum to the day", async (zone, date, count) => {
    const days = [
      interval(
        `${date.slice(0, 8)}01T00:00:00Z`,
        new Date(Date.parse(`${date.slice(0, 8)}01`) + 31 * DAY).toISOString(),
        333_337,
      ),
    ];
    const { client, total } = await ledgerWith({ import: days }, { zone });
    const hours = await client.steps({ from: date, to: date, by: "hour" });
    expect(hours.buckets).toHaveLength(count);
    expect(hours.total).toBe(await total({ from: date, to: date }));
    expect(hours.total).toBeGreaterThan(0);
  });

  test("an interval is shared by time, rounding down", async () => {
    const { client } = await ledgerWith({ ring: [interval("08:00", "11:00", 100)] });
    expect(withSteps(await client.steps({ ...THE_DAY, by: "hour" }), 13)).toEqual({
      "2026-03-14T08": 33,
      "2026-03-14T09": 33,
      "2026-03-14T10": 34,
    });
  });

  test("weeks start on Monday and months on the first, within the dates asked for", async () => {
    const { client } = await ledgerWith({}, { zone: "Europe/Berlin" });
    const starts = async (by) =>
      (await client.steps({ from: "2026-02-25", to: "2026-03-10", by })).buckets.map(({ start }) => start);
    expect(await starts("week")).toEqual([
      "2026-02-25T00:00:00+01:00",
      "2026-03-02T00:00:00+01:00",
      "2026-03-09T00:00:00+01:00",
    ]);
    expect(await starts("month")).toEqual(["2026-02-25T00:00:00+01:00", "2026-03-01T00:00:00+01:00"]);
  });

  test("today is the user's", async () => {
    const { client } = await ledgerWith(
      { ring: [interval("10:00", "11:00", 70), interval("12:00", "13:00", 5)] },
      { zone: "Pacific/Auckland" },
    );
    expect(await client.today()).toEqual({ date: "2026-03-15", steps: 5 });
    await client.call("updateAccount", { zone: "UTC" });
    expect(await client.today()).toEqual({ date: "2026-03-14", steps: 75 });
  });
});

describe("a bad interval blocks no other", () => {
  test("each is refused by its index, with the reason", async () => {
    const { client, total } = await ledgerWith({});
    const intervals = [
      interval("08:00", "08:00", 1),
      interval("19:00", "20:04", 7),
      interval("19:00", "20:06", 1),
      { ...interval("08:00", "09:00", 1), start: "2026-03-14T08:00:00" },
      interval("08:00", "09:00", 1.5),
      interval("2026-01-01T00:00:00Z", "09:00", 1),
      null,
    ];
    const { accepted, refused } = await client.upload({ source: "ring", intervals });
    expect([accepted, await total()]).toEqual([1, 7]);
    expect(refused.map(({ index, code }) => [index, code])).toEqual([
      [0, "INVALID_INTERVAL"],
      [2, "IN_THE_FUTURE"],
      [3, "INVALID_INTERVAL"],
      [4, "INVALID_INTERVAL"],
      [5, "INTERVAL_TOO_LONG"],
      [6, "INVALID_INTERVAL"],
    ]);
    expect(refused[2].reason).toMatch(/start must be an RFC 3339 time with an offset/);
  });

  test.each(["k", "👣"])(
    "a day holds 4,000 of the longest keys of %s, and refuses what does not fit",
    async (character) => {
      const { worker, id, client, total } = await ledgerWith({});
      const start = Date.parse("2026-03-14T00:00:00Z");
      const second = (index) =>
        interval(new Date(start + 1000 * index).toISOString(), new Date(start + 1000 * index + 1000).toISOString(), 1, {
          key:
            String.fromCodePoint(character.codePointAt(0) + (index % 16), 0x1f000 + (index >> 4)) +
            character.repeat(126),
        });
      const receipts = [];
      for (const first of [0, 1500, 3000]) {
        receipts.push(
          await client.upload({
            source: "import",
            intervals: Array.from({ length: 1500 }, (_, index) => second(first + index)),
          }),
        );
      }
      expect(new Set(receipts[2].refused.map(({ code }) => code))).toEqual(new Set(["DAY_FULL"]));
      expect(await total()).toBe(3000 + receipts[2].accepted);
      expect(receipts[2].accepted).toBeGreaterThanOrEqual(1000);
      const { sql } = worker.objects.get(id);
      const rows = () => sql.run("SELECT intervals FROM days UNION ALL SELECT intervals FROM day_overflows");
      for (const { intervals } of rows()) expect(Buffer.byteLength(intervals)).toBeLessThan(2_000_000);
      await client.call("deleteSteps", { from: "2026-03-14T00:00:10Z", to: "2026-03-14T10:00:00Z" });
      expect([await total(), rows().length]).toEqual([10, 1]);
    },
  );
});

describe("sources", () => {
  const TWO = {
    ring: [interval("08:00", "09:00", 1000, { key: "8" }), interval("10:00", "11:00", 30, { key: "10" })],
    "my/phone ☎": [interval("08:00", "09:00", 950)],
  };

  test("each has a total of its own, and can be left out and taken back", async () => {
    const { client, total } = await ledgerWith(TWO);
    await client.call("updateSource", { source: "ring", excluded: true });
    expect([await total(), await total({ source: "ring" }), await total({ source: "my/phone ☎" })]).toEqual([
      950, 1030, 950,
    ]);
    await client.call("updateSource", { source: "ring", excluded: false });
    expect(await total()).toBe(1030);
    await expect(total({ source: "rnig" })).rejects.toMatchObject({ status: 404 });
  });

  test("a deleted source is not brought back by a retry, but can report new steps", async () => {
    const { client, clock, total } = await ledgerWith(TWO);
    expect(await client.call("deleteSource", { source: "ring" })).toEqual({ intervals: 2 });
    expect((await client.call("sources")).sources.map(({ name }) => name)).toEqual(["my/phone ☎"]);
    await clock.advance(HOUR);
    await client.upload({ source: "ring", intervals: [...TWO.ring, interval("20:00", "21:00", 4)] });
    expect(await total()).toBe(954);
  });

  test("a deleted range stays deleted, when its bucket comes again under another zone or inside a longer interval", async () => {
    const { client, total } = await ledgerWith(TWO);
    expect(await client.call("deleteSteps", { from: "2026-03-14T08:00:00Z", to: "2026-03-14T10:00:00Z" })).toEqual({
      intervals: 2,
    });
    await client.upload({
      source: "ring",
      intervals: [interval("13:00", "14:00", 1000, { key: "8" }), interval("00:00", "12:00", 1030)],
    });
    await client.upload({ source: "my/phone ☎", intervals: TWO["my/phone ☎"] });
    expect(await total()).toBe(30);
  });

  test("a misspelt parameter deletes nothing", async () => {
    const { client, total } = await ledgerWith(TWO);
    await expect(client.call("deleteSteps", { ...THE_DAY, sorce: "ring" })).rejects.toMatchObject({ status: 422 });
    expect(await total()).toBe(1030);
  });

  test.each([1, 2, 1000])(
    "their intervals come in order, in pages of %i, and make the same ledger again",
    async (limit) => {
      const earlier = [interval("2025-01-01T08:00:00Z", "2025-01-01T09:00:00Z", 5, { key: "é" })];
      const { worker, client } = await ledgerWith({ ...TWO, old: earlier });
      const range = { from: "2020-01-01", to: "2026-03-14" };
      const intervals = await collect(client.intervals({ ...range, limit }));
      expect(intervals.map(({ source, steps }) => [source, steps])).toEqual([
        ["old", 5],
        ["my/phone ☎", 950],
        ["ring", 1000],
        ["ring", 30],
      ]);
      const copy = (await worker.addUser()).client;
      for (const { source, ...one } of intervals) await copy.upload({ source, intervals: [one] });
      expect(await collect(copy.intervals(range))).toEqual(intervals);
      await expect(client.call("intervals", { ...range, cursor: "nonsense" })).rejects.toMatchObject({ status: 422 });
    },
  );
});

test("a source's last time is its latest end, also if that interval starts on an earlier day", async () => {
  const { client } = await virtualWorker();
  const week = interval("2026-03-06T00:00:00Z", "2026-03-13T00:00:00Z", 50_000);
  const walks = ["01", "08", "10"].map((day) => interval(`2026-03-${day}T08:00:00Z`, `2026-03-${day}T09:00:00Z`, 100));
  await client.upload({ source: "ring", intervals: [week, ...walks] });
  expect((await client.call("sources")).sources).toMatchObject([
    { firstAt: "2026-03-01T08:00:00.000Z", lastAt: "2026-03-13T00:00:00.000Z" },
  ]);
});
