// Exports that hold the same steps in several forms, or other things in the same form as steps.

import { describe, expect, onTestFinished, test, vi } from "vitest";
import { openMemory } from "../../dist/host/sqlite/index.js";
import { InProcessWorker } from "../support/in-process-worker.js";
import { bytesOf } from "../support/memory-sql.js";
import { sharedJson, sharedPath, withoutShared } from "../support/shared.js";
import { appleRecord, appleXml, dryRun, fitStream, importInto, ledgerDays, zipOf } from "./support.js";

const BERLIN = { zone: "Europe/Berlin" };
const csv = (header, ...rows) => `${[header, ...rows].join("\n")}\n`;
const seconds = (time) => Date.parse(time) / 1000;
const intervalsOf = ({ sources }) => sources.reduce((sum, { intervals }) => sum + intervals, 0);

describe.skipIf(withoutShared)("files in the shapes of real exports", () => {
  const cases = (sharedJson("failing/expected.json") ?? []).filter(({ verb }) => verb === "import");

  test.each(cases)("$file", async ({ file, args, expect: { refused, total, days } }) => {
    const [path, zone] = [sharedPath(`failing/${file}`), args[args.indexOf("--zone") + 1]];
    const { client } = await new InProcessWorker().addUser(zone);
    const importing = importInto(client, [path], { zone });
    if (refused === undefined) expect(await importing).toMatchObject({ total });
    else expect(await importing.catch(({ message }) => message.replaceAll(path, ""))).toMatch(refused);
    expect(await ledgerDays(client)).toEqual(days ?? {});
  });
});

describe("Gadgetbridge", () => {
  /** Each row is a time, a count, and optionally a kind, a device and an intensity. */
  function database(table, rows) {
    const file = openMemory();
    file.exec(`CREATE TABLE ${table}_ACTIVITY_SAMPLE (TIMESTAMP, STEPS, RAW_KIND, DEVICE_ID, RAW_INTENSITY)`);
    const insert = `INSERT INTO ${table}_ACTIVITY_SAMPLE VALUES (?, ?, ?, ?, ?)`;
    for (const [time, steps, kind = 1, device = 1, intensity = 9] of rows) {
      file.change(insert, seconds(time), steps, kind, device, intensity);
    }
    return { Gadgetbridge: bytesOf(file) };
  }

  test("HPlus has its summary for a past day, and otherwise the larger of its slots and its running total", async () => {
    vi.useFakeTimers({ now: Date.parse("2025-11-06T20:00-06:00"), toFake: ["Date"] });
    onTestFinished(() => vi.useRealTimers());
    const day = (date, slot, running, summary = -1) => [
      [`2025-11-${date}T09:00-06:00`, slot, 102],
      [`2025-11-${date}T09:10-06:00`, slot, 102],
      [`2025-11-${date}T09:05:30-06:00`, 100, 103],
      [`2025-11-${date}T09:19:30-06:00`, running, 103],
      [`2025-11-${date}T23:59:59-06:00`, summary, 101],
    ];
    const rows = [
      ...day("01", 500, 900, 1000),
      ...day("02", 500, 900, 7000),
      ...day("03", 500, 900, 950),
      ...day("04", 500, 900),
      ...day("05", 500, 1100),
      ...day("06", 500, 1200, 300),
      ["2025-11-04T18:00-06:00", 40, 102, 2],
    ];
    const report = await dryRun(database("HPLUS_HEALTH", rows), { zone: "America/Chicago" });
    expect(Object.values(report.days)).toEqual([1000, 7000, 950, 1040, 1100, 1200]);
    expect([report.overlap, report.setAside]).toEqual([0, []]);
  });

  test.each([
    ["a zero", [1000, 0, 1100], 1100],
    ["a low row", [1000, 40, 1100], 1100],
    ["several low rows", [1000, 40, 90, 0, 150, 1300], 1300],
    ["a dip that is just below the total", [1000, 990, 1100], 1100],
    ["a zero at the end", [1000, 1100, 0], 1100],
    ["a low row at the end", [1000, 1100, 300], 1100],
    ["a long dip", [4000, 4400, ...Array.from({ length: 30 }, (_, row) => 100 + 10 * row), 4800, 5000], 5000],
    ["a reset, as in another zone", [1000, 1100, 50, 200], 1300],
    ["low rows early in the day", [300, 100, 150, 400], 400],
  ])("Garmin's total goes on after %s, for each of two watches", async (_, totals, total) => {
    const day = (date, device) =>
      totals.map((steps, minute) => [`${date}T08:${String(minute).padStart(2, "0")}Z`, steps, 1, device]);
    const report = await dryRun(
      database("GARMIN", [...day("2025-03-01", 1), ...day("2025-03-02", 1), ...day("2025-03-02", 2)]),
    );
    expect(report.days).toEqual({ "2025-03-01": total, "2025-03-02": total });
    expect(report.sources.map(({ steps }) => steps)).toEqual([2 * total, total]);
  });

  test("Garmin's row at midnight closes the day before, also after a day of 25 hours or a day with no other row", async () => {
    const rows = [
      ["2025-10-25T19:00+02:00", 1000],
      ["2025-10-26T00:00+02:00", 1500],
      ["2025-10-26T00:01+02:00", 20],
      ["2025-10-27T00:00+01:00", 3000],
      ["2025-10-27T19:30+01:00", 3100],
      ["2025-10-29T00:00+01:00", 4000],
      ["2025-10-29T12:00+01:00", 4100],
    ];
    const { days } = await dryRun(database("GARMIN", rows), BERLIN);
    expect(Object.entries(days).join(" ")).toBe(
      "2025-10-25,1500 2025-10-26,3000 2025-10-27,3100 2025-10-28,4000 2025-10-29,4100",
    );
  });

  test("a Mi Band's live rows are set aside, even if they are small and outnumber the minutes", async () => {
    const live = ["00:59", "01:00", "01:01"].map((time) => [`2025-03-01T15:${time}Z`, 2, 1, 1, -1]);
    const report = await dryRun(database("MI_BAND", [["2025-03-01T15:00Z", 90], ...live]));
    expect(report).toMatchObject({
      total: 90,
      setAside: [{ records: 3, steps: 6, reason: expect.stringMatching(/live/) }],
    });
  });

  test("a watch that reports all its steps when it comes back in range keeps them", async () => {
    const rows = [
      ["08:00:07", 20],
      ["08:00:31", 30],
      ["08:01:02", 40],
      ["12:15:40", 6000],
      ["12:15:58", 10],
    ];
    const file = database(
      "PINE_TIME",
      rows.map(([time, steps]) => [`2025-03-01T${time}Z`, steps]),
    );
    expect(await dryRun(file)).toMatchObject({ total: 6100, setAside: [] });
  });
});

