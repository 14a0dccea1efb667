import { readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { openMemory } from "../../dist/host/sqlite/index.js";
import { scratchFolder } from "../support/cli.js";
import { InProcessWorker } from "../support/in-process-worker.js";
import { bytesOf } from "../support/memory-sql.js";
import { sharedJson, sharedPath, withoutShared } from "../support/shared.js";
import {
  appleRecord,
  appleXml,
  dryRun,
  fitDay,
  fitStream,
  fitSummary,
  importInto,
  ledgerDays,
  zipOf,
} from "./support.js";

const namesOf = ({ sources }) => sources.map(({ name }) => name);
const reasonsOf = (list) => list.map(({ reason }) => reason);

describe.skipIf(withoutShared)("real exports", () => {
  const ZONES = { "fit-de": "Asia/Kolkata", fitbit: "America/Los_Angeles", "apple-2019": "America/New_York" };

  test.each(Object.entries(sharedJson("exports/expected.json") ?? {}))(
    "%s, in a dry run and in the ledger",
    async (file, expected) => {
      const zone = ZONES[file.split("/")[0]] ?? "UTC";
      const { "2030-01-06": future = 0, ...days } = expected.days;
      // 18 steps over 588 seconds, of which 369 are before midnight: the ledger gives 11 to the first day.
      if (future > 0)
        Object.assign(days, { "2019-05-31": days["2019-05-31"] - 7, "2019-06-01": days["2019-06-01"] + 7 });
      const { client } = await new InProcessWorker().addUser(zone);
      const report = await importInto(client, [sharedPath(`exports/${file}`)], { zone });
      expect([report.total, report.days]).toEqual([expected.total - future, days]);
      expect(report.setAside.map(({ steps }) => steps)).toEqual(future > 0 ? [future] : []);
      expect(await ledgerDays(client)).toEqual(days);
    },
  );

  test.each([
    ["fit-de", "Asia/Kolkata", 144_237],
    ["fit-de", "America/Chicago", 144_237],
    ["samsung", "Pacific/Auckland", 46_287],
  ])("the folder %s holds its steps twice, and in %s counts them once", async (folder, zone, total) => {
    expect(await dryRun([sharedPath(`exports/${folder}`)], { zone })).toMatchObject({ total, overlap: 0 });
  });
});

describe("Google Takeout", () => {
  const DAILY = "Takeout/Fit/Daily activity metrics";
  const stream = (name) => `derived:com.google.step_count.delta:com.google.android.gms:${name}`;
  const walk = (date, steps) => [`${date}T10:00:00Z`, `${date}T10:30:00Z`, steps];
  const quarters = fitDay(
    ["08:00:00.000+01:00", "08:15:00.000+01:00", 600],
    ["23:45:00.000+01:00", "00:00:00.000+01:00", 400],
  );

  test("each day is taken once, in its best form, whichever zip holds it", async () => {
    const json = {
      "Takeout/Fit/All Data/a.json": fitStream(
        stream("estimated_steps"),
        walk("2025-03-01", 999),
        walk("2025-03-03", 30),
      ),
      "Takeout/Fit/All Data/b.json": fitStream(
        stream("merge_step_deltas"),
        walk("2025-03-03", 35),
        walk("2025-03-04", 40),
      ),
      "Takeout/Fit/All Data/c.json": fitStream(
        stream("Acme:Phone:u1:top_level"),
        walk("2025-03-04", 45),
        walk("2025-03-05", 50),
      ),
      "Takeout/Fit/All Data/d.json": fitStream(
        stream("Acme:Phone:u1:derive_step_deltas<-raw:x"),
        walk("2025-03-05", 55),
      ),
      "Takeout/Fit/All Data/e.json": fitStream(stream("Acme:Watch:u2:derive_step_deltas<-raw:x"), [
        "2025-03-05T18:00:00Z",
        "2025-03-05T18:05:00Z",
        7,
      ]),
      "Takeout/Fit/All Data/f.json": fitStream(
        "raw:com.google.step_count.cumulative:Acme:Phone:u1:x",
        walk("2025-03-06", 90_000),
      ),
      "Takeout/Fitbit/Goals/goals.csv": "date,steps\n2025-03-07,10000\n",
    };
    const csv = {
      [`${DAILY}/2025-03-01.csv`]: quarters,
      [`${DAILY}/Summary.csv`]: fitSummary({ "2025-03-01": 1000, "2025-03-02": 20, "2025-03-03": "" }),
    };
    const report = await dryRun({ "2.zip": zipOf(json), "1.zip": zipOf(csv) }, { zone: "Europe/Berlin" });
    expect(report.days).toEqual({
      "2025-03-01": 1000,
      "2025-03-02": 20,
      "2025-03-03": 30,
      "2025-03-04": 40,
      "2025-03-05": 57,
    });
    expect([report.overlap, report.sources.map(({ intervals }) => intervals)]).toEqual([0, [5, 1, 1]]);
  });

  test("quarter-hours that add up to less than the day's total are replaced by that total", async () => {
    const files = { "2025-03-01.csv": quarters, "all.csv": fitSummary({ "2025-03-01": 1500 }) };
    expect(await dryRun(files, { zone: "Europe/Berlin" })).toMatchObject({ total: 1500, sources: [{ intervals: 1 }] });
  });

  test("the hour that autumn repeats is counted twice, by its offsets", async () => {
    const day = fitDay(
      ["02:45:00.000+02:00", "02:00:00.000+01:00", 1],
      ["02:45:00.000+01:00", "03:00:00.000+01:00", 2],
      ["23:45:00.000+01:00", "00:00:00.000+01:00", 4],
    );
    expect((await dryRun({ "2025-10-26.csv": day }, { zone: "Europe/Berlin" })).days).toEqual({ "2025-10-26": 7 });
  });

  test("a day's file that has been renamed asks for its date", async () => {
    await expect(dryRun({ "day.csv": quarters })).rejects.toThrow(/--date 2025/);
    expect((await dryRun({ "day.csv": quarters }, { date: "2025-03-01" })).days).toEqual({ "2025-03-01": 1000 });
  });

  test("an unknown language is recognised as Google's by its units, and asks for the column", async () => {
    const files = { "x.csv": "Siku,A (m/s),B (m/s),C (m/s),Hatua,Uzito (kg)\n2025-03-01,1.5,2.5,1,900,70\n" };
    await expect(dryRun(files)).rejects.toThrow(/--steps-column.*"Hatua"/);
    expect(await dryRun(files, { stepsColumn: "hatua" })).toMatchObject({
      total: 900,
      sources: [{ name: "google-fit" }],
    });
  });
});

describe("Apple Health", () => {
  const both = appleXml(
    appleRecord("Alice’s iPhone", "08:00:00", "08:10:00", 950),
    appleRecord("Alice’s Apple\u00a0Watch", "08:01:00", "08:11:00", 1000),
    appleRecord("Alice Smith", "20:00:00", "20:10:00", 5),
    appleRecord("Alice’s iPhone", "09:00:00", "09:10:00", 777, "FlightsClimbed"),
  );

  test("devices stay apart, under names that are not their owner's and do not change", async () => {
    const report = await dryRun({ "export.xml": both });
    expect([report.total, report.overlap]).toEqual([1005, 950]);
    expect(namesOf(report).join()).toMatch(
      /^apple-health\/iphone-\w{4},apple-health\/watch-\w{4},apple-health\/source-\w{4}$/,
    );
    const later = await dryRun({
      "Exportieren.xml": appleXml(appleRecord("Alice’s Apple Watch", "10:00:00", "10:01:00", 1)),
    });
    expect(namesOf(later)).toEqual([namesOf(report)[1]]);
  });

  test("a record of no length keeps its steps, alone, at the start of another or inside it", async () => {
    const records = [
      ["07:00:00", "07:00:00", 1],
      ["08:00:00", "08:00:00", 2],
      ["08:00:00", "08:10:00", 100],
      ["08:05:00", "08:05:00", 4],
    ];
    expect((await dryRun({ "e.xml": appleXml(...records.map((record) => appleRecord("P", ...record))) })).total).toBe(
      107,
    );
  });

  test("comments, workouts, children, single quotes and the form of 2015 are told apart", async () => {
    const xml = appleXml(
      `<!-- ${appleRecord("P", "01:00:00", "01:01:00", 1000)} -->`,
      '<WorkoutStatistics type="HKQuantityTypeIdentifierStepCount" startDate="2025-03-14 02:00:00 +0000" sum="2000"/>',
      appleRecord("a > b", "03:00:00", "03:01:00", 1).replace("/>", '>\n<MetadataEntry key="k" value="9"/></Record>'),
      appleRecord("P", "04:00:00", "04:01:00", "2.0").replaceAll('"', "'").replaceAll("&lt;", "<"),
      '<Record source="P" startDate="20250314071820-0700" endDate="20250314071920-0700" value="4"\n type="HKQuantityTypeIdentifierStepCount"/>',
    );
    expect((await dryRun({ "e.xml": xml })).total).toBe(7);
  });

  test("no record is lost or doubled between the chunks of a long file, in UTF-16 too", async () => {
    const time = (minute) => new Date(minute * 60_000).toISOString().slice(11, 19);
    const records = Array.from({ length: 1400 }, (_, minute) => {
      const record = appleRecord("P", time(minute), time(minute + 1), 3);
      return `${" ".repeat(minute % 37)}${record}${minute % 5 === 0 ? `<!--${record.replace('"3"', '"50"')}-->` : ""}`;
    });
    for (const encoding of ["utf8", "utf16le"]) {
      const report = await dryRun({ "e.xml": Buffer.from(`\ufeff${appleXml(...records)}`, encoding) });
      expect([report.total, report.setAside]).toEqual([4200, []]);
    }
  });

  test("the encoding that the XML declares gives the same sources as UTF-8", async () => {
    const xml = appleXml(appleRecord("Zoë", "08:00:00", "08:10:00", 950));
    const { sources } = await dryRun({ "e.xml": xml });
    const declared = Buffer.from(xml.replace("?>", ' encoding="windows-1252"?>'), "latin1");
    for (const bytes of [declared, Buffer.from(xml, "utf16le")]) {
      expect(await dryRun({ "e.xml": bytes })).toMatchObject({ sources, warnings: [] });
    }
  });

  test("a file that is cut short is refused, unless the user takes what there is", async () => {
    const files = { "e.xml": both.slice(0, both.indexOf("Alice Smith")) };
    await expect(dryRun(files)).rejects.toThrow(/cut short.*--skip-bad/);
    expect((await dryRun(files, { skipBad: true })).total).toBe(1000);
  });
});

test("Fitbit's minutes are UTC, the larger of two for a minute counts, and distances are not steps", async () => {
  const minutes = (...pairs) =>
    JSON.stringify(pairs.map(([time, value]) => ({ dateTime: `03/02/25 ${time}:00`, value: String(value) })));
  const report = await dryRun(
    {
      "fitbit/steps-2025-03-01.json": minutes(["07:59", 10], ["08:00", 4], ["09:00", 0], ["08:00", 20]),
      "fitbit/distance-2025-03-01.json": minutes(["10:00", 7000]),
      "fitbit/steps_2025-03-01.csv":
        "timestamp,steps,data source\n2025-03-02T08:00:00Z,25,Phone\n2025-03-03T20:01:00Z,5,Phone\n",
    },
    { zone: "America/Los_Angeles" },
  );
  expect(report.days).toEqual({ "2025-03-01": 10, "2025-03-02": 25, "2025-03-03": 5 });
  expect(report.setAside).toMatchObject([{ records: 1, steps: 4 }]);
});

test("a Fitbit file under another name is recognised by its values", async () => {
  const file = (...values) =>
    JSON.stringify(values.map((value, minute) => ({ dateTime: `03/02/25 10:0${minute}:00`, value })));
  const files = { a: file("0", "97"), b: file("70", "7315"), c: file("1.21", "5.5"), d: file("10", "200") };
  const report = await dryRun({ "all.zip": zipOf(files), e: files.b });
  expect([report.total, report.skipped.length, report.warnings.length]).toEqual([97, 4, 1]);
});

test("Samsung's merged row is taken, else each device's, else its minutes; also once a spreadsheet has rounded the day", async () => {
  const report = await dryRun({
    "trend.csv": `com.samsung.shealth.step_daily_trend,1,1\nsource_type,count,deviceuuid,day_time\n0,600,a,1.73975E+12,\n-2,900,m,1.73975E+12,\n0,70,a,2025-02-18 00:00:00.000,\n108,80,b,1739836800000,\n`,
    "minutes.csv": `com.samsung.shealth.tracker.pedometer_step_count,1,1\n${["start_time", "count", "time_offset"].map((name) => `com.samsung.health.step_count.${name}`)}\n2025-02-17 10:00:00.000,11,UTC+0100,\n2025-02-19 10:00:00.000,12,UTC+0100,\n`,
    "exercise.csv": "com.samsung.shealth.exercise,1,1\nstart_time,steps\n2025-02-20 10:00:00.000,5000,\n",
  });
  expect(report.days).toEqual({ "2025-02-17": 900, "2025-02-18": 80, "2025-02-19": 12 });
});

function gadgetbridge() {
  const at = (time) => Date.parse(`2025-03-${time}:00Z`) / 1000;
  const database = openMemory().exec(`
    CREATE TABLE DEVICE (_id, NAME, MANUFACTURER, IDENTIFIER);
    INSERT INTO DEVICE VALUES (1, 'Alice''s band', 'Huami', 'AA'), (2, 'Venu', 'Garmin', 'BB'), (3, 'GT', 'Huawei', 'CC');
    CREATE TABLE MI_BAND_ACTIVITY_SAMPLE (TIMESTAMP, DEVICE_ID, STEPS);
    INSERT INTO MI_BAND_ACTIVITY_SAMPLE VALUES (${at("01T10:00")}, 1, 10), (${at("01T10:00") + 20}, 1, 3), (${at("01T10:01")}, 1, -1), (${at("01T23:59")}, 1, 5);
    CREATE TABLE GARMIN_ACTIVITY_SAMPLE (TIMESTAMP, DEVICE_ID, STEPS);
    INSERT INTO GARMIN_ACTIVITY_SAMPLE VALUES (${at("02T10:01")}, 2, 100), (${at("02T23:50")}, 2, 250), (${at("03T00:01")}, 2, 250), (${at("03T05:00")}, 2, 0), (${at("03T09:00")}, 2, 30), (${at("04T09:00")}, 2, 40);
    CREATE TABLE HUAWEI_ACTIVITY_SAMPLE (TIMESTAMP, DEVICE_ID, OTHER_TIMESTAMP, STEPS);
    INSERT INTO HUAWEI_ACTIVITY_SAMPLE VALUES (${at("05T10:00")}, 3, ${at("05T10:05")}, 7), (${at("05T10:05")}, 3, ${at("05T10:00")}, -1);
    CREATE TABLE XIAOMI_DAILY_SUMMARY_SAMPLE (TIMESTAMP, DEVICE_ID, STEPS);
    INSERT INTO XIAOMI_DAILY_SUMMARY_SAMPLE VALUES (${1000 * at("06T00:00")}, 1, 9999)`);
  return bytesOf(database);
}

describe("archives", () => {
  const CSV = "date,steps\n2025-03-01,100\n";

  test("Gadgetbridge's tables are read from a zip in a zip, and no name in either reaches the disk", async () => {
    const temporary = scratchFolder();
    const folder = scratchFolder();
    const inner = zipOf({ [`../../../../..${folder}/escaped`]: gadgetbridge() });
    const files = { "all/backup.zip": zipOf({ [`${folder}/inner`]: inner }) };
    vi.stubEnv("TMPDIR", temporary);
    onTestFinished(() => vi.unstubAllEnvs());
    const report = await dryRun(files);
    expect(report.days).toEqual({
      "2025-03-01": 18,
      "2025-03-02": 250,
      "2025-03-03": 30,
      "2025-03-04": 40,
      "2025-03-05": 7,
    });
    expect(namesOf(report).join()).toMatch(
      /^gadgetbridge\/huami-\w{4},gadgetbridge\/garmin-\w{4},gadgetbridge\/huawei-\w{4}$/,
    );
    expect([readdirSync(folder), readdirSync(temporary).filter((name) => name.includes("import"))]).toEqual([[], []]);
  });

  test("system files, workbooks and other tables are skipped, each with its reason, and a copy counts once", async () => {
    const report = await dryRun({
      "a.zip": zipOf({
        "steps.csv": CSV,
        "__MACOSX/._steps.csv": CSV,
        "b.xlsx": zipOf({ "[Content_Types].xml": "" }),
        "weight.csv": "date,kg\n2025-03-01,70\n",
        "p.jpg": Buffer.alloc(99),
      }),
      "steps.csv.gz": gzipSync(CSV),
    });
    expect(report.total).toBe(100);
    expect(reasonsOf(report.skipped).join("\n")).toMatch(
      /file manager.*\n.*workbook.*\n.*--steps-column.*\nnot a kind.*\na copy/,
    );
  });

  test("gzip files count towards one limit", async () => {
    const packed = gzipSync(CSV + " ".repeat(40_000));
    expect((await dryRun({ a: packed }, { maxUnzipped: 6e-5 })).total).toBe(100);
    await expect(dryRun({ a: packed, b: packed }, { maxUnzipped: 6e-5 })).rejects.toThrow(/past the limit/);
  });

  const nested = (depth) => (depth === 0 ? CSV : zipOf({ inner: nested(depth - 1) }));
  const five = Object.fromEntries([1, 2, 3, 4, 5].map((name) => [name, CSV]));

  test.each([
    ["declares too much", zipOf(five, { size: 4e9 }), "LIMIT_EXCEEDED", /16 GB.*--max-unzipped/],
    ["is packed too well", zipOf({ a: CSV }, { size: 2e8 }), "LIMIT_EXCEEDED", /500 times/],
    ["is nested too deep", nested(4), "LIMIT_EXCEEDED", /3 zips deep/],
    ["holds more than it declares", zipOf({ a: CSV.repeat(9000) }, { size: 20 }), "INVALID_IMPORT", /damaged/],
    ["holds less than it declares", zipOf({ a: CSV }, { size: 2000 }), "INVALID_IMPORT", /damaged/],
    ["has a wrong checksum", zipOf({ a: CSV }, { checksum: 1 }), "INVALID_IMPORT", /checksum/],
    ["has a password", zipOf({ a: CSV }, { flags: 1 }), "INVALID_IMPORT", /password/],
    ["is cut short", zipOf({ a: CSV }).subarray(0, 60), "INVALID_IMPORT", /cut short/],
    ["is gzip, and cut short", gzipSync(CSV).subarray(0, 25), "INVALID_IMPORT", /cut short/],
    ["holds no steps", zipOf({ "a.txt": "Hello" }), "NOTHING_TO_IMPORT", /a\.txt: not a kind/],
  ])("an archive that %s is refused", async (_, bytes, code, message) => {
    await expect(dryRun({ "a.zip": bytes })).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
  });
});
