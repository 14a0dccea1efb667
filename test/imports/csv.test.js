import { describe, expect, test } from "vitest";
import { dryRun } from "./support.js";

const ZONE = "Europe/Berlin";
const read = (text, options) => dryRun({ "steps.csv": text }, { zone: ZONE, ...options });
const DAYS = { "2025-03-04": 8432, "2025-03-14": 950 };
const windows = (text) => Buffer.from(text, "latin1");
const CLEAN = "date,steps\n2025-03-04,8432\n2025-03-14,950\n";

describe("a file as people save it gives the days of a clean one", () => {
  test.each([
    ["04/03/2025", "14/03/2025"],
    ["3/4/25", "3/14/25"],
    ["4.3.25", "14.3.25"],
    ["04-Mar-25", "14-Mar-25"],
    ["Tuesday, March 4th, 2025", "Fri Mar 14 2025"],
    ["4. März 2025", "vendredi 14 mars 2025"],
    ["mar, 4 de marzo de 2025", "14 марта 2025 г."],
    ["2025年3月4日", "2025. 3. 14."],
    ["20250304", "2025/3/14"],
    ["45720", "45730"],
    ["3/4/2025 12:00:00 AM", "3/14/2025 0:00"],
    ["2025/3/4 11:59 PM", "Fri Mar 14 00:10:00 2025"],
    ["1741086000", "1741950000000"],
    ["2025-03-03T23:30:00Z", "Fri Mar 14 2025 00:00:00 GMT+0100 (CET)"],
  ])("with the dates %s and %s", async (first, second) => {
    expect((await read(`Date;Steps\n${first};8432\n${second};950\n`)).days).toEqual(DAYS);
  });

  test.each(['"8,432"', "8.432", "8 432", "8\u202f432", "8'432", "8432.0", '"8,432.00"', "8.432E3", "8432 steps"])(
    "with the count %s",
    async (count) => {
      expect((await read(CLEAN.replace("8432", count))).days).toEqual(DAYS);
    },
  );

  test.each([
    "Datum,Schritte",
    "Jour,Nombre de pas",
    "Дата,Количество шагов",
    "日付,歩数",
    "ActivityDate,TotalSteps",
    " DAY , Step_Count (count) ",
    "x,Fitbit steps",
    "date,value",
  ])("under the header %s", async (header) => {
    expect((await read(CLEAN.replace("date,steps", header))).days).toEqual(DAYS);
  });

  test.each([
    ["UTF-16 and tabs", Buffer.from(`\ufeff${CLEAN.replaceAll(",", "\t").replaceAll("\n", "\r\n")}`, "utf16le")],
    ["Windows-1252", Buffer.from("Día;Número de pasos\r4 März 2025;8432\r14 März 2025;950", "latin1")],
    ["UTF-16, big-endian", Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16()],
    ["UTF-16 with no byte-order mark", Buffer.from("Día;Pasos\r\n4 März 2025;8\xa0432\r\n14 März 2025;950", "utf16le")],
    ["big-endian UTF-16 with no byte-order mark", Buffer.from(CLEAN, "utf16le").swap16()],
    [
      "Windows-1252 and no-break spaces",
      windows("Date;Nombre\xa0de\xa0pas\n4\xa0mars\xa02025;8\xa0432\n14/3/25;950\xa0"),
    ],
    [
      "Windows-1252, apostrophes and dashes",
      windows("Date;Steps\n2025\x9603\x9604;8\x92432\n2025-03-05;\x96\n2025-03-14;950"),
    ],
    [
      "Windows-1252 and weekdays",
      windows("Päivämäärä;Askelmäärä\nmar, 4 mar 2025;8432\nsáb, 15 mar 2025;0\n14.3.2025;950"),
    ],
    [
      "Windows-1252 and a start with an accent",
      windows("Création,Début,Fréquence pas,Fitbit pas\n2025-01-01,2025-03-04,2,8432\n2025-01-01,2025-03-14,2,950"),
    ],
    ["no header", CLEAN.slice(11)],
    [
      "titles, blank rows and a total",
      `sep=,\nMy steps,\nFrom,2025-03-04\n\n${CLEAN.replace("8432\n", "8432\n,\n")}\nTotal,9382\n`,
    ],
    [
      "a goal beside the count",
      "Step goal,Steps,Date\n10000,8432,2025-03-04\n10000,950,2025-03-14\n10000,,2025-03-15\n",
    ],
    [
      "other tables around it",
      `Body\nDate,Weight\n2025-03-01,70\n\nActivities\n${CLEAN}\nSleep\nDate,Minutes\n2025-03-15,400\n`,
    ],
    ["two files joined", `${CLEAN}\ufeff${CLEAN}`],
    ["a duration beside the date", "date,active,steps\n2025-03-04,23:50,8432\n2025-03-14,1:10,950\n"],
    ["end dates that are included", "from,to,steps\n2025-03-04,2025-03-04,8432\n2025-03-14,2025-03-14,950\n"],
    ["end dates that are not", "from,to,steps\n2025-03-04,2025-03-05,8432\n2025-03-14,2025-03-15,950\n"],
    [
      "times in columns of their own",
      "date,start time,end time,steps\n2025-03-04,23:00,00:00,8432\n2025-03-14,8 am,9 am,950\n",
    ],
    ["a column of hours", "date,hour,steps\n2025-03-04,0,4216\n2025-03-04,23,4216\n2025-03-14,8,950\n"],
    ["French times", "Date;Heure;Pas\n04/03/2025;8h30;4216\n04/03/2025;9 h 00;4216\n14/03/2025;23h59;950\n"],
    ["subtotals", "Datum;Schritte\n04.03.25;8.432\nKW 10 Ergebnis;8.432\n14.03.25;950\nGesamtergebnis;9.382\n"],
    ["a note of two lines", 'date,steps,note\n2025-03-04,8432,"Rain,\nthen sun"\n########\n2025-03-14,950,\n'],
    ["a header that says UTC", "Time (UTC),steps\n2025-03-03 23:00,8432\n2025-03-14 12:00,950\n"],
    [
      "several measures",
      "type,date,value\nStepCount,2025-03-04,8432\nWalkingStepLength,2025-03-05,70\nStepCount,2025-03-14,950\n",
    ],
    ["a running total", "time,cumulative steps\n2025-03-04 08:00,432\n2025-03-04 20:00,8432\n2025-03-14 09:00,950\n"],
  ])("with %s", async (_, text) => {
    expect((await read(text)).days).toEqual(DAYS);
  });
});