describe("Fitbit's Takeout", () => {
  const json = (...rows) => JSON.stringify(rows.map(([dateTime, value]) => ({ dateTime, value })));
  const tracker = json(["02/28/25 22:00:00", "100"], ["03/01/25 01:00:00", "50"], ["03/01/25 15:00:00", "70"]);

  test.each(["Takeout/Fitbit/Physical Activity_GoogleData", "Google Health/Physical Activity_GoogleData/Steps"])(
    "in %s has the phone's walks once, and the tracker's once",
    async (folder) => {
      const header = "timestamp,steps,data source";
      const files = {
        "1.zip": zipOf({ "Takeout/Fitbit/Global Export Data/steps-2025-02-28.json": tracker }),
        "2.zip": zipOf({
          [`${folder}/steps_2025-02-01.csv`]: csv(
            header,
            "2025-02-28T22:00:00Z,100,Charge",
            "2025-02-28T22:00:00Z,90,Phone Health Kit",
          ),
          [`${folder}/steps_2025-03-01.csv`]: csv(
            header,
            "2025-03-01T01:00:00Z,50,Charge",
            "2025-03-01T15:00:00Z,70,Charge",
            "2025-03-01T20:00:00Z,70,Phone Health Kit",
          ),
          [`${folder}/../exercises.csv`]: csv("start,steps", "2025-03-02T10:00:00Z,5000"),
        }),
      };
      const { days } = await dryRun(files, { zone: "America/New_York" });
      expect(days).toEqual({ "2025-02-28": 150, "2025-03-01": 140 });
    },
  );

  test("with two columns adds only the minutes that the JSON lacks", async () => {
    const report = await dryRun({
      "Takeout/Google Health/Global Export Data/steps-2025-02-28.json": tracker,
      "Takeout/Google Health/Steps/steps_2025-03-01.csv": csv(
        "timestamp,steps",
        "2025-03-01T15:00:00Z,70",
        "2025-03-01T16:00:00Z,5",
      ),
    });
    expect(report).toMatchObject({ days: { "2025-02-28": 100, "2025-03-01": 125 }, sources: [{ name: "fitbit" }] });
  });
});

