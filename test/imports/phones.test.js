// The exports of phones: Health Auto Export's JSON and Health Connect's database.

import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { InProcessWorker } from "../support/in-process-worker.js";
import { Luck } from "../support/luck.js";
import { sharedJson, sharedPath, withoutShared } from "../support/shared.js";
import { HOUR, MINUTE } from "../support/virtual-clock.js";
import { autoExport, healthConnect, stepMetric } from "./phone-files.js";
import { dryRun, exported, importInto, ledgerDays, zipOf } from "./support.js";

const newClient = async (zone = "UTC") => (await new InProcessWorker().addUser(zone)).client;
const stepsBySource = ({ sources }) => Object.fromEntries(sources.map(({ name, steps }) => [name, steps]));
const MIDNIGHT = Date.parse("2025-03-14T00:00:00Z");

describe.skipIf(withoutShared)("the shared samples", () => {
  const { cases = {} } = sharedJson("feeds/expected.json") ?? {};
  const pathsOf = ({ files }) => files.map((file) => sharedPath(`feeds/${file}`));
  const WITH_TOTALS = ["minutes", "days", "hours-resent", "slow-minutes"].map((name) => `hae-${name}`);

  test.each([...WITH_TOTALS, "health-connect-export", "garmin-monitoring"])("%s gives its totals", async (name) => {
    const { zone, days } = cases[name];
    const paths = pathsOf(cases[name]);
    const zip = zipOf(Object.fromEntries(paths.map((path, index) => [`folder/${index}`, readFileSync(path)])));
    expect((await dryRun({ "all.zip": zip }, { zone })).days).toEqual(days);
    for (const order of [paths, paths.toReversed()]) {
      const client = await newClient(zone);
      for (const path of order) await importInto(client, [path], { zone });
      expect(await importInto(client, paths, { zone })).toMatchObject({ days, sent: 0, setAside: [], warnings: [] });
      expect(await ledgerDays(client)).toEqual(days);
      expect(await exported(client, {})).not.toMatch(/Sam|iPhone/);
    }
  });

  test("each app of Health Connect is a source", async () => {
    const { perOrigin } = cases["health-connect-export"];
    const expected = Object.entries(perOrigin).map(([app, steps]) => [`health-connect/${app}`, steps]);
    expect(stepsBySource(await dryRun(pathsOf(cases["health-connect-export"])))).toEqual(Object.fromEntries(expected));
  });

  test("steps that are not summarised are refused, and a workout's are not taken", async () => {
    await expect(dryRun(pathsOf(cases["hae-seconds"]))).rejects.toThrow(/seconds\.json: .*switch on Summarize Data/);
    await expect(dryRun(pathsOf(cases["hae-no-steps"]))).rejects.toThrow(/no steps.*without Step Count/s);
  });
});

