import Papa from "papaparse";
import { describe, expect, test } from "vitest";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { interval, virtualWorker } from "../support/virtual-worker.js";
import { checkRandomOverlaps, newClient, spans, text } from "./overlaps.js";
import { appleRecord, appleXml, dryRun, exported, fitDay, fitSummary, importInto, ledgerDays } from "./support.js";

const days = (counts) => ({ "steps.csv": `date,steps\n${Object.entries(counts).join("\n")}` });
const minutes = (count) => spans(Array.from({ length: count }, (_, index) => [5 * index * MINUTE, MINUTE, 2]));

test("a dry run gives the days that the ledger then shows, for any overlaps", () => checkRandomOverlaps(4));

test("a day with too many records is kept by the quarter-hour", async () => {
  const seconds = Array.from({ length: 20_001 }, (_, index) => [index * 1000, 1000, 1]);
  expect(await dryRun(spans(seconds))).toMatchObject({ total: 20_001, sources: [{ intervals: 23 }] });
});

describe("importing again", () => {
  test("after an interruption sends only the rest, through refusals and lost answers", async () => {
    const { worker, token, client, clock } = await virtualWorker();
    const files = minutes(2500);
    expect(await importInto(client, files, { maxRows: 17 })).toMatchObject({ sent: 1152 });
    const faults = [429, "lost", 500];
    const flaky = worker.client(token, async (url, init) => {
      const fault = init.method === "POST" ? faults.shift() : undefined;
      if (typeof fault === "number") return new Response("", { status: fault });
      const response = await worker.fetch(url, init);
      if (fault === "lost") throw new TypeError("fetch failed");
      return response;
    });
    const onRetry = (_, pauseMs) => clock.advance(pauseMs);
    expect(await importInto(flaky, files, { onRetry })).toMatchObject({ unchanged: 1152, sent: 1348 });
    expect(await importInto(client, files)).toMatchObject({ unchanged: 2500, sent: 0, cost: { rows: 0 } });
    expect([faults, (await client.steps({ from: "2025-03-01", to: "2025-04-30" })).total]).toEqual([[], 5000]);
  });

  test("with a limit of row writes gets past the days that were deleted", async () => {
    const client = await newClient();
    const march = Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`2025-03-${10 + index}`, 5]));
    const april = { "2025-04-10": 7, "2025-04-11": 8 };
    await importInto(client, days(march));
    await client.call("deleteSource", { source: "csv" });
    for (let run = 0; run < 2; run++) await importInto(client, days({ ...march, ...april }), { maxRows: 20 });
    expect(await ledgerDays(client)).toEqual(april);
  });

  test("with a limit that is too small for one day still sends one", async () => {
    expect(await importInto(await newClient(), minutes(3), { maxRows: 1 })).toMatchObject({ sent: 1 });
  });

  test("keeps the larger count unless told to replace it, and lets today grow", async () => {
    const { client, clock } = await virtualWorker();
    await importInto(client, days({ "2026-03-13": 9000, "2026-03-14": 100 }));
    await clock.advance(HOUR);
    expect(await importInto(client, days({ "2026-03-13": 900, "2026-03-14": 300 }))).toMatchObject({
      lower: 1,
      sent: 1,
    });
    expect(await ledgerDays(client)).toEqual({ "2026-03-13": 9000, "2026-03-14": 300 });
    await importInto(client, days({ "2026-03-13": 900 }), { replace: true });
    expect(await ledgerDays(client)).toEqual({ "2026-03-13": 900, "2026-03-14": 300 });
  });

  test("under another zone moves daily totals, east or west, and refuses local times", async () => {
    const client = await newClient();
    const counts = { "2025-03-01": 1000, "2025-03-02": 5000 };
    for (const zone of ["UTC", "Asia/Tokyo", "America/Denver"]) {
      await importInto(client, days(counts), { zone });
      expect(await ledgerDays(client, zone)).toEqual(counts);
    }
    const local = { "walks.csv": "time,steps\n2025-04-01 10:00,7\n" };
    await importInto(client, local, { zone: "Europe/Berlin" });
    await expect(importInto(client, local, { zone: "Asia/Tokyo" })).rejects.toThrow(
      /imported in Europe\/Berlin.*--zone/,
    );
    expect(await importInto(client, local, { zone: "Europe/Paris" })).toMatchObject({ unchanged: 1 });
  });

  test("under the right zone adds Google's quarter-hours, and moves the day's total", async () => {
    const client = await newClient();
    const counts = { "2025-03-01": 1000, "2025-03-02": 50 };
    const files = {
      "2025-03-01.csv": fitDay(["01:00:00.000+09:00", "01:15:00.000+09:00", 1000]),
      "all.csv": fitSummary(counts),
    };
    await importInto(client, files, { zone: "UTC" });
    await importInto(client, files, { zone: "Asia/Tokyo" });
    expect(await ledgerDays(client, "Asia/Tokyo")).toEqual(counts);
    await expect(importInto(client, files, { zone: "UTC" })).rejects.toMatchObject({ code: "SOURCE_CONFLICT" });
  });

  test("from a running total that begins later in the day adds only the rise", async () => {
    const client = await newClient();
    const totals = (...rows) => ({ "steps.csv": `time,cumulative steps\n2025-03-01 ${rows.join("\n2025-03-01 ")}\n` });
    await importInto(client, totals("08:00,1000", "14:00,5000"));
    await importInto(client, totals("14:00,5000", "18:00,5200"));
    expect(await ledgerDays(client)).toEqual({ "2025-03-01": 5200 });
  });

  test("deleted steps stay deleted, and are reported", async () => {
    const client = await newClient();
    await importInto(client, days({ "2025-03-01": 5 }));
    await client.call("deleteSource", { source: "csv" });
    expect(await importInto(client, days({ "2025-03-01": 5 }))).toMatchObject({ deleted: 1 });
    await importInto(client, days({ "2025-03-01": 5 }), { source: "again" });
    expect(await ledgerDays(client)).toEqual({ "2025-03-01": 5 });
  });
});