describe("Zepp", () => {
  const days = csv("\ufeffdate,steps,distance,runDistance,calories", "2025-03-29,200,1,0,1", "2025-03-30,305,1,0,1");
  const minutes = csv(
    "\ufeffdate,time,steps",
    "2025-03-29,08:14,100",
    "2025-03-29,08:15,100",
    "2025-03-30,01:59,300",
    "2025-03-31,00:00,7",
  );
  const walks = csv(
    "\ufeffdate,start,stop,distance,calories,steps",
    "2025-03-29,08:14,08:15,1,1,200",
    "2025-03-30,01:59,01:59,1,1,300",
    "2025-03-31,23:58,23:59,1,1,90",
  );

  test("has each day's total, in minutes where they add up to it", async () => {
    const zip = zipOf({
      "ACTIVITY/ACTIVITY_17.csv": days,
      "ACTIVITY_MINUTE/ACTIVITY_MINUTE_17.csv": minutes,
      "ACTIVITY_STAGE/ACTIVITY_STAGE_17.csv": walks,
    });
    const report = await dryRun({ "export.zip": zip }, BERLIN);
    expect(report.days).toEqual({ "2025-03-29": 200, "2025-03-30": 305, "2025-03-31": 90 });
    expect(report.sources).toMatchObject([{ name: "zepp", intervals: 4 }]);
  });

  test("keeps a day's total if its walk goes on past midnight", async () => {
    const late = csv("date,start,stop,distance,calories,steps", "2025-03-29,23:58,00:01,1,1,200");
    const report = await dryRun({ "a.csv": days, "b.csv": late }, BERLIN);
    expect(report.days).toEqual({ "2025-03-29": 200, "2025-03-30": 305 });
  });

  test("counts a walk's last minute once beside minutes under another name", async () => {
    expect((await dryRun({ "a.csv": minutes, "b.csv": walks }, BERLIN)).total).toBe(597);
  });
});

describe("Withings", () => {
  const raw = csv(
    "start,duration,value",
    '2025-03-01T23:58:00-05:00,"[60,60,120]","[10,20,40]"',
    "2025-03-03T10:00:00-05:00,[60],[5]",
  );

  test("has its daily totals, and its raw records only for the other days", async () => {
    const zip = zipOf({
      "data/aggregates_steps (1).csv": csv("date,value", "2025-03-02,35", "2025-03-01,25"),
      "data/aggregates_elevation.csv": csv("date,value", "2025-03-04,12"),
      "data/raw_tracker_steps.csv": raw,
      "data/raw_tracker_distance.csv": raw.replaceAll("-03-", "-04-"),
    });
    for (const zone of ["America/New_York", "Europe/Berlin"]) {
      expect((await dryRun({ "w.zip": zip }, { zone })).days).toEqual({
        "2025-03-01": 25,
        "2025-03-02": 35,
        "2025-03-03": 5,
      });
    }
  });

  test("shares a row of raw records between its days, and refuses lists of two lengths", async () => {
    const { days } = await dryRun({ "raw_tracker_steps.csv": raw }, { zone: "America/New_York" });
    expect(days).toEqual({ "2025-03-01": 30, "2025-03-02": 40, "2025-03-03": 5 });
    await expect(dryRun({ "raw_tracker_steps.csv": raw.replace("[5]", "[]") })).rejects.toThrow(
      /line 3.*a duration for each/,
    );
  });

  test.each([
    ["aggregates_calories_passive.csv", /table of calories passive/],
    ["My distance 2025.csv", /it holds distance/],
    ["Entfernung_2025.csv", /it holds entfernung/],
    ["calorías.csv", /it holds calorias/],
    ["расстояние.csv", /it holds расстояние/],
  ])("%s is not taken for steps", async (name, message) => {
    await expect(dryRun({ [name]: csv("date,value", "2025-03-01,1800") })).rejects.toThrow(message);
  });
});

