// Google Health as a source, against the stand-in and on a virtual clock.

import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { backUp, restore } from "../../dist/host/imports/index.js";
import { scratchFolder } from "../support/cli.js";
import { Luck } from "../support/luck.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { interval, virtualWorker, withSteps } from "../support/virtual-worker.js";

const SOURCE = "google-health";
const EVERYTHING = { from: "2009-01-01", to: "2026-12-31", by: "month" };
/** Times such as "08:00" are on 2026-03-14, in UTC. The clock starts at 20:00. */
const at = (time) => Date.parse(time.includes("T") ? `${time}Z` : `2026-03-14T${time}Z`);

/** `minutes` maps a time to the counts of the minutes from then on. */
async function withGoogle(minutes = { "19:00": [100, 0, 20] }, options = {}) {
  const world = await virtualWorker(options);
  const { worker, client, clock } = world;
  const { google } = worker;
  const walk = (time, counts, platform) => google.health.setMinutes(at(time), counts, platform);
  for (const [time, counts] of Object.entries(minutes)) walk(time, counts);
  const requests = [];
  const { outgoing } = worker;
  const network = { answer: () => undefined };
  worker.outgoing = async (url, init) => {
    const request = { path: new URL(url).pathname, body: String(init.body), atMs: Date.now(), signal: init.signal };
    requests.push(request);
    return (await network.answer(request)) ?? outgoing(url, init);
  };
  return {
    ...world,
    google,
    walk,
    requests,
    network,
    status: async () => (await client.call("account")).googleHealth,
    sources: async () => (await client.call("sources")).sources,
    total: async (source) => (await client.steps({ ...EVERYTHING, source })).total,
    /** Also lets the history be read. */
    async connect(input) {
      const response = await worker.connectGoogleHealth(client, input);
      await clock.advance(5 * MINUTE);
      return response;
    },
  };
}

async function connected(minutes, options) {
  const world = await withGoogle(minutes, options);
  expect(await (await world.connect()).text()).toBe("Google Health is connected. You can close this page.");
  return world;
}

const isRollUp = ({ path }) => path.endsWith(":rollUp");
const never = ({ signal }) => new Promise((_, reject) => signal.addEventListener("abort", reject));

