// Garmin's FIT monitoring files. phones.test.js has the real one.

import { expect, test } from "vitest";
import { InProcessWorker } from "../support/in-process-worker.js";
import { Luck } from "../support/luck.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { CYCLING, monitoringFile, RUNNING, SITTING, WALKING } from "./phone-files.js";
import { dryRun, importInto, ledgerDays, zipOf } from "./support.js";

const MIDNIGHT = Date.parse("2025-03-14T00:00:00Z");
const at = (hours) => MIDNIGHT + hours * HOUR;
const fileOf = (from, messages, options) =>
  monitoringFile(
    at(from),
    messages.map(([hours, ...rest]) => [at(hours), ...rest]),
    options,
  );
const DAY_MESSAGES = [
  [8, SITTING],
  [9, WALKING, 3000],
  [10, CYCLING, 4000],
  [11, RUNNING, 2000],
  [19, SITTING],
  [20, WALKING, 3500],
  [24, WALKING, 3600, 1440],
  [24, RUNNING, 2000, 1440],
];
const ONE_DAY = fileOf(0, DAY_MESSAGES);

test("walking and running are added, each in the stretch that its message ends", async () => {
  const { client } = await new InProcessWorker().addUser("UTC");
  expect(await importInto(client, { "M3E00000.FIT": ONE_DAY })).toMatchObject({
    days: { "2025-03-14": 5600 },
    overlap: 0,
  });
  const { intervals } = await client.call("intervals", { from: "2025-03-01", to: "2025-03-31" });
  const hoursOf = (time) => (Date.parse(time) - MIDNIGHT) / HOUR;
  expect(intervals.map(({ start, end, steps }) => [hoursOf(start), hoursOf(end), steps])).toEqual([
    [8, 9, 3000],
    [10, 11, 2000],
    [19, 20, 500],
    [20, 24, 100],
  ]);
});

test("an account's export is read through its inner zips, and its other FIT files are skipped even if damaged", async () => {
  const [activity, settings, sleep, daily] = [4, 2, 49, 28].map((type) => fileOf(0, DAY_MESSAGES, { type }));
  const second = fileOf(
    0,
    [
      [8, SITTING],
      [9, WALKING, 3100],
    ],
    { serial: 8 },
  );
  const inner = {
    "me_1.fit": ONE_DAY,
    "me_2.fit": ONE_DAY,
    second,
    cut: activity.subarray(0, 80),
    settings,
    sleep,
    daily,
  };
  const report = await dryRun({ "all.zip": zipOf({ "DI_CONNECT/Files/Part1.zip": zipOf(inner) }) });
  expect([report.total, report.sources.map(({ name }) => name).join()]).toEqual([
    5700,
    expect.stringMatching(/^garmin\/device-\w{4},garmin\/device-\w{4}$/),
  ]);
  expect(report.skipped.map(({ reason }) => reason).join("\n")).toMatch(
    /^(.*an activity.*\n){3}.*cannot read\na copy.*$/,
  );
});

test("joined files, and a file that is filled up, are read", async () => {
  const next = fileOf(24, [
    [32, SITTING],
    [33, WALKING, 4000],
  ]);
  const { days } = await dryRun({ a: Buffer.concat([ONE_DAY, next, Buffer.alloc(99)]) });
  expect(days).toEqual({ "2025-03-14": 5600, "2025-03-15": 4000 });
});

test.each([
  ["is cut short", ONE_DAY.subarray(0, 100), /cut short, with 100 of \d+ bytes/],
  ["is cut within its first message", ONE_DAY.subarray(0, 16), /cut short/],
  ["has a changed byte", Buffer.from(ONE_DAY).fill(9, 90, 91), /checksum/],
  ["is too large", Buffer.concat([ONE_DAY, Buffer.alloc(4e6)]), /more than 4 MB/],
])("a file that %s is refused, unless --skip-bad is given", async (_, bytes, message) => {
  const files = { "BAD.FIT": bytes, "GOOD.FIT": fileOf(24, [[33, WALKING, 40]]) };
  await expect(dryRun(files)).rejects.toMatchObject({
    code: "INVALID_IMPORT",
    message: expect.stringMatching(message),
  });
  expect(await dryRun(files, { skipBad: true })).toMatchObject({ total: 40, setAside: [{ reason: "unreadable" }] });
});

test("no cut and no changed byte gives a crash or a wrong total", async () => {
  const cuts = [...ONE_DAY.keys()].map((index) => [`all/cut-${index}`, ONE_DAY.subarray(0, index)]);
  const changes = [...ONE_DAY.entries()].map(([index, byte]) => [
    `all/${index}`,
    Buffer.from(ONE_DAY).fill(~byte, index, index + 1),
  ]);
  const files = { ...Object.fromEntries([...cuts, ...changes]), good: fileOf(24, [[33, WALKING, 40]]) };
  expect((await dryRun(files, { skipBad: true })).days).toEqual({ "2025-03-15": 40 });
});