test("Mi Fitness has its daily totals, or else each device's records", async () => {
  const value = (steps) => `"{""steps"":${steps},""distance"":9}"`;
  const record = (sid, time, steps, key = "steps") => `7,${sid},${key},${seconds(time)},${value(steps)},1`;
  const total = (date, steps, tag = "daily_report") => `7,default,${tag},steps,${seconds(date)},${value(steps)},1`;
  const records = csv(
    "Uid,Sid,Key,Time,Value,UpdateTime",
    ...["01", "02", "03"].flatMap((date) => [
      record("band", `2025-03-${date}T20:01-08:00`, 100),
      record("phone", `2025-03-${date}T20:01-08:00`, 90),
      record("phone", `2025-03-${date}T21:01-08:00`, 30),
      record("band", `2025-03-${date}T22:01-08:00`, 55, "calories"),
    ]),
  );
  const totals = csv(
    "Uid,Sid,Tag,Key,Time,Value,UpdateTime",
    total("2025-03-01", 100),
    total("2025-03-02", 125),
    total("2025-03-03", 8000, "daily_fitness"),
  );
  const report = await dryRun({ "mi/a.csv": records, "mi/b.csv": totals }, { zone: "America/Los_Angeles" });
  expect(report.days).toEqual({ "2025-03-01": 100, "2025-03-02": 125, "2025-03-03": 130 });
  await expect(dryRun({ "a.csv": records.replace('""steps"":90', "") })).rejects.toThrow(
    /line 3.*not JSON with "steps"/,
  );
  await expect(dryRun({ "a.csv": records.replace("7,phone", "8,phone") })).rejects.toThrow(/"Uid".*--person/);
});

describe("a study's tables", () => {
  const columns = Array.from({ length: 60 }, (_, minute) => `Steps${String(minute).padStart(2, "0")}`);
  const hour = (id, time, steps) => `${id},${time},${columns.map((_, minute) => (minute % 59 === 0 ? steps : 0))}`;
  const wide = csv(
    `Id,ActivityHour,${columns}`,
    ...["12:00:00 AM", "1:00:00 AM", "1:00:00 AM", "11:00:00 PM"].map((time) => hour(11, `11/2/2025 ${time}`, 10)),
  );

  test("by the day, the hour and the minute count once, with the month first and the repeated hour twice", async () => {
    const files = {
      "study/wide.csv": wide,
      "study/hours.csv": csv("Id,ActivityHour,StepTotal", "11,11/2/2025 11:00:00 PM,20", "11,11/3/2025 1:00:00 PM,900"),
      "study/days.csv": csv("Id,ActivityDay,StepTotal", "11,11/2/2025,80", "11,11/4/2025,5000"),
    };
    const report = await dryRun(files, { zone: "America/Denver" });
    expect([report.days, intervalsOf(report)]).toEqual([
      { "2025-11-02": 80, "2025-11-03": 900, "2025-11-04": 5000 },
      10,
    ]);
  });

  test.each([
    ["Id", { "a.csv": csv("Id,ActivityDate,TotalSteps", "11,3/1/2025,80", "12,3/2/2025,7") }],
    ["Id", { "a.csv": `${wide}${hour(12, "11/5/2025 1:00:00 PM", 9)}\n` }],
    ["Id", { "a.csv": wide, "b.csv": csv("Id,ActivityDay,StepTotal", "12,3/1/2025,7") }],
    [
      "id",
      { "a.csv": csv("id,date,steps", "11,2025-03-01,30", "12,2025-03-01,7", "11,2025-03-02,50", "12,2025-03-02,7") },
    ],
    ["Participant ID", { "a.csv": csv("date,Participant ID,steps", "2025-03-01,11,80", "2025-03-01,12,7") }],
  ])("of several people are refused with the column %s named, until one is chosen", async (column, files) => {
    const options = { zone: "America/Denver" };
    await expect(dryRun(files, { ...options, repeats: "sum" })).rejects.toThrow(
      new RegExp(`"${column}".*"12".*--person`),
    );
    expect((await dryRun(files, { ...options, person: "11" })).total).toBe(80);
    await expect(dryRun(files, { ...options, person: "13" })).rejects.toThrow(/"11".*but not "13"/);
  });

  test("are read with a header in capitals, although the person's number looks like a time", async () => {
    const text = wide.toUpperCase().replaceAll("\n11,", "\n1500000000,");
    expect((await dryRun({ "a.csv": text }, { zone: "America/Denver" })).days).toEqual({ "2025-11-02": 80 });
  });

  test("a column of row numbers is not taken for people", async () => {
    expect((await dryRun({ "a.csv": csv("id,date,steps", "1,2025-03-01,30", "2,2025-03-02,50") })).total).toBe(80);
  });
});