describe("Health Auto Export", () => {
  const HOURS = [
    ["07:00", 800.4],
    ["08:00", 100.4],
    ["09:00", 50.4],
  ];

  async function lengthsIn(text, options) {
    const client = await newClient();
    await importInto(client, { "a.json": text }, options);
    const { intervals } = await client.call("intervals", { from: "2025-01-01", to: "2025-12-31" });
    return [...new Set(intervals.map(({ start, end }) => (Date.parse(end) - Date.parse(start)) / MINUTE))];
  }

  test.each([
    ["one row off the hour", [["07:01", 5]], 1],
    ["three rows on the hour", HOURS, 60],
    ["a count that needs more than a minute", [["07:00", 900]], 60],
    [
      "two midnights in a row",
      [
        ["00:00", 9000],
        ["2025-03-15 00:00:00 +0000", 8000],
      ],
      1440,
    ],
  ])("the grouping is shown by %s, whatever the flag says", async (_, rows, minutes) => {
    expect(await lengthsIn(autoExport(...rows))).toEqual([minutes]);
    expect(await lengthsIn(autoExport(...rows), { grouping: "minutes" })).toEqual([minutes]);
  });

  test("a file that cannot show its grouping needs the flag", async () => {
    const [day, hour] = [autoExport(["00:00", 9000]), autoExport(["07:00", 90])];
    await expect(dryRun({ day }, { skipBad: true })).rejects.toMatchObject({ code: "UNCLEAR_IMPORT" });
    await expect(dryRun({ hour })).rejects.toThrow(/--grouping hours or minutes/);
    await expect(dryRun({ hour }, { grouping: "days" })).rejects.toThrow(/by hours, but --grouping says days/);
    expect(await lengthsIn(day, { grouping: "days" })).toEqual([1440]);
    expect(await lengthsIn(hour, { grouping: "minutes" })).toEqual([1]);
  });

  test("a row with no count is reported", async () => {
    const report = await dryRun({ a: autoExport(...HOURS, ["10:00", null]) });
    expect(report).toMatchObject({ total: 951, setAside: [{ reason: "a row with no count" }] });
  });

  test("the steps are found after other data, and before their metric's name", async () => {
    const { name, data } = stepMetric(HOURS);
    const other = { data: Array(3000).fill(data[0]), name: "flights_climbed" };
    const workouts = Array(1000).fill({ name: "step_count", stepCount: data });
    const text = JSON.stringify({ data: { workouts, metrics: [other, { data, name }, other] } });
    expect((await dryRun({ text })).total).toBe(951);
    const cut = await dryRun({ text: text.slice(0, -200) }, { skipBad: true });
    expect(cut).toMatchObject({ total: 951, setAside: [{ reason: "unreadable", records: 1 }] });
  });

  test.each([
    ["a date in unknown words", autoExport(...HOURS, ["2025-03-14 7:00:00 xx +0000", 5]), /24-Hour Time/, 1051],
    ["a count that is none", autoExport(...HOURS, ["10:00", "many"]), /"many", which is not a number/, 1051],
    ["its end cut off", autoExport(...HOURS).slice(0, -3), /cut short after a row of "2025-03-14 09:00/, 1051],
    ["rows by the second", autoExport(...HOURS, ["2025-03-14 10:00:01 +0000", 5]), /Summarize Data/, 100],
    ["two rows for one time", autoExport(...HOURS, ["09:00", 5]), /Summarize Data/, 100],
    ["weeks", autoExport(...[0, 1, 2].map((week) => [MIDNIGHT + week * 168 * HOUR, 5e4])), /weeks or months/, 100],
  ])("a file with %s is refused, unless --skip-bad is given", async (_, bad, message, total) => {
    const files = { "bad.json": bad, "good.json": autoExport(["23:59", 100]) };
    await expect(dryRun(files)).rejects.toMatchObject({
      code: "INVALID_IMPORT",
      message: expect.stringMatching(message),
    });
    expect((await dryRun(files, { skipBad: true })).total).toBe(total);
  });

  test.each([1, 2, 3, 4, 5])("files and a feed that overlap count once, with seed %i", async (seed) => {
    const luck = new Luck(seed);
    const minutes = Array.from({ length: 300 }, (_, index) => [
      MIDNIGHT + (420 + index) * MINUTE,
      2 + 90 * luck.next(),
    ]);
    const sumOf = (rows) => rows.reduce((sum, [, qty]) => sum + qty, 0);
    const hours = [0, 1, 2, 3, 4]
      .map((hour) => minutes.slice(60 * hour, 60 * hour + 60))
      .map((rows) => [rows[0][0], sumOf(rows)]);
    const total = Math.round(sumOf(minutes));
    // A watch handed over a part of the first minute late, which moves every later rounding.
    const earlier = autoExport([minutes[0][0], minutes[0][1] - 1.5], ...minutes.slice(1, 200));
    const [whole, late] = [autoExport(...minutes), autoExport(...minutes.slice(luck.between(1, 199)))];
    const day = autoExport(["00:00", sumOf(minutes)]);
    expect(await dryRun({ earlier, late, whole })).toMatchObject({ total, overlap: 0 });
    expect((await dryRun({ whole, day, hours: autoExport(...hours) }, { grouping: "days" })).total).toBe(total);

    const client = await newClient();
    await importInto(client, { earlier });
    await importInto(client, { whole });
    const feed = { source: "iphone", grouping: "hours", data: { metrics: [stepMetric(hours)] } };
    expect(await client.call("healthAutoExportFeed", feed)).toMatchObject({ stored: 5 });
    expect(await ledgerDays(client)).toEqual({ "2025-03-14": total });
  });
});

describe("Health Connect", () => {
  const WALK = [1, "14T10:00", "14T10:10", 900];

  test("a later schema with many tables is read, alone or zipped, and two exports count once", async () => {
    const tables = Array.from({ length: 76 }, (_, index) => `CREATE TABLE t${index} (${"c".repeat(900)}, STEPS)`);
    const later = `ALTER TABLE steps_record_table ADD local_start AS (start_time + 1000); ${tables.join(";")};
      ALTER TABLE steps_record_table RENAME TO moved; CREATE TABLE steps_record_table AS SELECT 5 AS added, * FROM moved`;
    const report = await dryRun({
      "old.db": healthConnect([WALK], "ALTER TABLE steps_record_table DROP recording_method"),
      "new.zip": zipOf({ "export.db": healthConnect([WALK, [2, "14T10:00", "14T10:10", 950]], later) }),
    });
    expect(stepsBySource(report)).toEqual({
      "health-connect/org.example.phone": 900,
      "health-connect/org.example.ring": 950,
    });
    expect([report.total, report.taken[0].format]).toEqual([950, "Health Connect"]);
  });

  test("a day's row that its app has rewritten counts once, also beside the feed", async () => {
    const client = await newClient();
    for (const [end, steps] of [
      ["14T12:00", 3000],
      ["14T23:59:59.999", 8000],
      ["14T23:59:59.999", 8200],
    ]) {
      await importInto(client, { db: healthConnect([WALK, [2, "14T00:00", end, steps]]) });
    }
    const steps = [{ count: 8200, start_time: "2025-03-14T00:00:00Z", end_time: "2025-03-15T00:00:00Z" }];
    await client.call("healthConnectWebhookFeed", { source: "android", timestamp: "2025-03-15T08:00:00Z", steps });
    expect(await ledgerDays(client)).toEqual({ "2025-03-14": 8200 });
  });

  test("typed-in steps are kept, an unlisted app is named by its id, and Google Fit's steps are marked", async () => {
    const client = await newClient();
    const rows = [
      WALK,
      [1, "15T10:00", "15T10:01", 5000, 3],
      [1, "16T10:00", "16T10:01", 5000],
      [3, "17T10:00", "17T10:01", 9],
      [8, "18T10:00", "18T10:01", 7],
    ];
    const report = await importInto(client, { db: healthConnect(rows) });
    expect([Object.values(report.days), report.setAside[0].steps]).toEqual([[900, 5000, 9, 7], 5000]);
    const { sources } = await client.call("sources");
    expect(Object.fromEntries(sources.map(({ name, origin }) => [name.split("/")[1], origin]))).toEqual({
      "org.example.phone": null,
      "com.google.android.apps.fitness": "google-fit",
      "app-8": null,
    });
  });

  test("a bad row, a damaged database and another app's are each explained", async () => {
    const db = healthConnect([WALK, [1, null, "14T11:00", 5]]);
    await expect(dryRun({ db })).rejects.toThrow(/row 2 of steps_record_table/);
    expect((await dryRun({ db }, { skipBad: true })).total).toBe(900);
    await expect(dryRun({ db: db.subarray(0, 5000) })).rejects.toThrow(/cannot be read \(SQLITE_CORRUPT/);
    const other = healthConnect([], "DROP TABLE steps_record_table");
    await expect(dryRun({ other })).rejects.toThrow(/not Health Connect's or Gadgetbridge's/);
  });
});