test("a token that may not read sends everything with a warning, and one that may not upload is refused", async () => {
  const { worker, client } = await virtualWorker();
  const clientWith = async (...scopes) =>
    worker.client((await client.call("createToken", { name: scopes[0], scopes })).token);
  const [files, warnings] = [days({ "2025-03-01": 5 }), []];
  const uploader = await clientWith("upload");
  await importInto(client, files);
  expect(await importInto(uploader, files, { onWarning: (text) => warnings.push(text) })).toMatchObject({ sent: 1 });
  expect(warnings).toEqual([expect.stringContaining("may not read")]);
  await expect(importInto(uploader, files, { replace: true })).rejects.toMatchObject({ code: "FORBIDDEN" });
  await expect(importInto(await clientWith("read"), files)).rejects.toMatchObject({ code: "FORBIDDEN" });
});

test("a name that a device or another origin has is refused", async () => {
  const { client } = await virtualWorker();
  await client.upload({ source: "ring", intervals: [], heardAt: text(Date.now()) });
  await importInto(client, { "fit.csv": fitSummary({ "2025-03-01": 5 }) }, { source: "old" });
  for (const source of ["ring", "old"]) {
    await expect(importInto(client, days({ "2025-03-02": 5 }), { source })).rejects.toMatchObject({
      code: "SOURCE_CONFLICT",
    });
  }
});

test("nothing personal is sent, Google is not sent its own steps, and an import is never reported as a quiet device", async () => {
  const { worker, token, client, clock } = await virtualWorker();
  await worker.connectGoogleFit(client, { history: true });
  await worker.addIntervalsIcu(client, { history: true });
  await clock.advance(2 * HOUR);
  const requests = [];
  const watched = worker.client(token, (url, init) => {
    requests.push(url, init.body);
    return worker.fetch(url, init);
  });
  const backlogs = async () => (await client.call("account")).destinations.map(({ backlogDays }) => backlogDays);

  const { cost } = await importInto(watched, { "Alice.csv": fitSummary({ "2025-03-01": 4000, "2025-03-02": 1 }) });
  expect([cost.backlog, await backlogs()]).toEqual([[{ kind: "intervals-icu", days: 2 }], [0, 2]]);
  await importInto(watched, {
    "export.xml": appleXml(appleRecord("Alice’s iPhone", "08:00:00", "08:10:00", 950)),
    "Alice Smith.csv": "date,steps,kg\n2025-04-01,7,71.25\n",
  });
  await clock.advance(3 * DAY);
  expect(worker.google.total()).toBe(957);
  expect(requests.join()).not.toMatch(/alice|smith|52\.5163|71\.25|1990/i);
  expect((await client.call("sources")).sources.map(({ quiet }) => quiet)).toEqual([false, false, false]);
});

test("an import announces only the days that a destination without history will be sent", async () => {
  const { worker, client, clock } = await virtualWorker();
  await worker.addIntervalsIcu(client);
  await clock.advance(2 * DAY);
  const { cost } = await importInto(client, days({ "2026-03-13": 5, "2026-03-14": 6, "2026-03-15": 7 }));
  await clock.advance(HOUR);
  expect(cost.backlog).toEqual([{ kind: "intervals-icu", days: 2 }]);
  expect(worker.intervalsIcu.days()).toEqual({ "2026-03-14": 6, "2026-03-15": 7 });
});

test("Google is not sent its own steps after an export either", async () => {
  const { worker, client, clock } = await virtualWorker();
  await worker.connectGoogleFit(client, { history: true });
  const first = (await worker.addUser("UTC")).client;
  await importInto(first, { "fit.csv": fitSummary({ "2025-03-01": 4000 }) });
  await importInto(client, { intervals: await exported(first, {}), ...days({ "2025-03-05": 7 }) });
  const totals = { totals: await exported(first, { by: "day" }) };
  expect((await dryRun(totals)).warnings.join()).toMatch(/--source google-fit/);
  await importInto(client, totals, { source: "google-fit-days" });
  await clock.advance(DAY);
  expect(worker.google.total()).toBe(7);
});

