// What phones push. The Worker runs in this process, except where a test says that it is workerd.

import { readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { SyncClient } from "../../dist/sync/index.js";
import { ADMIN_TOKEN } from "../support/in-process-worker.js";
import { scratchWorker } from "../support/local-worker.js";
import { Luck } from "../support/luck.js";
import { sharedJson, sharedPath, withoutShared } from "../support/shared.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { virtualWorker, withSteps } from "../support/virtual-worker.js";

const [APPLE, ANDROID, PLAIN] = ["health-auto-export", "health-connect-webhook", "plain"];
const ALL_TIME = { from: "2020-01-01", to: "2026-12-31" };

function pusher(fetch, token) {
  return async (path, body, bearer = token) => {
    const text = typeof body === "string" ? body : JSON.stringify(body);
    const init = { method: "POST", headers: { authorization: `Bearer ${bearer}` }, body: text };
    const response = await fetch(`/v1/feeds/${path}`, init);
    return { ...(await response.json()), status: response.status };
  };
}

async function withPhone(options) {
  const world = await virtualWorker({ at: "2026-05-20T12:00:00Z", ...options });
  const { client, worker } = world;
  const { token, id } = await client.call("createToken", { name: "my phone", scopes: ["upload"] });
  return {
    ...world,
    tokenId: id,
    push: pusher(worker.fetch, token),
    days: async (query) => withSteps(await client.steps({ ...ALL_TIME, ...query })),
    sources: () => client.call("sources"),
    async intervals() {
      const all = [];
      for await (const interval of client.intervals(ALL_TIME)) all.push(interval);
      return all;
    },
  };
}

const apple = (rows) => ({
  data: { metrics: [{ name: "step_count", units: "count", data: rows.map(([date, qty]) => ({ date, qty })) }] },
});
const appleDate = (ms) => `${new Date(ms).toISOString().slice(0, 19).replace("T", " ")} +0000`;
const android = (rows, timestamp = "2026-05-20T12:00:00Z") => ({
  timestamp,
  steps: rows.map(([start_time, end_time, count, app]) => ({
    ...{ start_time, end_time, count },
    ...(app && { metadata: { data_origin: app } }),
  })),
});

describe.skipIf(withoutShared)("the shared samples", () => {
  const { cases = {} } = sharedJson("feeds/expected.json") ?? {};
  const FEEDS = { "health-auto-export": APPLE, "hc-webhook": ANDROID, plain: PLAIN };
  const requestsOf = ({ files, grouping }) =>
    files.flatMap((file) => {
      const text = readFileSync(sharedPath(`feeds/${file}`), "utf8");
      const query = `source=phone${grouping ? `&grouping=${grouping === "none" ? "minutes" : grouping}` : ""}`;
      const bodies = text.trimStart().startsWith("[") ? JSON.parse(text) : [text];
      return bodies.map((body) => [`${FEEDS[file.split("/")[0]]}?${query}`, body]);
    });
  const known = Object.entries(cases).filter(([, { files, days }]) => FEEDS[files[0].split("/")[0]] && days);

  test("have eleven cases with known totals", () => expect(known).toHaveLength(11));

  test.each(known)("%s gives its totals, and repeats change nothing", async (_, sample) => {
    const { push, days, intervals, clock } = await withPhone({ zone: sample.zone });
    for (const request of requestsOf(sample)) expect(await push(...request)).toMatchObject({ status: 200 });
    expect(await days()).toEqual(sample.days);
    for (const [app, steps] of Object.entries(sample.perOrigin ?? {})) {
      expect(Object.values(await days({ source: `phone/${app}` }))).toEqual([steps]);
    }
    const before = await intervals();
    expect(JSON.stringify(before)).not.toMatch(/Sam|Watch/);
    await clock.advance(HOUR);
    for (const request of [...requestsOf(sample), ...requestsOf(sample).reverse()]) {
      expect(await push(...request)).toMatchObject({ status: 200, stored: 0 });
    }
    expect(await intervals()).toEqual(before);
  });

  test.each(["hae-hours-resent", "hcw-daily"])("%s gives the same in the other order", async (name) => {
    const { push, days } = await withPhone({ zone: cases[name].zone });
    for (const request of requestsOf(cases[name]).reverse()) await push(...request);
    expect(await days()).toEqual(cases[name].days);
  });

  test("a day of 23 hours keeps its length in an account of another zone", async () => {
    const { push, days } = await withPhone({ zone: "Asia/Tokyo" });
    await push(...requestsOf(cases["hae-days"])[0]);
    expect(await days({ zone: "Europe/Berlin" })).toEqual(cases["hae-days"].days);
  });

  test("rows by the second are refused", async () => {
    const { push, days } = await withPhone();
    const { status, detail } = await push(...requestsOf(cases["hae-seconds"])[0]);
    expect([status, detail, await days()]).toEqual([422, expect.stringContaining("Summarize Data"), {}]);
  });

  test("a bucket that comes in parts keeps its largest", async () => {
    const { push, days } = await withPhone();
    for (const request of requestsOf(cases["hcw-buckets"])) await push(...request);
    expect(await days()).toEqual({ "2026-05-12": cases["hcw-buckets"].atLeast });
  });
});

describe("Health Auto Export", () => {
  test.each([
    ["2026-05-04 7:00:00 PM +0200"],
    ["2026-05-04 7:00:00\u202fpm +0200"],
    ["2026-05-04 07:00:00 p.m. +0200"],
    ["2026-05-04 22:45:00 +0545"],
  ])("reads the date %s", async (date) => {
    const { push, intervals } = await withPhone();
    await push(`${APPLE}?source=phone&grouping=minutes`, apple([[date, 80]]));
    expect(await intervals()).toMatchObject([{ start: "2026-05-04T17:00:00.000Z", end: "2026-05-04T17:01:00.000Z" }]);
  });

  test("the newest bucket ends now, and is replaced when it has grown", async () => {
    const { push, intervals, clock } = await withPhone({ at: "2026-05-20T12:20:00Z" });
    const send = (steps) => push(`${APPLE}?source=phone&grouping=hours`, apple([["2026-05-20 12:00:00 +0000", steps]]));
    await send(500);
    expect(await intervals()).toMatchObject([{ end: "2026-05-20T12:20:00.000Z", steps: 500 }]);
    await clock.advance(2 * HOUR);
    await send(900);
    expect(await intervals()).toMatchObject([{ end: "2026-05-20T13:00:00.000Z", steps: 900 }]);
  });

  test("part of a bucket does not replace the whole, and the new bucket beside it counts", async () => {
    const { push, days } = await withPhone();
    const path = `${APPLE}?source=phone&grouping=hours`;
    await push(path, apple([["2026-05-04 09:00:00 +0000", 900]]));
    await push(
      path,
      apple([
        ["2026-05-04 09:00:00 +0000", 100],
        ["2026-05-04 10:00:00 +0000", 1500],
      ]),
    );
    expect(await days()).toEqual({ "2026-05-04": 2400 });
  });

  test("a change of grouping counts no step twice", async () => {
    const { push, days } = await withPhone();
    await push(`${APPLE}?source=phone&grouping=days`, apple([["2026-05-04 00:00:00 +0000", 5000]]));
    await push(
      `${APPLE}?source=phone&grouping=hours`,
      apple([
        ["2026-05-04 00:00:00 +0000", 40],
        ["2026-05-04 09:00:00 +0000", 900],
      ]),
    );
    expect(await days()).toEqual({ "2026-05-04": 5000 });
  });

  test.each([
    [[0, 1], 120],
    [[1, 0], 120],
    [[0, 3, 1, 2], 121],
  ])("slow minutes count once when earlier ones move their rounding: %j", async (earlierMinutes, total) => {
    const { push, days } = await withPhone();
    for (const earlier of earlierMinutes) {
      const rows = Array.from({ length: 300 + earlier }, (_, row) => [
        appleDate(Date.UTC(2026, 4, 5, 8, row - earlier)),
        0.4,
      ]);
      await push(`${APPLE}?source=phone&grouping=minutes`, apple(rows));
    }
    expect(await days()).toEqual({ "2026-05-05": total });
  });

  test("a body may begin with a day that has no midnight, and its counts may be text", async () => {
    const { push, days } = await withPhone({ zone: "Africa/Cairo" });
    const rows = [
      ["2026-04-24 01:00:00 +0300", 7000],
      ["2026-04-25 00:00:00 +0300", "12.345"],
    ];
    await push(`${APPLE}?source=phone&grouping=days`, apple(rows));
    expect(await days()).toEqual({ "2026-04-24": 7000, "2026-04-25": 12 });
  });

  test("a day's total is its rounded sum, however its fractions are resent and filled in", async () => {
    const { push, days } = await withPhone();
    for (let seed = 1; seed <= 15; seed++) {
      const luck = new Luck(seed);
      const dayMs = Date.parse("2026-05-01") + seed * DAY;
      const minutes = new Map([[dayMs + MINUTE, 0.5]]);
      for (let round = 0; round < 8; round++) {
        for (let row = 0; row < 40; row++) {
          const ms = dayMs + luck.between(0, 300) * MINUTE;
          minutes.set(ms, (minutes.get(ms) ?? 0) + luck.between(1, 40) / 16);
        }
        await push(
          `${APPLE}?source=phone&grouping=minutes`,
          apple([...minutes].map(([ms, qty]) => [appleDate(ms), qty])),
        );
      }
      const sum = [...minutes.values()].reduce((a, b) => a + b);
      expect([seed, (await days())[appleDate(dayMs).slice(0, 10)]]).toEqual([seed, Math.round(sum)]);
    }
  });
});

describe("daily totals after a journey", () => {
  const total = async (days) => Object.values(await days()).reduce((a, b) => a + b);

  test.each([["in order"], ["reversed"]])("HC Webhook's days that share an hour both count, %s", async (order) => {
    const { push, days } = await withPhone();
    const rows = [
      ["2026-05-03T22:00:00Z", "2026-05-04T22:00:00Z", 10_000],
      ["2026-05-04T21:00:00Z", "2026-05-05T21:00:00Z", 8000],
    ];
    if (order === "reversed") rows.reverse();
    for (const row of [...rows, ...rows]) await push(`${ANDROID}?source=phone`, android([row]));
    expect(await total(days)).toBe(18_000);
  });

  test.each([
    ["-0400", "+0200"],
    ["+0200", "-0400"],
    ["+0100", "+0900"],
    ["+0530", "+0100"],
  ])("a day that is sent at %s and again at %s counts once, and so do the days beside it", async (home, away) => {
    const { push, days } = await withPhone();
    const STEPS = { 11: 10_000, 12: 9000, 13: 12_000, 14: 3000 };
    for (const [day, offset] of [
      [11, home],
      [12, away],
      [13, away],
      [11, home],
    ]) {
      const rows = [day, day + 1].map((each) => [`2026-05-${each} 00:00:00 ${offset}`, STEPS[each]]);
      await push(`${APPLE}?source=phone&grouping=days`, apple(rows));
    }
    expect(await total(days)).toBe(34_000);
  });

  test("a week that is sent again in another zone adds only its new day", async () => {
    const { push, days } = await withPhone();
    const week = (first) => [0, 1, 2, 3, 4, 5, 6].map((day) => `2026-05-${first + day} ${(first + day) * 500}`);
    await push(PLAIN, { source: "phone", zone: "America/New_York", days: week(10) });
    await push(PLAIN, { source: "phone", zone: "Europe/Berlin", days: week(11) });
    expect(await total(days)).toBe(54_000);
  });
});

describe("the plain feed", () => {
  const TWO_DAYS = { "2026-05-13": 11_204, "2026-05-14": 8432 };

  test.each([
    ["2026-05-13 11204\r\n\r\n2026-05-14 8432\r\n"],
    ["Date,Steps\n2026-05-13,11204\n2026-05-14,8432.4"],
    ["2026-05-13; 11.204\n2026-05-14; 8.432"],
    ["2026-05-13: 11,204 steps\n2026-05-14: 8 432\n2026-05-15: unknown"],
    ["2026-05-13T00:00:00+02:00\t11204\n2026-05-14T00:00:00+02:00\t8431,6"],
    ["May 13, 2026 at 12:00 AM 11204\nMay 14, 2026 at 12:00\u202fAM 8,432"],
    ["13.05.2026 11204\n14.05.2026 8432"],
    ["2026-05-13 00:00:00 +0200 11204\n14 May 2026 8432"],
    [TWO_DAYS],
    [["2026-05-13 11204", { date: "2026-05-14", steps: "8432" }]],
  ])("reads the days %j", async (given) => {
    const { push, days } = await withPhone({ zone: "Europe/Berlin" });
    expect(await push(`${PLAIN}?source=phone`, { days: given })).toMatchObject({ status: 200, stored: 2 });
    expect(await days()).toEqual(TWO_DAYS);
  });

  test("keys may have capitals", async () => {
    const { push, days } = await withPhone();
    await push(`${PLAIN}?Source=phone`, { Today: 5000, At: "2026-05-13T12:00:00Z" });
    await push(`${PLAIN}?Source=phone`, { Days: "2026-05-14 70", Test: true });
    expect(await days()).toEqual({ "2026-05-13": 5000 });
  });

  test("a week whose first day is cut short keeps that day's total", async () => {
    const { push, days } = await withPhone();
    await push(PLAIN, { source: "phone", days: TWO_DAYS });
    await push(PLAIN, { source: "phone", days: { "2026-05-13": 2000, "2026-05-20": 300 } });
    expect(await days()).toEqual({ ...TWO_DAYS, "2026-05-20": 300 });
  });

  test("a traveller's date that has not begun at home does not hold back the other days", async () => {
    const { push, days, sources, clock } = await withPhone();
    const body = { source: "phone", days: { ...TWO_DAYS, "2026-05-21": 300 } };
    expect(await push(PLAIN, body)).toMatchObject({ status: 200, stored: 2, setAside: 1 });
    expect((await sources()).feedProblems[0].problem).toContain("in the future");
    await clock.advance(DAY);
    await push(PLAIN, body);
    expect([await days(), (await sources()).feedProblems]).toEqual([body.days, undefined]);
  });

  test("a source in the body comes before the URL's, and a zone before the account's", async () => {
    const { push, intervals } = await withPhone();
    await push(`${PLAIN}?source=url&zone=Asia/Tokyo`, { source: "body", days: "2026-05-13 5" });
    expect(await intervals()).toMatchObject([{ source: "body", start: "2026-05-12T15:00:00.000Z" }]);
  });

  test.each([
    [
      "yesterday's total after midnight",
      [
        ["18T23:00", 9000],
        ["19T00:10", 9000],
        ["19T08:00", 400],
      ],
      [9000, 400],
    ],
    [
      "a dip",
      [
        ["18T10:00", 4000],
        ["18T11:00", 5000],
        ["18T12:00", 4990],
        ["18T13:00", 5100],
      ],
      [5100],
    ],
    [
      "a day that is not heard of until its evening",
      [
        ["18T20:00", 3000],
        ["19T20:00", 7000],
      ],
      [3000, 7000],
    ],
  ])("today's total follows the agent's rule for %s", async (_, readings, totals) => {
    const { push, days } = await withPhone();
    for (const [time, today] of readings) await push(PLAIN, { source: "phone", today, at: `2026-05-${time}:00Z` });
    expect(Object.values(await days())).toEqual(totals);
  });

  test("a reading is from now by default, and Home Assistant's times are read", async () => {
    const { push, days } = await withPhone();
    await push(PLAIN, { source: "phone", counter: "51000.0", at: "2026-05-20 08:00:00.123456+00:00" });
    await push(PLAIN, { source: "phone", counter: 53_500 });
    expect(await days()).toEqual({ "2026-05-20": 2500 });
  });

  test("a counter that jumps is refused, and counts on from there", async () => {
    const { push, days } = await withPhone();
    const statuses = [];
    for (const [time, counter] of [
      ["08:00", 100],
      ["08:10", 900_000],
      ["09:00", 900_700],
    ]) {
      statuses.push((await push(PLAIN, { source: "phone", counter, at: `2026-05-20T${time}:00Z` })).status);
    }
    expect([statuses, await days()]).toEqual([[200, 422, 200], { "2026-05-20": 700 }]);
  });
});

describe("a push that cannot be stored", () => {
  const hours = apple([7, 8, 9].map((hour) => [`2026-05-04 0${hour}:00:00 +0000`, 300]));
  const weeks = apple([4, 11, 18].map((day) => [`2026-05-${day} 00:00:00 +0000`, 30_000]));
  const minute = ["2026-05-04T08:00:00Z", "2026-05-04T08:01:00Z"];

  // biome-ignore format: one case on each line
  test.each([
    [`${APPLE}?grouping=hours`, hours, 422, "add ?source=NAME to the URL"],
    [`${APPLE}?source=phone`, hours, 422, "grouping=hours"],
    [`${APPLE}?source=phone&grouping=weeks`, hours, 422, "minutes, hours or days"],
    [`${APPLE}?source=phone&grouping=minutes`, hours, 422, "grouped by hours, but the URL says minutes"],
    [`${APPLE}?source=phone&grouping=days`, hours, 422, "grouped by hours, but the URL says days"],
    [`${APPLE}?source=phone&grouping=days`, weeks, 422, "weeks or months"],
    [`${APPLE}?source=phone&grouping=minutes`, apple([["2026-05-04 00:00:00 +0000", 9000]]), 422, "grouping is the one in the URL"],
    [`${APPLE}?source=phone&grouping=hours`, apple([["2026-05-04 午後7:00:00 +0900", 9]]), 422, "24-Hour Time"],
    [`${APPLE}?source=phone&grouping=hours`, "Date,Step Count\n", 400, "export format"],
    [`${APPLE}?source=phone&grouping=hours`, android([]), 422, "Export Format"],
    [`${ANDROID}?source=phone`, hours, 422, "HC Webhook"],
    [ANDROID, { ...android([]), test: true }, 422, "add ?source=NAME to the URL"],
    [`${ANDROID}?source=phone`, android([[...minute, -4]]), 422, "not a number of steps"],
    [`${ANDROID}?source=phone`, android([[...minute, 50, "a"], ["2026-01-01T00:00:00Z", minute[1], 50, "b"]]), 422, "32 days"],
    [`${ANDROID}?source=phone`, android([[...minute, 50, "a".repeat(128)]]), 422, "shorter source"],
    [`${PLAIN}?source=phone`, { steps: 5 }, 422, "exactly one of"],
    [`${PLAIN}?source=phone`, { days: "2026-05-13 10\n03/04/2026 500" }, 422, "yyyy-MM-dd"],
    [`${PLAIN}?source=phone`, { days: "2026-05-13" }, 422, "yyyy-MM-dd"],
    [`${PLAIN}?source=phone`, { days: "2026-05-13 10\n2026-05-13 20" }, 422, "Group By"],
    [`${PLAIN}?source=phone`, { days: "2026-05-13 812.437" }, 422, "thousands or a fraction"],
    [`${PLAIN}?source=phone`, { days: "2026-05-22 500" }, 422, "in the future"],
    [`${PLAIN}?source=phone`, { today: 5, at: "noon" }, 422, "Send a time such as"],
    [`${PLAIN}?source=phone`, { today: 5, at: "2026-05-21T00:00:00Z" }, 422, "in the future"],
    [`${APPLE}?source=phone&grouping=hours`, apple([4, 5].map((day) => [`2026-05-0${day} 00:00:00 +0000`, 6000])), 422, "grouped by days, but the URL says hours"],
    [`${APPLE}?source=phone&grouping=hours`, apple([["2026-05-04 09:00:00 +0000", 1e300]]), 422, "not a number of steps"],
    [`${APPLE}?source=phone&grouping=hours`, apple([[{ toString: 1 }, 5]]), 422, "an object cannot be read"],
    [`${ANDROID}?source=phone`, { timestamp: { toString: 1 } }, 422, "HC Webhook"],
    [`${PLAIN}?source=phone`, { today: { toString: 1 } }, 422, "not a number of steps"],
    [`${PLAIN}?source=phone`, { today: 5, at: { toString: 1 } }, 422, "Send a time such as"],
    [`${PLAIN}?source=phone`, { today: `${" ".repeat(1e6)}x` }, 422, "not a number of steps"],
    [`${PLAIN}?source=phone`, `{"days":${"[".repeat(1e5)}${"]".repeat(1e5)}}`, 422, "yyyy-MM-dd"],
    [`${PLAIN}?source=phone`, { days: ["2026-05-13 10", { date: "2026-05-14", value: 6 }] }, 422, 'without "steps"'],
    [`${PLAIN}?source=phone`, { today: [5] }, 422, "not a number of steps"],
    [`${PLAIN}?source=phone`, { today: 9_000_000 }, 422, "No one takes that many"],
  ])("to %s is refused, and the reason is kept (%#)", async (path, body, status, advice) => {
    const { push, days, sources } = await withPhone();
    const answer = await push(path, body);
    expect(answer).toMatchObject({ status, detail: expect.stringContaining(advice) });
    expect(await days()).toEqual({});
    const source = path.includes("source=") ? "phone" : null;
    const at = "2026-05-20T12:00:00.000Z";
    expect((await sources()).feedProblems).toEqual([{ sender: "my phone", source, at, problem: answer.detail }]);
  });

  test("is shown until a push for that source works, or its token is revoked", async () => {
    const { push, sources, client, tokenId } = await withPhone();
    const count = async () => (await sources()).feedProblems?.length ?? 0;
    await push(`${PLAIN}?source=phone`, {});
    await push(`${PLAIN}?source=other`, { today: 1 });
    expect(await count()).toBe(1);
    await push(`${PLAIN}?source=phone`, { today: 1 });
    expect(await count()).toBe(0);
    await push(PLAIN, {});
    await client.call("revokeToken", { id: tokenId });
    expect([(await push(PLAIN, {})).status, await count()]).toEqual([401, 0]);
  });

  test("needs the scope upload", async () => {
    const { push, client, days } = await withPhone();
    const { token } = await client.call("createToken", { name: "reader", scopes: ["read"] });
    expect([(await push(`${PLAIN}?source=phone`, { today: 5 }, token)).status, await days()]).toEqual([403, {}]);
  });

  test("one impossible row among others is set aside and reported", async () => {
    const { push, days, sources } = await withPhone();
    const rows = [
      [...minute, 19_380, "a"],
      [...minute, 50, "b"],
      [...minute, 70, "c"],
    ];
    expect(await push(`${ANDROID}?source=phone`, android(rows))).toMatchObject({ status: 200, stored: 2, setAside: 1 });
    expect(await days()).toEqual({ "2026-05-04": 70 });
    expect((await sources()).feedProblems[0].problem).toContain("19,380 steps");
  });
});

test("a test payload creates nothing", async () => {
  const { push, sources } = await withPhone();
  const rows = [["2026-05-04T08:00:00Z", "2026-05-04T09:00:00Z", 8432]];
  expect((await push(`${ANDROID}?source=phone`, { ...android(rows), test: true })).status).toBe(200);
  expect((await push(`${PLAIN}?source=phone`, { today: 5, test: true })).status).toBe(200);
  expect(await sources()).toEqual({ sources: [] });
});

test.each([
  [APPLE, { data: {} }],
  [ANDROID, android([])],
  [PLAIN, { today: "unavailable" }],
])("a push to %s with no steps is heard, and a phone that stops is reported as quiet", async (feed, body) => {
  const { push, sources, clock, worker, client } = await withPhone();
  await worker.addWebhook(client);
  await push(`${feed}?source=phone`, body);
  expect((await sources()).sources).toMatchObject([{ name: "phone", feed, quiet: false }]);
  expect((await client.call("agentSources")).sources).toEqual([]);
  await clock.advance(DAY + MINUTE);
  expect((await sources()).sources).toMatchObject([{ quiet: true }]);
  expect(JSON.stringify(worker.webhook.messages)).toContain("source.quiet");
});

test("deleted steps do not come back with the next push, and later ones count", async () => {
  const { push, client, days } = await withPhone();
  await push(PLAIN, { source: "phone", days: "2026-05-13 500" });
  await client.call("deleteSteps", { from: "2026-05-13", to: "2026-05-13" });
  const answer = await push(PLAIN, { source: "phone", days: "2026-05-13 500\n2026-05-14 600" });
  expect([answer, await days()]).toMatchObject([{ status: 200, stored: 1, deleted: 1 }, { "2026-05-14": 600 }]);
});

test("workerd takes a month of minutes among megabytes of other metrics, and refuses a body past the limit", async () => {
  const worker = await scratchWorker({ ADMIN_TOKEN, SECRET_KEY: "a-secret-key-for-the-tests" });
  onTestFinished(() => worker.close());
  const { url } = worker;
  const { token } = await new SyncClient({ url, token: ADMIN_TOKEN }).call("createUser", { zone: "UTC" });
  const client = new SyncClient({ url, token });
  const push = pusher((path, init) => fetch(url + path, init), token);
  const path = `${APPLE}?source=phone&grouping=minutes`;
  const body = apple(
    Array.from({ length: 30 * 720 }, (_, row) => [appleDate(Date.UTC(2026, 3) + 2 * row * MINUTE), 10.25]),
  );
  const withPadding = (mib) => JSON.stringify({ data: { ...body.data, workouts: "é".repeat(mib << 19) } });

  expect(await push(path, withPadding(4))).toMatchObject({ status: 200, stored: 30 * 720 });
  expect((await client.steps(ALL_TIME)).total).toBe(30 * 7380);
  const tooLarge = { status: 413, detail: expect.stringContaining("Batch Requests") };
  expect(await push(path, withPadding(16))).toMatchObject(tooLarge);
  const headers = { authorization: `Bearer ${token}` };
  const withNoLength = { method: "POST", headers, body: new Blob([withPadding(16)]).stream(), duplex: "half" };
  expect((await fetch(`${url}/v1/feeds/${path}`, withNoLength)).status).toBe(413);
  expect((await client.call("sources")).feedProblems).toMatchObject([{ source: "phone", problem: tooLarge.detail }]);
});