test.each([
  [
    "a time a little before the last",
    [
      [9, WALKING, 300],
      [9.5, SITTING],
      [9.4, WALKING, 400],
    ],
    400,
  ],
  [
    "a dip",
    [
      [9, WALKING, 9000],
      [9.1, WALKING, 8900],
      [10, WALKING, 9100],
    ],
    9100,
  ],
  [
    "a restart",
    [
      [9, WALKING, 9000],
      [10, WALKING, 100],
      [11, WALKING, 300],
    ],
    9300,
  ],
  [
    "an impossible total",
    [
      [9, WALKING, 300],
      [9.1, WALKING, 90_000],
      [10, WALKING, 400],
    ],
    400,
  ],
  [
    "a rise too fast for its stretch",
    [
      [9, WALKING, 300],
      [10, SITTING],
      [10.01, WALKING, 2000],
    ],
    2000,
  ],
])("a day with %s has the right total", async (_, messages, total) => {
  expect((await dryRun({ a: fileOf(0, messages) })).days).toEqual({ "2025-03-14": total });
});

test("totals start again at the watch's midnight, in any zone and when the clocks go back", async () => {
  const start = Date.parse("2025-10-25T22:00:00Z");
  const fileAt = (from, offsetHours, messages) =>
    monitoringFile(
      start + from * HOUR,
      messages.map(([hours, ...rest]) => [start + hours * HOUR, ...rest]),
      { offsetHours },
    );
  const files = {
    long: fileAt(0, 2, [
      [12, WALKING, 500],
      [24.5, WALKING, 600],
      [25, WALKING, 650, 1500],
    ]),
    next: fileAt(25, 1, [
      [25.5, WALKING, 700],
      [40, WALKING, 900],
      [49, WALKING, 900, 1440],
    ]),
  };
  expect((await dryRun(files, { zone: "Europe/Berlin" })).days).toEqual({ "2025-10-26": 650, "2025-10-27": 900 });
  for (const zone of ["UTC", "Asia/Tokyo", "America/Denver"]) expect((await dryRun(files, { zone })).total).toBe(1550);
});

test("readings from before the watch knew the time are set aside", async () => {
  const early = Date.parse("1990-01-01T00:00:00Z");
  const report = await dryRun({ a: monitoringFile(early, [[early + HOUR, WALKING, 50]]), b: ONE_DAY });
  expect(report).toMatchObject({ total: 5600, setAside: [{ reason: expect.stringMatching(/knew the time/) }] });
});

test("a day's middle file, imported first and alone, costs no steps of its last quarter-hour", async () => {
  const { client } = await new InProcessWorker().addUser("UTC");
  const middle = fileOf(9, [
    [10, SITTING],
    [10.1, WALKING, 800],
  ]);
  await importInto(client, { middle });
  const files = { first: fileOf(0, [[9, WALKING, 500]]), middle, last: fileOf(10.1, [[10.2, WALKING, 1200]]) };
  expect(await importInto(client, files)).toMatchObject({ total: 1200, overlap: 0 });
  expect(await importInto(client, files)).toMatchObject({ sent: 0 });
  expect(await ledgerDays(client)).toEqual({ "2025-03-14": 1200 });
});

/** A simulated watch, which starts a new file at midnight and whenever it is synced. */
function simulateDay(luck, midnight) {
  const totals = { [WALKING]: 0, [RUNNING]: 0 };
  const files = [];
  let [from, messages] = [midnight, []];
  for (let minute = 0, length = 0; ; ) {
    length = luck.between(1, 70);
    minute += length;
    if (minute >= 1440) break;
    const [time, activity] = [midnight + minute * MINUTE, luck.pick([WALKING, WALKING, RUNNING, SITTING, SITTING])];
    if (activity !== SITTING) totals[activity] += luck.between(1, 30 * length);
    messages.push([time, activity, totals[activity]]);
    if (!luck.chance(0.1)) continue;
    files.push(monitoringFile(from, messages));
    [from, messages] = [time, []];
  }
  const closing = [WALKING, RUNNING].map((activity) => [midnight + DAY, activity, totals[activity], 1440]);
  return { files, last: monitoringFile(from, [...messages, ...closing]), total: totals[WALKING] + totals[RUNNING] };
}

test.each([1, 2, 3, 4, 5, 6])("files that go on from each other add up, in any imports, with seed %i", async (seed) => {
  const luck = new Luck(seed);
  const simulated = [0, 1, 2].map((day) => simulateDay(luck, MIDNIGHT + day * DAY));
  const days = Object.fromEntries(simulated.map(({ total }, day) => [`2025-03-${14 + day}`, total]));
  const shuffled = (files) => files.map((file) => [`all/${luck.between(0, 1e9)}.FIT`, file]).sort();
  const all = shuffled(simulated.flatMap(({ files, last }) => [...files, last]));
  expect(await dryRun(Object.fromEntries(all))).toMatchObject({ days, overlap: 0 });
  const some = shuffled(simulated.flatMap(({ files, last }) => [...files.filter(() => luck.chance(0.5)), last]));
  expect((await dryRun(Object.fromEntries(some))).days).toEqual(days);

  const { client } = await new InProcessWorker().addUser("UTC");
  const left = [...all];
  while (left.length > 0) await importInto(client, Object.fromEntries(left.splice(0, luck.between(1, 4))));
  expect(await ledgerDays(client)).toEqual(days);
  await importInto(client, Object.fromEntries(all));
  expect(await importInto(client, Object.fromEntries(all))).toMatchObject({ sent: 0 });
  expect(await ledgerDays(client)).toEqual(days);
});