test.each([
  ["date,steps\n03/04/2025,5\n", /"03\/04\/2025".*--date-order/, { dateOrder: "mdy" }, { "2025-03-04": 5 }],
  [
    "date,steps\n25-03-04,1\n25-03-05,2\n25-03-06,3\n",
    /year.*--date-order/,
    { dateOrder: "ymd" },
    { "2025-03-04": 1, "2025-03-05": 2, "2025-03-06": 3 },
  ],
  [
    "date,steps\n2025-03-04,8.432\n2025-03-14,1950\n",
    /"8.432".*--decimal/,
    { decimal: "," },
    { "2025-03-04": 8432, "2025-03-14": 1950 },
  ],
  ["date,steps\n25/03/14,1\n25/03/15,2\n", /year/, { dateOrder: "ymd" }, { "2025-03-14": 1, "2025-03-15": 2 }],
  ["date,steps\n25-03-14,1\n", /year/, { dateOrder: "ymd" }, { "2025-03-14": 1 }],
  [
    "date,steps\n04.01.2025,1\n04.02.2025,2\n",
    /month first/,
    { dateOrder: "mdy" },
    { "2025-04-01": 1, "2025-04-02": 2 },
  ],
  [
    "date,steps\n2025-03-04,8.432\n2025-03-14,12.05\n",
    /"12.05".*zeros.*--decimal/,
    { decimal: "." },
    { "2025-03-04": 8, "2025-03-14": 12 },
  ],
  ["date,steps\n2025-03-04,950.000\n", /--decimal/, { decimal: "." }, { "2025-03-04": 950 }],
  ["date,steps\n2025-03-04,5\n2025-03-04,7\n", /2025-03-04.*--repeats/, { repeats: "sum" }, { "2025-03-04": 12 }],
  ["date,phone steps,watch steps\n2025-03-04,5,7\n", /both.*--steps-column/, { stepsColumn: "3" }, { "2025-03-04": 7 }],
  ["date,kg\n2025-03-04,70\n", /--steps-column.*"date", "kg"/, { stepsColumn: "kg" }, { "2025-03-04": 70 }],
  ["a,b,steps\n2025-03-04,2025-03-05,1\n", /--date-column/, { dateColumn: "b" }, { "2025-03-05": 1 }],
  [`${CLEAN}2025-03-15,8,432\n`, /line 4 has 3 cells.*quotes/, { skipBad: true }, DAYS],
  [
    "date,steps,note\n2025-03-01,8,432,good\n2025-03-14,950,\n",
    /line 2 has 4 cells/,
    { skipBad: true },
    { "2025-03-14": 950 },
  ],
  [
    "date,steps,note\n2025-03-01,8,432,\n2025-03-14,950,\n",
    /line 2 has 4 cells/,
    { skipBad: true },
    { "2025-03-14": 950 },
  ],
  [
    `${CLEAN}2025-03-15,1,"big" day\n2025-03-16,2\n2025-03-17,3,"fine"\n`,
    /line 4 has a stray quote/,
    { skipBad: true },
    DAYS,
  ],
  [`${CLEAN}########,77\n`, /line 4 has "########"/, { skipBad: true }, DAYS],
  [`${CLEAN}#WERT!,77\n`, /line 4 has "#WERT!"/, { skipBad: true }, DAYS],
  [`${CLEAN},77\n,88\n`, /line 5 has a count but no date/, { skipBad: true }, DAYS],
  [
    "date,time,steps\n2025-03-14,8:00,950\n,9:00,77\n",
    /line 3 has a count but no date/,
    { skipBad: true },
    { "2025-03-14": 950 },
  ],
  [`${CLEAN}2025-02-30,1\n`, /line 4 has "2025-02-30"/, { skipBad: true }, DAYS],
  [`${CLEAN}2025-03-15,lots\n`, /line 4 has "lots"/, { skipBad: true }, DAYS],
  [CLEAN.replace("8432\n", "8432\n,77\n"), /line 3 has a count but no date/, { skipBad: true }, DAYS],
  [`${CLEAN}km,date,steps\n1,2025-03-15,77\n`, /line 4 begins a table/, { skipBad: true }, DAYS],
  [`${CLEAN}steps,date\n77,2025-03-15\n`, /line 4 begins a table/, { skipBad: true }, DAYS],
])("%j gets an error that names the cause, and is read with a flag", async (text, message, options, days) => {
  await expect(read(text)).rejects.toThrow(message);
  expect((await read(text, options)).days).toEqual(days);
});