describe("export", () => {
  const NAMES = [
    "=1+1",
    "+a",
    "-b",
    "@c",
    "'d",
    'say "e", f;g',
    " 007 ",
    "#h",
    "TRUE",
    "Total",
    "line\u2028break",
    "指輪 💍",
    "source",
    "\ufeffsource",
    "\ufeff",
    "\ufeff\ufeff'i\ufeff",
    "\u00a0",
  ];

  async function filled() {
    const made = await virtualWorker({ zone: "Asia/Kathmandu" });
    for (const [index, source] of NAMES.entries()) {
      const intervals = [
        interval("08:00", "09:00:00.001", 1000 + index, { observedAt: "19:00", key: NAMES.at(-index) }),
        interval("08:00", "09:00:00.001", 0),
        interval(`2025-0${1 + (index % 9)}-01T00:00:00Z`, `2025-0${1 + (index % 9)}-20T00:00:00+02:00`, 70_000, {
          observedAt: "2025-01-01T00:00:00Z",
        }),
      ];
      await made.client.upload({ source, intervals, origin: index === 1 ? "google-fit" : undefined });
    }
    await made.client.call("updateSource", { source: "source", excluded: true });
    return made;
  }

  async function contents(client) {
    const intervals = [];
    for await (const one of client.intervals({ from: "2020-01-01", to: "2027-01-01" }))
      intervals.push(JSON.stringify(one));
    return [intervals.sort(), await client.call("sources"), await ledgerDays(client)];
  }

  test.each(["csv", "jsonl"])(
    "as %s, and then import, gives the same ledger; and by hour or day the same totals",
    async (format) => {
      const { worker, client } = await filled();
      const zone = "Asia/Kathmandu";
      const file = await exported(client, { format });
      const empty = (await worker.addUser(zone)).client;
      const report = await importInto(empty, { file }, { zone });
      expect(await contents(empty)).toEqual(await contents(client));
      expect(report.days).toEqual(await ledgerDays(client));
      expect(await importInto(client, { file })).toMatchObject({ sent: 0 });
      for (const by of ["hour", "day"]) {
        const totals = await exported(client, { format, by, from: "2025-09-01", to: "2025-10-05" });
        const september = Object.entries(report.days).filter(([date]) => date.startsWith("2025-09"));
        expect(Object.entries((await dryRun({ totals }, { zone })).days)).toEqual(september);
      }
    },
  );

  test("a space after each comma is not read as a key, which would make one interval replace another", async () => {
    const client = await newClient();
    await importInto(client, minutes(3));
    expect((await dryRun({ file: (await exported(client)).replaceAll(",", ", ") })).total).toBe(6);
  });

  test("a spreadsheet finds text in every name and key", async () => {
    const { data } = Papa.parse(await exported((await filled()).client), { header: true, skipEmptyLines: true });
    expect(data.flatMap(({ source, key }) => [source, key]).filter((cell) => !/^('|\p{L}|$)/u.test(cell))).toEqual([]);
    expect(new Set(data.map(({ source }) => source.replace(/^'/, "")))).toEqual(new Set(NAMES));
  });

  test("hours are those of the totals, across the export's windows and a change of the clocks", async () => {
    const { client } = await filled();
    const query = { from: "2025-03-01", to: "2025-04-10", zone: "Australia/Lord_Howe", by: "hour" };
    const rows = (await exported(client, { ...query, format: "jsonl" })).trim().split("\n");
    expect(rows.map((row) => JSON.parse(row))).toMatchObject((await client.steps(query)).buckets);
  });

  test.each(["csv", "jsonl"])(
    "%s that was cut off at the end of a row is refused by the client and by import",
    async (format) => {
      const { worker, client, token } = await filled();
      const half = `${(await exported(client, { format })).split("\n").slice(0, 9).join("\n")}\n`;
      const cutting = worker.client(token, async (url, init) => new Response(half, await worker.fetch(url, init)));
      await expect(exported(cutting, { format })).rejects.toMatchObject({ code: "EXPORT_CUT_OFF" });
      await expect(dryRun({ half })).rejects.toThrow(/cut off/);
    },
  );

  test("an empty ledger has a header, a vast range is cut to what is possible, and mistakes are refused", async () => {
    const { client } = await virtualWorker();
    expect([await exported(client, { by: "hour" }), await exported(client, { format: "jsonl" })]).toEqual([
      "start,end,steps,last\n",
      "",
    ]);
    expect((await exported(client, { by: "day", from: "2026-03-14", to: "9999-12-30" })).split("\n")).toHaveLength(4);
    await expect(exported(client, { source: "none" })).rejects.toMatchObject({ status: 404 });
    await expect(exported(client, { from: "2026-03-02", to: "2026-03-01" })).rejects.toMatchObject({ status: 422 });
  });
});