describe("connecting", () => {
  test("asks for the one scope, through the redirect URI that Google Fit has", async () => {
    const { client } = await withGoogle();
    const queryOf = async (operation) => Object.fromEntries(new URL((await client.call(operation)).url).searchParams);
    const [health, fit] = [await queryOf("connectGoogleHealth"), await queryOf("connectGoogleFit")];
    const redirectUri = "https://worker.example/v1/destinations/google-fit/callback";
    expect(health.scope).toBe("https://www.googleapis.com/auth/googlehealth.activity_and_fitness.readonly");
    expect([health.redirect_uri, fit.redirect_uri, health.include_granted_scopes]).toEqual([
      redirectUri,
      redirectUri,
      undefined,
    ]);
    expect(await client.call("googleHealth")).toEqual({
      hasClient: true,
      redirectUri,
      refusal: null,
      connection: null,
    });
  });

  test("says so if the Worker has no Google client", async () => {
    const { client } = await withGoogle({}, { variables: { GOOGLE_CLIENT_ID: "" } });
    expect(await client.call("googleHealth")).toMatchObject({ hasClient: false });
    await expect(client.call("connectGoogleHealth")).rejects.toMatchObject({ code: "NOT_CONFIGURED" });
  });

  test.each([
    ["no profile", { health: { profile: "none" } }, "ACCOUNT_NOT_LINKED", /fitbit.google.com\/auth\/signup/],
    [
      "an old Fitbit account",
      { health: { profile: "fitbit" } },
      "GOOGLE_HEALTH_REFUSED",
      /"Could not mint.*moved to Google/,
    ],
    [
      "a refused project",
      { health: { isEnabled: false } },
      "GOOGLE_HEALTH_REFUSED",
      /"Google Health API has not.*not admit/,
    ],
    ["a denial", { oauth: { consent: "deny" } }, "CONSENT_DENIED", /Google Health was not connected/],
    ["an unticked scope", { oauth: { consent: "untickScopes" } }, "SCOPE_NOT_GRANTED", /see activity/],
  ])("%s connects nothing, and the cause is named", async (_, { health, oauth }, code, detail) => {
    const { google, client, connect, requests } = await withGoogle();
    Object.assign(google.health, health);
    Object.assign(google.oauth, oauth);
    expect(await (await connect()).json()).toMatchObject({ code, detail: expect.stringMatching(detail) });
    const refusal = health ? expect.stringMatching(detail) : null;
    expect(await client.call("googleHealth")).toMatchObject({ connection: null, refusal });
    expect(requests.filter(isRollUp)).toEqual([]);
  });

  test("a failed attempt leaves the connection that works, and a later success clears its message", async () => {
    const { google, client, connect } = await connected();
    google.health.profile = "none";
    await connect();
    google.health.profile = "linked";
    expect(await client.call("googleHealth")).toMatchObject({
      connection: { state: "ok" },
      refusal: expect.any(String),
    });
    await connect();
    expect(await client.call("googleHealth")).toMatchObject({ refusal: null });
  });

  test("another profile gets another source, so that it overwrites nothing", async () => {
    const { google, walk, connect, status, total } = await connected();
    const { userId } = google.health;
    google.health.userId = "someone-else";
    walk("19:00", [null, 7, null]);
    await connect();
    expect([(await status()).source, await total(SOURCE), await total(`${SOURCE}-2`)]).toEqual([`${SOURCE}-2`, 120, 7]);
    expect(await (await connect({ source: SOURCE })).json()).toMatchObject({ code: "INVALID_REQUEST" });
    google.health.userId = userId;
    await connect();
    expect((await status()).source).toBe(SOURCE);
  });

  test("never takes over a source that something else has filled", async () => {
    const { client, connect, status, total } = await withGoogle();
    await client.upload({ source: SOURCE, intervals: [interval("08:00", "08:01", 50)] });
    await expect(connect({ source: SOURCE })).rejects.toThrow(/holds steps from somewhere else/);
    await connect();
    expect([(await status()).source, await total()]).toEqual([`${SOURCE}-2`, 170]);
  });

  test("the grant and the profile's id are stored in no readable form, and an upload token does not see the source", async () => {
    const { worker, id, google, client } = await connected();
    const { sql } = worker.objects.get(id);
    const stored = JSON.stringify([sql.run("SELECT * FROM google_health"), sql.run("SELECT * FROM sources")]);
    expect(stored).toContain(SOURCE);
    expect(stored).not.toMatch(new RegExp(`refresh-|${google.health.userId}`));
    expect((await client.call("agentSources")).sources).toEqual([]);
  });
});