test.each(["13-Mar", "3/13", "1.74109E+12"])("%s, which a spreadsheet has cut short, is named", async (date) => {
  await expect(read(`Date,Steps\n${date},5\n`)).rejects.toThrow(
    `"${date}" under "Date" cannot be read as a whole date`,
  );
});

describe("a file in Windows-1252", () => {
  test("has its months read, and its columns can be named with their accents", async () => {
    const text = "Jour;Foulées;Durée\n3 févr. 2025;1;9\n15 août 2025;2;9\n24 déc. 2025;3;9\n";
    const { days } = await read(windows(text), { stepsColumn: "Foulées" });
    expect(days).toEqual({ "2025-02-03": 1, "2025-08-15": 2, "2025-12-24": 3 });
  });

  test("keeps its devices apart, and warns that a name with an accent gives another source", async () => {
    const text = "Datum;Schritte;Gerät\n2025-03-04;900;Zoës Uhr\n2025-03-04;1000;Telefon\n";
    const { total, sources, warnings } = await read(windows(text));
    expect([total, sources.length, warnings]).toEqual([1000, 2, [expect.stringMatching(/another name.*as UTF-8/)]]);
    expect((await read(text)).warnings).toEqual([]);
  });

  test.each(["4 Jän 2025;5", "2025-03-04;\x965", "#¡REF!;5"])("is not guessed at in the row %s", async (row) => {
    await expect(read(windows(`date;steps\n2025-03-01;7\n${row}\n`))).rejects.toThrow(/line 3.*Save it as UTF-8/);
  });
});

test("UTF-16 with no byte-order mark and in another alphabet says how to save it", async () => {
  await expect(read(Buffer.from("Date,Шаги\n2025-03-04,5\n", "utf16le"))).rejects.toThrow(/Save it as UTF-8/);
});

test("the one date that shows the order may be the last of a long file", async () => {
  const rows = Array.from(
    { length: 8000 },
    (_, index) =>
      `3/${1 + (index % 8)}/2025 ${Math.floor(index / 480)}:${String((index >> 3) % 60).padStart(2, "0")},1\n`,
  );
  const { days } = await read(`time,steps\n${rows.join("")}3/13/2025 9:00,1\n`);
  expect([days["2025-03-08"], days["2025-03-13"]]).toEqual([1000, 1]);
});

test("local hours keep their steps on days of 23 and 25 hours", async () => {
  const hours = (date, ...list) => list.map((hour) => `${date} ${hour}:00,${100 + hour}\n`).join("");
  const { days } = await read(`time,steps\n${hours("2025-03-30", 1, 3, 23)}${hours("2025-10-26", 1, 2, 2, 3, 23)}`);
  expect(days).toEqual({ "2025-03-30": 327, "2025-10-26": 531 });
});

test("dates written as midnights of UTC keep their days in a zone to the west", async () => {
  expect((await read(CLEAN.replace(/(?<=\d),/g, "T00:00:00Z,"), { zone: "America/Chicago" })).days).toEqual(DAYS);
});