describe("counts that nobody can walk", () => {
  const at = (minute) => `2025-03-14T08:0${minute}:00Z`;
  const FORMATS = {
    "minutes in CSV": (counts) => csv("time,steps", ...counts.map((steps, minute) => `${at(minute)},${steps}`)),
    "intervals in CSV": (counts) =>
      csv("start,end,steps", ...counts.map((steps, minute) => `${at(minute)},${at(minute + 1)},${steps}`)),
    Fitbit: (counts) =>
      JSON.stringify(counts.map((value, minute) => ({ dateTime: `03/14/25 08:0${minute}:00`, value }))),
    Apple: (counts) =>
      appleXml(...counts.map((steps, minute) => appleRecord("P", `08:0${minute}:00`, `08:0${minute + 1}:00`, steps))),
    "Google Fit": (counts) =>
      fitStream(
        "derived:com.google.step_count.delta:x:estimated_steps",
        ...counts.map((steps, minute) => [at(minute), at(minute + 1), steps]),
      ),
  };

  test.each(Object.entries(FORMATS))(
    "in %s are set aside, and refused if they are most of a file",
    async (_, fileOf) => {
      expect(await dryRun({ steps: fileOf([90, 19_380, 110, 0]) })).toMatchObject({
        total: 200,
        setAside: [{ records: 1, steps: 19_380, first: expect.stringContaining("08:01") }],
      });
      const files = { steps: fileOf([0, 0, 0, 70, 19_380, 5200]), "other.csv": csv("date,steps", "2025-03-01,5") };
      await expect(dryRun(files)).rejects.toThrow(/2 of its 3 counts.*19,380 steps a minute/);
      expect(await dryRun(files, { skipBad: true })).toMatchObject({ total: 5, sources: [{ steps: 5 }] });
    },
  );

  test("in a running total are set aside, and refused if they are most of a file", async () => {
    const read = (counts) => dryRun({ steps: FORMATS["minutes in CSV"](counts) }, { runningTotal: true });
    expect(await read([100, 200, 60_000, 300, 400])).toMatchObject({ total: 400, setAside: [{ records: 1 }] });
    await expect(read([100, 9000, 21_000, 30_000, 45_000])).rejects.toThrow(/steps a minute/);
  });

  test("do not make a day's minutes look complete", async () => {
    const report = await dryRun({
      "ACTIVITY_MINUTE.csv": csv(
        "date,time,steps",
        "2025-03-01,08:00,90",
        "2025-03-01,08:01,5000",
        "2025-03-01,08:02,10",
      ),
      "ACTIVITY.csv": csv("date,steps,runDistance", "2025-03-01,5100,0"),
    });
    expect(report.total).toBe(5100);
  });

  test("are found in a table that leaves out the minutes with no steps", async () => {
    const rows = ["08:00,90", "08:01,5000", "12:07,10", "18:30,20"].map((row) => `2025-03-01 ${row}`);
    expect(await dryRun({ "a.csv": csv("time,steps", ...rows) })).toMatchObject({
      total: 120,
      setAside: [{ steps: 5000 }],
    });
  });

  test("are kept, with a warning, in a ledger's own export", async () => {
    const text = csv("source,start,end,steps,observedAt,last", `ring,${at(0)},${at(1)},5000,${at(1)},true`);
    expect(await dryRun({ "a.csv": text })).toMatchObject({
      total: 5000,
      warnings: [expect.stringMatching(/are kept/)],
    });
  });

  test("a list of walks has only their starts, and is not held to a minute for each", async () => {
    const walks = csv("time,steps", "2025-03-01 08:13,3000", "2025-03-01 08:55,2500", "2025-03-01 17:41,9000");
    expect(await dryRun({ "walks.csv": walks })).toMatchObject({ total: 14_500, setAside: [] });
  });
});