describe("reading", () => {
  test("stores the minutes that have steps, back to the first, across years without any", async () => {
    const minutes = {
      "19:00": [100, 0, 20],
      "2026-02-20T23:59": [1, 2],
      "2025-06-01T00:00": [30],
      "2009-01-01T00:00": [4],
    };
    const { worker, client, clock, status, sources, total } = await withGoogle(minutes);
    await worker.connectGoogleHealth(client);
    await clock.advance(10_000);
    expect((await client.today()).steps).toBe(120);
    expect(await status()).toMatchObject({ state: "ok", historyReached: expect.stringMatching(/^202[45]-/) });
    await clock.advance(5 * MINUTE);
    expect([await total(), await status()]).toMatchObject([157, { state: "ok", historyReached: null, problem: null }]);
    expect((await client.call("intervals", { from: "2026-03-14", to: "2026-03-14" })).intervals).toMatchObject([
      { start: expect.stringContaining("T19:00"), end: expect.stringContaining("T19:01"), steps: 100 },
      { start: expect.stringContaining("T19:02"), steps: 20 },
    ]);
    expect(await sources()).toMatchObject([{ name: SOURCE, feed: SOURCE, heardAt: expect.stringContaining("T19:03") }]);
  });

  test("a page of six fully worn days is read whole, although it is larger than a megabyte", async () => {
    const { total } = await connected({ "2026-03-01T00:00": Array(6 * 1440).fill(1) });
    expect(await total()).toBe(8640);
  });

  test("keeps to Google's rate, and to the requests that Cloudflare allows for an alarm", async () => {
    const { worker, id, google, requests, connect, client, total } = await withGoogle({});
    for (let day = 1; day <= 60; day++) google.health.setMinutes(at("08:00") - day * DAY, [5, 6]);
    google.health.pageSizeMax = 4;
    await worker.connectGoogleFit(client, { history: true });
    const account = worker.objects.get(id).instance;
    const [alarm, counts] = [account.alarm.bind(account), []];
    account.alarm = async () => {
      const before = requests.length;
      await alarm();
      counts.push(requests.length - before);
    };
    await connect();
    expect([await total(), google.total()]).toEqual([660, 660]);
    expect(Math.max(...counts)).toBeLessThanOrEqual(50);
    const times = requests.filter(isRollUp).map(({ atMs }) => atMs);
    expect(Math.min(...times.slice(1).map((atMs, index) => atMs - times[index]))).toBeGreaterThanOrEqual(400);
  });

  test("once history has ended, it asks each half hour, and only about the last 32 days", async () => {
    const { clock, requests } = await connected();
    requests.length = 0;
    await clock.advance(HOUR);
    const firstPages = requests
      .filter(isRollUp)
      .map(({ body }) => JSON.parse(body))
      .filter(({ pageToken }) => !pageToken);
    expect(firstPages.map(({ range }) => range.startTime.slice(0, 10))).toEqual([
      "2026-03-13",
      "2026-02-11",
      "2026-03-13",
      "2026-02-11",
    ]);
  });

  test.each(["19:00", "2026-02-25T10:00"])(
    "follows minutes at %s that come late, change, become zero or go",
    async (time) => {
      const { worker, client, clock, walk, total } = await connected({ [time]: [100, 50, 20, 9] });
      await worker.addWebhook(client, { history: true });
      walk(time, [90, 0, null, 9, 3]);
      await clock.advance(30 * MINUTE);
      expect([await total(), Object.values(worker.webhook.days())]).toEqual([102, [102]]);
      walk(time, [90, 1, 2]);
      await clock.advance(30 * MINUTE);
      expect(await total()).toBe(105);
    },
  );

  test("a day that has gone from Google altogether stays in the ledger", async () => {
    const { clock, walk, connect, total } = await connected({
      "19:00": [100],
      "2026-03-01T10:00": [20],
      "2024-03-01T10:00": [3],
    });
    for (const time of ["19:00", "2026-03-01T10:00", "2024-03-01T10:00"]) walk(time, [null]);
    await clock.advance(HOUR);
    await connect();
    expect(await total()).toBe(123);
  });

  test("a tracker that stops syncing is quiet, and its days arrive when it syncs again", async () => {
    const { worker, client, clock, walk, sources, status } = await connected();
    await worker.addWebhook(client);
    await clock.advance(4 * DAY);
    expect([await sources(), await status()]).toMatchObject([[{ quiet: true }], { state: "ok" }]);
    expect(worker.webhook.messages.filter(({ type }) => type === "source.quiet")).toHaveLength(1);
    walk("2026-03-15T09:00", [15]);
    walk("2026-03-16T09:00", [16]);
    walk("2026-03-18T19:00", [0]);
    await clock.advance(30 * MINUTE);
    const days = withSteps(await client.steps({ from: "2026-03-15", to: "2026-03-18" }));
    expect([days, await sources()]).toMatchObject([{ "2026-03-15": 15, "2026-03-16": 16 }, [{ quiet: false }]]);
  });

  test("sets aside a minute that no one can walk, and says so", async () => {
    const { status, total } = await connected({ "19:00": [100, 2_000_000] });
    const problem = expect.stringMatching(/Set aside 2,000,000 steps in the minute from 2026-03-14T19:01/);
    expect([await total(), await status()]).toMatchObject([100, { state: "ok", problem }]);
  });

  test("steps that were sent to Google Fit do not come back through Health Connect", async () => {
    const { worker, client, clock, google, walk, total } = await connected();
    await worker.connectGoogleFit(client);
    await client.upload({ source: "ring", intervals: [interval("08:00", "08:15", 400)] });
    walk("08:00", [400], "HEALTH_CONNECT");
    await clock.advance(HOUR);
    expect([await total(SOURCE), google.total()]).toEqual([120, 520]);
    await client.call("deleteSource", { source: "ring" });
    await clock.advance(HOUR);
    expect([await total(), google.total()]).toEqual([120, 120]);
  });
});