test("rows far below their header get an error, and the file is not taken for empty", async () => {
  await expect(read(CLEAN.replace("\n", "\n".repeat(70_000)))).rejects.toMatchObject({ code: "UNCLEAR_IMPORT" });
});

test("a day that begins at one o'clock is whole", async () => {
  const days = { "2018-11-03": 1000, "2018-11-04": 2000 };
  expect((await read(`date,steps\n${Object.entries(days).join("\n")}`, { zone: "America/Sao_Paulo" })).days).toEqual(
    days,
  );
});

test.each([
  ["a dip", "04 10:00,4000|04 11:00,5000|04 12:00,4990|04 13:00,5100", { "2025-03-04": 5100 }],
  ["a reboot", "04 10:00,5000|04 11:00,200|04 12:00,300", { "2025-03-04": 5300 }],
  ["a late reset", "04 18:00,6000|05 07:00,9000|05 07:30,0|05 08:00,200", { "2025-03-04": 9000, "2025-03-05": 200 }],
  ["a late reset, by the hour", "04 23:00,60|05 07:00,90|05 08:00,20", { "2025-03-04": 90, "2025-03-05": 20 }],
  [
    "one row a day",
    "04 00:00,6000|05 00:00,9000|06 00:00,8990",
    { "2025-03-04": 6000, "2025-03-05": 9000, "2025-03-06": 8990 },
  ],
  ["a morning reboot", "04 18:00,3000|05 11:00,5000|05 15:00,500", { "2025-03-04": 3000, "2025-03-05": 5500 }],
  ["the same total on two evenings", "04 21:00,8000|05 19:00,8000", { "2025-03-04": 8000, "2025-03-05": 8000 }],
  ["an unchanged total in the morning", "04 21:00,8000|05 07:00,8000", { "2025-03-04": 8000 }],
  ["a lifetime count", "04 10:00,512000|04 11:00,513000|05 11:00,518000", { "2025-03-04": 1000, "2025-03-05": 5000 }],
  [
    "a count that passes a million",
    "04 10:00,998000|04 11:00,999000|05 11:00,1004000",
    { "2025-03-04": 1000, "2025-03-05": 5000 },
  ],
  ["a lifetime count by the day", "04,51200000|05,51201000|06,51206000", { "2025-03-05": 1000, "2025-03-06": 5000 }],
  ["a lifetime count that skips a day", "04,5120000|06,5126000", { "2025-03-05": 3000, "2025-03-06": 3000 }],
  ["a row that means no value", "04 10:00,100|04 11:00,4294967295|04 12:00,150", { "2025-03-04": 150 }],
  ["an impossible row", "04 10:00,100|04 10:01,90000|04 10:02,150", { "2025-03-04": 150 }],
])("a running total with %s", async (_, rows, days) => {
  const text = `time,steps\n${rows.replace(/^|\|/g, "\n2025-03-").trim()}\n`;
  expect((await read(text, { runningTotal: true })).days).toEqual(days);
});

test.each(["100,2025-03-04|200,2025-03-05", "100,1741078800|200,1741165200", "1741078800000,100|1741165200000,200"])(
  "%s needs no header",
  async (rows) => {
    expect((await read(rows.replace("|", "\n"))).days).toEqual({ "2025-03-04": 100, "2025-03-05": 200 });
  },
);

test("a list of walks is not taken for a table by the minute, but a few impossible minutes are refused", async () => {
  const fileOf = (rows) => `time,steps\n${rows.map((row) => `2025-03-${row}\n`).join("")}`;
  const walks = ["04 07:13,4200", "04 07:14,30", "04 18:20,6000", "05 07:00,5000"];
  expect((await read(fileOf(walks))).total).toBe(15_230);
  const minutes = ["04 07:13,4200", "04 07:14,5000", "04 07:15,6000", "04 07:20,5000"];
  for (const rows of [2, 3, 4]) await expect(read(fileOf(minutes.slice(0, rows)))).rejects.toThrow(/anyone can walk/);
});

test("counts that only rise get a warning, and impossible ones are set aside", async () => {
  const rising = Array.from({ length: 16 }, (_, hour) => `2025-03-04 ${hour}:00,${100 * hour}\n`).join("");
  expect((await read(`time,steps\n${rising}`)).warnings.join()).toMatch(/--running-total/);
  expect((await read(`time,steps\n${rising}`, { runningTotal: true })).total).toBe(1500);
  const report = await read(`${CLEAN}2099-01-01,1\n1960-01-01,2\n2025-03-15,-1\n2025-03-16,4294967295\n`);
  expect([report.days, report.setAside.map(({ reason }) => reason).join()]).toEqual([
    DAYS,
    expect.stringMatching(/future.*1970.*negative.*million/),
  ]);
});
