import { describe, expect, test } from "vitest";
import { LIMITS, migrate, spanOfDay, utcText } from "../../dist/sync/internal.js";
import { ACCOUNT_TABLES } from "../../worker/internal.ts";
import { memorySql } from "../support/memory-sql.js";
import { interval, virtualWorker, withSteps } from "../support/virtual-worker.js";

function dailyTotal(date, steps, zone = "UTC") {
  const { start, end } = spanOfDay(date, zone);
  return interval(utcText(start), utcText(end), steps);
}

const JANUARY = [dailyTotal("2024-01-10", 5000), dailyTotal("2024-01-20", 6000)];
const MARCH = [dailyTotal("2026-03-01", 7000)];

describe("a deleted source", () => {
  test("drops only what overlaps the span that it held", async () => {
    const { client } = await virtualWorker();
    await client.upload({ source: "csv", intervals: JANUARY });
    await client.call("deleteSource", { source: "csv" });
    const intervals = [...JANUARY, dailyTotal("2024-01-09", 1), dailyTotal("2024-01-15", 2), ...MARCH];
    expect(await client.upload({ source: "csv", intervals })).toMatchObject({ deleted: 3 });
    expect(withSteps(await client.steps({ from: "2024-01-01", to: "2026-03-14" }))).toEqual({
      "2024-01-09": 1,
      "2026-03-01": 7000,
    });
  });

  test("comes back with the settings of a new one, also after an upload that was dropped", async () => {
    const { client } = await virtualWorker();
    const first = { source: "csv", intervals: JANUARY, excluded: true, origin: "google-fit", zone: "Asia/Tokyo" };
    await client.upload(first);
    await client.call("updateSource", { source: "csv", quietAfterHours: null });
    await client.call("deleteSource", { source: "csv" });
    await client.upload(first);
    await client.upload({ source: "csv", intervals: MARCH });
    const [source] = (await client.call("sources")).sources;
    expect(source).toMatchObject({ excluded: false, origin: null, quietAfterHours: 24 });
    expect(source).not.toHaveProperty("zone");

    await client.call("deleteSource", { source: "csv" });
    await client.upload({ source: "csv", intervals: [dailyTotal("2025-01-01", 1)], excluded: true });
    await client.upload({ source: "csv", intervals: [dailyTotal("2025-01-02", 1)] });
    expect((await client.call("sources")).sources).toMatchObject([{ excluded: true }]);
  });

  test("cannot pass the limit of sources, and neither can one whose days were all deleted", async () => {
    const { client } = await virtualWorker();
    for (const source of ["deleted", "emptied"]) await client.upload({ source, intervals: JANUARY });
    await client.call("deleteSource", { source: "deleted" });
    await client.call("deleteSteps", { from: "2024-01-01", to: "2024-01-31" });
    for (let index = 0; index < LIMITS.sources; index++) await client.upload({ source: `${index}`, intervals: MARCH });
    for (const source of ["deleted", "emptied"]) {
      await expect(client.upload({ source, intervals: MARCH })).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
    }
    await client.call("deleteSource", { source: "0" });
    expect(await client.upload({ source: "deleted", intervals: MARCH })).toEqual({ accepted: 1, refused: [] });
  });

  test("is recognised in the tables of the first release, and keeps its tombstone", () => {
    const sql = memorySql(ACCOUNT_TABLES.slice(0, 3));
    sql.run("INSERT INTO sources (id, name, excluded) VALUES (1, 'deleted', 1), (2, 'emptied', 1), (3, 'back', 1)");
    sql.run("INSERT INTO tombstones VALUES (1, 0, 9000), (2, 5000, 9000), (3, 0, 9000)");
    sql.run("INSERT INTO days VALUES (3, 0, 9000, 9001, '[[9000,1,1,0]]')");
    migrate(sql, ACCOUNT_TABLES);
    expect(sql.run("SELECT name FROM sources WHERE deleted")).toEqual([{ name: "deleted" }]);
    expect(sql.run("SELECT 1 FROM tombstones")).toHaveLength(3);
  });
});

describe("a preview", () => {
  async function berlinTotals() {
    const world = await virtualWorker({ zone: "Europe/Berlin" });
    const intervals = [4800, 2400, 9600].map((steps, day) => dailyTotal(`2025-06-0${day + 4}`, steps, "Europe/Berlin"));
    await world.client.upload({ source: "csv", intervals });
    return {
      ...world,
      days: async () => withSteps(await world.client.steps({ from: "2025-06-01", to: "2025-06-30" })),
    };
  }

  test("of a deletion has the days outside the range too, deletes nothing, and equals what then goes", async () => {
    const { client, days } = await berlinTotals();
    await client.call("updateAccount", { zone: "America/New_York" });
    const range = { from: "2025-06-04", to: "2025-06-04" };
    expect(await client.call("previewDeletion", range)).toEqual({
      intervals: 2,
      steps: 7200,
      days: [
        { date: "2025-06-03", steps: 1200 },
        { date: "2025-06-04", steps: 4200 },
        { date: "2025-06-05", steps: 1800 },
      ],
    });
    expect(await days()).toEqual({ "2025-06-03": 1200, "2025-06-04": 4200, "2025-06-05": 4200, "2025-06-06": 7200 });
    expect(await client.call("deleteSteps", range)).toEqual({ intervals: 2 });
    expect(await days()).toEqual({ "2025-06-05": 2400, "2025-06-06": 7200 });
  });

  test("of a source counts it even if it is left out, and one of everything counts an overlap once", async () => {
    const { client } = await berlinTotals();
    const walk = interval("2025-06-05T10:00:00Z", "2025-06-05T11:00:00Z", 900);
    await client.upload({ source: "ring", intervals: [walk], excluded: true });
    expect(await client.call("previewDeletion", { source: "ring" })).toMatchObject({ intervals: 1, steps: 900 });
    expect(await client.call("previewDeletion")).toMatchObject({ intervals: 4, steps: 16_800 });
    await expect(client.call("previewDeletion", { from: "2025-06-05" })).rejects.toMatchObject({ status: 422 });
  });

  test("of a zone has the steps that would leave each day, and none that finer intervals explain", async () => {
    const { client } = await berlinTotals();
    await client.upload({
      source: "ring",
      intervals: [interval("2025-06-05T10:00:00Z", "2025-06-05T11:00:00Z", 2400)],
    });
    expect(await client.call("previewZone", { zone: "America/New_York" })).toEqual({
      steps: 3600,
      days: [
        { date: "2025-06-04", steps: 1200 },
        { date: "2025-06-06", steps: 2400 },
      ],
    });
    expect(await client.call("previewZone", { zone: "Europe/Paris" })).toEqual({ steps: 0, days: [] });
  });
});