describe("failures", () => {
  const point = { startTime: "2026-03-14T19:00:00Z", endTime: "2026-03-14T19:01:00Z" };

  test.each([
    ["a server error", () => new Response("", { status: 503 }), /answered 503/],
    ["no answer", never, /could not be reached/],
    ["a web page", () => new Response("<html>"), /not in the form/],
    ["an error with the status 200", () => Response.json({ error: { code: 500 } }), /not in the form/],
    [
      "a negative count",
      () => Response.json({ rollupDataPoints: [{ ...point, steps: { countSum: "-1" } }] }),
      /not in the form/,
    ],
    [
      "another window",
      () => Response.json({ rollupDataPoints: [{ ...point, endTime: "2026-03-14T19:05:00Z" }] }),
      /not in the form/,
    ],
    ["endless pages", () => Response.json({ rollupDataPoints: [point], nextPageToken: "more" }), /too many pages/],
    ["control characters", () => Response.json({ error: { message: "a\u001b[2J\nb" } }, { status: 400 }), /"a \[2J b"/],
  ])("%s changes no steps, and is retried with growing pauses", async (_, answer, problem) => {
    const { clock, network, requests, walk, status, total } = await connected();
    network.answer = (request) => (isRollUp(request) && answer(request)) || undefined;
    walk("19:30", [5]);
    requests.length = 0;
    await clock.advance(HOUR);
    const failing = {
      state: "retrying",
      problem: expect.stringMatching(problem),
      failingSince: expect.stringContaining("T20:30"),
    };
    expect([await total(), await status()]).toMatchObject([120, failing]);
    expect(requests.filter(({ path }) => path === "/token").length).toBeLessThanOrEqual(12);
    network.answer = () => undefined;
    await clock.advance(HOUR + MINUTE);
    expect([await total(), await status()]).toMatchObject([125, { state: "ok", problem: null, failingSince: null }]);
  });

  test("obeys Retry-After", async () => {
    const { clock, network, requests } = await connected();
    network.answer = () => new Response("", { status: 429, headers: { "retry-after": "7200" } });
    requests.length = 0;
    await clock.advance(2 * HOUR);
    expect(requests).toHaveLength(1);
    await clock.advance(30 * MINUTE);
    expect(requests).toHaveLength(2);
  });

  test("an access token that expires within a round is renewed", async () => {
    const { google, clock, network, walk, status, total } = await connected();
    let expiries = 1;
    network.answer = (request) => void (isRollUp(request) && expiries-- > 0 && google.oauth.expireAccessTokens());
    walk("19:30", [5]);
    await clock.advanceTo("2026-03-14T20:30:00.900Z");
    // A failed round would not have been retried yet.
    expect([expiries, await total(), await status()]).toMatchObject([-2, 125, { state: "ok" }]);
  });

  test("a revoked grant parks it, and reconnecting months later fills the gap", async () => {
    const { google, clock, requests, walk, connect, status, total } = await connected({
      "19:00": [120],
      "2020-01-01T10:00": [1],
    });
    google.oauth.revokeGrants();
    await clock.advance(HOUR);
    expect(await status()).toMatchObject({
      state: "parked",
      problem: expect.stringContaining("sources connect google-health"),
    });
    requests.length = 0;
    walk("2026-03-20T10:00", [30]);
    await clock.advance(100 * DAY);
    expect(requests).toEqual([]);
    await connect();
    expect([await total(SOURCE), await status()]).toMatchObject([151, { state: "ok", historyReached: null }]);
    expect(requests.filter(({ body }) => /"2020-.*"60s"/.test(body))).toEqual([]);
  });

  test("a 403 parks it in Google's own words, and a pull resumes it however long after", async () => {
    const { google, client, clock, walk, status, total } = await connected();
    google.health.isEnabled = false;
    walk("2026-03-20T10:00", [30]);
    await clock.advance(100 * DAY);
    const problem = expect.stringContaining(
      '(403 SERVICE_DISABLED). Google says: "Google Health API has not been used',
    );
    expect(await status()).toMatchObject({ state: "parked", problem });
    google.health.isEnabled = true;
    expect(await client.call("pullGoogleHealth")).toMatchObject({ state: "retrying", problem });
    await clock.advance(5 * MINUTE);
    expect([await total(), await status()]).toMatchObject([150, { state: "ok" }]);
  });

  test("history that Google refuses does not stop today's steps", async () => {
    const { clock, network, walk, connect, status, total } = await withGoogle();
    network.answer = ({ body }) => (body.includes('"2012-') ? new Response("", { status: 400 }) : undefined);
    await connect();
    walk("20:10", [5]);
    await clock.advance(2 * HOUR);
    expect([await total(), await status()]).toMatchObject([
      125,
      { state: "retrying", historyReached: expect.stringMatching(/^2013/) },
    ]);
  });

  test.each([
    ["never answers", never],
    ["is read for a long history", () => undefined],
  ])("while Google Health %s, a delivery waits for one round at most", async (_, answer) => {
    const { worker, client, clock, network, status } = await withGoogle();
    await worker.addWebhook(client);
    network.answer = (request) => (isRollUp(request) ? answer(request) : undefined);
    await worker.connectGoogleHealth(client);
    for (const steps of [1000, 2000, 3000]) {
      await clock.advance(1000);
      await client.upload({ source: "ring", intervals: [interval("19:00", "20:00", steps)] });
      await clock.advance(16_000);
      expect(worker.webhook.days()).toEqual({ "2026-03-14": steps });
    }
    expect((await status()).historyReached).not.toBeNull();
  });

  test("a crash at any write loses and doubles nothing, here or at a destination", async () => {
    const minutes = { "19:00": [100, 0, 20], "2026-03-01T10:00": [7], "2025-12-31T23:59": [1, 2] };
    let crashes = 0;
    for (let crashAt = 1; ; crashAt++) {
      let writesLeft = Number.POSITIVE_INFINITY;
      // After the crash, the old instance can do nothing more.
      const wrap = (platform, object) => {
        let isDead = false;
        const run = (query, ...parameters) => {
          if (!isDead && !query.startsWith("SELECT") && --writesLeft === 0) {
            isDead = true;
            crashes++;
            object.restart();
          }
          if (isDead) throw new Error("The object has crashed.");
          return platform.sql.run(query, ...parameters);
        };
        return { ...platform, sql: { ...platform.sql, run } };
      };
      const { worker, client, clock, google, total } = await withGoogle(minutes, { wrap });
      google.health.startsWithEmptyPage = false;
      await worker.addWebhook(client, { history: true });
      await worker.connectGoogleHealth(client);
      writesLeft = crashAt;
      // By then all the steps have been stored and delivered, if nothing crashed.
      await clock.advance(6000);
      if (writesLeft > 0) break;
      await clock.advance(10_000);
      const delivered = Object.values(worker.webhook.days()).reduce((sum, steps) => sum + steps, 0);
      expect([await total(), delivered], `write ${crashAt}`).toEqual([130, 130]);
      clock.restore();
    }
    expect(crashes).toBeGreaterThan(10);
  });
});

test.each([1, 2, 3])("seed %i: after random edits, faults and restarts, each day has Google's total", async (seed) => {
  const luck = new Luck(seed);
  const { worker, id, client, clock, google, status } = await withGoogle({});
  const days = Array.from({ length: 120 }, (_, index) => at("00:00") - index * DAY);
  const edit = (dayMs) => {
    const counts = Array.from({ length: 5 }, () => luck.pick([null, 0, luck.between(1, 200)]));
    google.health.setMinutes(dayMs + luck.between(1, 10) * MINUTE, counts);
  };
  for (const dayMs of days) {
    // This minute keeps the day from going altogether.
    google.health.setMinutes(dayMs, [0]);
    edit(dayMs);
  }
  google.health.pageSizeMax = luck.between(10, 50);
  await worker.addWebhook(client, { history: true });
  await worker.connectGoogleHealth(client);
  google.fault = () => luck.among("Google", ["rateLimit", "serverError", "gone", "dropAfterCommit"], 0.1);
  luck.every(10 * MINUTE, () => edit(luck.pick(days.slice(0, 25))));
  luck.every(HOUR, () => worker.objects.get(id).restart());
  await clock.advance(6 * HOUR);
  luck.calm = true;
  await clock.advance(2 * HOUR);
  const totals = days.map((dayMs) => [
    new Date(dayMs).toISOString().slice(0, 10),
    google.health.total(dayMs, dayMs + DAY),
  ]);
  const positive = (entries) => Object.fromEntries(entries.filter(([, steps]) => steps > 0));
  expect(withSteps(await client.steps({ from: "2025-11-01", to: "2026-03-15" }))).toEqual(positive(totals));
  expect(positive(Object.entries(worker.webhook.days()))).toEqual(positive(totals));
  expect([await status(), Object.keys(luck.struck).length]).toMatchObject([{ state: "ok", historyReached: null }, 4]);
});

describe("ending", () => {
  const revocations = (requests) => requests.filter(({ path }) => path === "/revoke").length;

  test("disconnecting revokes the grant and stops the reading, and the steps stay", async () => {
    const { client, clock, requests, status, total } = await connected();
    requests.length = 0;
    expect(await client.call("disconnectGoogleHealth")).toEqual({ revoked: true });
    await clock.advance(DAY);
    expect([await status(), await total(), requests.map(({ path }) => path)]).toEqual([undefined, 120, ["/revoke"]]);
    for (const operation of ["disconnectGoogleHealth", "pullGoogleHealth"]) {
      await expect(client.call(operation)).rejects.toMatchObject({ status: 404 });
    }
  });

  test("removing one Google service does not end the other's grant", async () => {
    const { worker, client, clock, google, requests, walk, connect, total } = await connected();
    await worker.connectGoogleFit(client);
    expect(await client.call("disconnectGoogleHealth")).toEqual({ revoked: false });
    await clock.advance(MINUTE);
    expect(google.total()).toBe(120);
    await connect();
    await client.call("removeDestination", { id: 1 });
    walk("19:30", [5]);
    await clock.advance(HOUR);
    expect([await total(), revocations(requests)]).toEqual([125, 0]);
  });

  test("after a restore into a new account, connecting goes on in the restored source", async () => {
    const { worker, client, clock, walk } = await connected();
    const [path, { client: moved }] = [join(scratchFolder(), "backup"), await worker.addUser()];
    await backUp(path, client);
    await client.call("disconnectGoogleHealth");
    expect(await restore(path, moved)).toMatchObject({ lacksGoogleHealth: true });
    walk("19:00", [90]);
    await worker.connectGoogleHealth(moved);
    await clock.advance(MINUTE);
    expect([(await moved.call("sources")).sources, await moved.today()]).toMatchObject([
      [{ name: SOURCE }],
      { steps: 110 },
    ]);
  });

  test("deleted steps stay deleted, unless they are read under another name", async () => {
    const { client, clock, connect, status, total } = await connected({ "19:00": [100], "2026-03-10T10:00": [20] });
    await client.call("deleteSteps", { from: "2026-03-10", to: "2026-03-10" });
    await clock.advance(HOUR);
    expect([await total(), await status()]).toMatchObject([100, { state: "ok" }]);
    await client.call("deleteSource", { source: SOURCE });
    expect(await status()).toBeUndefined();
    await connect();
    expect(await total()).toBe(0);
    await connect({ source: "fitbit" });
    expect(await total("fitbit")).toBe(120);
  });

  test.each([
    ["disconnectGoogleHealth", {}],
    ["deleteSource", { source: SOURCE }],
    ["deleteAccount", {}],
  ])("%s during a read stores nothing more, and revokes the grant", async (operation, input) => {
    const { worker, id, client, clock, network, requests } = await connected();
    const object = worker.objects.get(id);
    const alarm = vi.spyOn(object.instance, "alarm");
    const late = { startTime: "2026-03-14T19:30:00Z", endTime: "2026-03-14T19:31:00Z", steps: { countSum: "5" } };
    let writes;
    network.answer = async (request) => {
      if (!isRollUp(request)) return undefined;
      await client.call(operation, input);
      writes = vi.spyOn(object.sql, "run");
      return Response.json({ rollupDataPoints: [late] });
    };
    await clock.advance(2 * HOUR);
    expect(writes.mock.calls.filter(([query]) => !query.startsWith("SELECT"))).toEqual([]);
    expect([revocations(requests), alarm.mock.settledResults]).toMatchObject([1, [{ type: "fulfilled" }]]);
  });
});

test("an account without the connection sets no alarm", async () => {
  const scheduleAlarm = vi.fn();
  const { client } = await withGoogle({}, { wrap: (platform) => ({ ...platform, scheduleAlarm }) });
  await client.upload({ source: "ring", intervals: [interval("08:00", "09:00", 400)] });
  await client.call("connectGoogleHealth");
  expect(scheduleAlarm).not.toHaveBeenCalled();
  expect(await client.call("account")).not.toHaveProperty("googleHealth");
});
