// What the user is told when a destination or Cloudflare fails, and the limits that deliveries keep to.

import { describe, expect, test, vi } from "vitest";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { interval, virtualWorker, withDestinations } from "../support/virtual-worker.js";

const WALK = [interval("08:00", "09:00", 400)];

/** Lets `answer` replace the stand-ins' answers. Returns the requests that the Worker makes from now on. */
function intercept(worker, answer = () => undefined) {
  const { outgoing } = worker;
  const requests = [];
  worker.outgoing = async (url, init) => {
    requests.push({ ...init, atMs: Date.now() });
    return answer(init) ?? outgoing(url, init);
  };
  return requests;
}

describe("a test of a destination", () => {
  test("fails while the waiting days are refused, and sends them once they are not", async () => {
    const { worker, client, intervalsIcu, send, states } = await withDestinations(["addIntervalsIcu"]);
    let refuses = true;
    intercept(worker, ({ method }) => (refuses && method === "PUT" ? new Response(null, { status: 400 }) : undefined));
    await send(WALK);
    const problem = "intervals.icu answered 400.";
    expect(await client.call("testDestination", { id: 1 })).toEqual({ problem });
    expect(await states()).toMatchObject([{ state: "retrying", problem, backlogDays: 1 }]);
    expect(await client.call("resendToDestination", { id: 1 })).toMatchObject({ state: "retrying", problem });
    refuses = false;
    expect(await client.call("testDestination", { id: 1 })).toEqual({ problem: null });
    expect(await states()).toMatchObject([{ state: "ok", problem: null, backlogDays: 0 }]);
    expect(intervalsIcu.days()).toEqual({ "2026-03-14": 400 });
  });

  test("sets the state when nothing is waiting", async () => {
    const { client, google, webhook, states } = await withDestinations(["connectGoogleFit", "addWebhook"]);
    google.oauth.revokeGrants();
    webhook.fault = () => "serverError";
    const answers = [await client.call("testDestination", { id: 1 }), await client.call("testDestination", { id: 2 })];
    expect(answers).toEqual([
      { problem: expect.stringContaining("revoked") },
      { problem: expect.stringContaining("503") },
    ]);
    expect(await states()).toMatchObject([
      { state: "parked", ...answers[0] },
      { state: "retrying", ...answers[1] },
    ]);
    webhook.fault = () => undefined;
    await client.call("testDestination", { id: 2 });
    expect((await states())[1]).toMatchObject({ state: "ok", problem: null, failingSince: null });
  });

  test("waits for a running delivery, so that an older value cannot arrive last", async () => {
    const { worker, client, intervalsIcu, send, clock } = await withDestinations(["addIntervalsIcu"]);
    const { outgoing } = worker;
    worker.outgoing = async (url, init) => {
      if (init.body?.includes('"steps":400')) await new Promise((resolve) => setTimeout(resolve, 9000));
      return outgoing(url, init);
    };
    await send(WALK);
    await send([interval("10:00", "11:00", 100)]);
    expect(await clock.until(client.call("testDestination", { id: 1 }))).toEqual({ problem: null });
    await clock.advance(MINUTE);
    expect(intervalsIcu.days()).toEqual({ "2026-03-14": 500 });
  });
});

test("two webhooks on one host have different names, which show no part of their paths", async () => {
  const { worker, client, states } = await withDestinations(["addWebhook"]);
  expect(await states()).toMatchObject([{ name: null }]);
  await worker.addWebhook(client, { url: "https://receiver.example/other" });
  await worker.addWebhook(client, { name: "Kitchen" });
  expect((await states()).map(({ name }) => name)).toEqual(["webhook 1", "webhook 2", "Kitchen"]);
  await expect(worker.addWebhook(client, { name: "Kitchen" })).rejects.toThrow(/name belongs to another/);
});

test("a day that is always refused holds back no new day", async () => {
  const { worker, intervalsIcu, send, clock } = await withDestinations(["addIntervalsIcu"]);
  intercept(worker, ({ body }) => (body?.includes("2026-03-13") ? new Response(null, { status: 400 }) : undefined));
  await send([interval("2026-03-13T08:00:00Z", "2026-03-13T09:00:00Z", 5)]);
  await send(WALK);
  await clock.advance(MINUTE);
  expect(intervalsIcu.days()).toEqual({ "2026-03-14": 400 });
});

test.each(["addIntervalsIcu", "addWebhook"])(
  "%s: new days do not restart the time since one day has been refused",
  async (add) => {
    const { worker, send, clock, states } = await withDestinations([add], { at: "2026-03-14T10:00:00Z" });
    let refused = '"2026-03-13"';
    intercept(worker, ({ body }) => (body?.includes(refused) ? new Response(null, { status: 400 }) : undefined));
    await send([interval("2026-03-13T08:00:00Z", "2026-03-13T09:00:00Z", 5)]);
    const [{ failingSince }] = await states();
    expect(failingSince).toMatch(/^2026-03-14T10:00/);
    for (const steps of [100, 200]) {
      await send([interval("08:00", "09:00", steps)]);
      await clock.advance(4 * HOUR);
      expect(await states()).toMatchObject([{ state: "retrying", backlogDays: 1, failingSince }]);
    }
    refused = "no day";
    await clock.advance(2 * HOUR);
    expect(await states()).toMatchObject([{ state: "ok", backlogDays: 0, failingSince: null }]);
    refused = '"2026-03-14"';
    await send([interval("08:00", "09:00", 300)]);
    expect(await states()).toMatchObject([{ failingSince: expect.stringMatching(/^2026-03-14T20:00/) }]);
  },
);

describe("intervals.icu", () => {
  test("a day that is always refused holds back no other day of its request", async () => {
    const { worker, intervalsIcu, send, clock, states } = await withDestinations(["addIntervalsIcu"]);
    intercept(worker, ({ body }) => (body?.includes("2026-01-10") ? new Response(null, { status: 422 }) : undefined));
    const dates = Array.from({ length: 30 }, (_, day) => `2026-01-${String(day + 1).padStart(2, "0")}`);
    await send(dates.map((date) => interval(`${date}T08:00:00Z`, `${date}T09:00:00Z`, 100)));
    await clock.advance(HOUR);
    expect(Object.keys(intervalsIcu.days()).sort()).toEqual(dates.filter((date) => date !== "2026-01-10"));
    expect(await states()).toMatchObject([{ state: "retrying", backlogDays: 1 }]);
  });

  test("gets 100 days in a request, at most two requests a second, with a User-Agent", async () => {
    const { worker, intervalsIcu, send, clock } = await withDestinations(["addIntervalsIcu"]);
    const requests = intercept(worker);
    const daysAgo = (days, hours) => new Date(Date.now() - days * DAY - hours * HOUR).toISOString();
    await send(Array.from({ length: 250 }, (_, day) => interval(daysAgo(day, 2), daysAgo(day, 1), day + 1)));
    await clock.advance(MINUTE);
    expect(requests.map(({ body }) => JSON.parse(body).length)).toEqual([100, 100, 50]);
    expect(requests[2].atMs - requests[0].atMs).toBeGreaterThanOrEqual(1000);
    expect(requests[0].headers["user-agent"]).toBe("stepwire");
    expect(intervalsIcu.days()).toMatchObject({ "2026-03-14": 1, "2025-12-04": 101, "2025-07-08": 250 });
    await clock.advance(DAY);
    expect(requests).toHaveLength(6);
  });

  test("a wrong key is refused, and does not replace one that works", async () => {
    const { worker, client, intervalsIcu, send } = await withDestinations(["addIntervalsIcu"]);
    const adding = worker.addIntervalsIcu(client, { apiKey: "wrong" });
    await expect(adding).rejects.toMatchObject({ status: 422, code: "KEY_REFUSED" });
    await send(WALK);
    expect(intervalsIcu.days()).toEqual({ "2026-03-14": 400 });
  });

  test("a firewall's page is not taken for a wrong key", async () => {
    const { worker, client } = await virtualWorker();
    intercept(worker, () => new Response("<html>", { status: 403, headers: { "content-type": "text/html" } }));
    const problem = expect.stringContaining("firewall");
    expect(await worker.addIntervalsIcu(client)).toMatchObject({ state: "retrying", problem });
  });
});

describe("Google Fit", () => {
  const WHOLE_DAY = [interval("2026-03-13T00:00:00Z", "2026-03-14T00:00:00Z", 9600)];

  test.each([
    ["2026-12-31T12:00:00Z", 400, "retrying", /answered 400/],
    ["2027-01-01T12:00:00Z", 400, "parked", /seems to be gone/],
    ["2027-01-01T12:00:00Z", 403, "parked", /has ended/],
    ["2027-01-01T12:00:00Z", 503, "retrying", /answered 503/],
  ])("on %s, an answer of %i leaves it %s", async (at, status, state, problem) => {
    const { worker, send, states } = await withDestinations(["connectGoogleFit"], { at });
    intercept(worker, ({ method }) => (method === "GET" ? new Response("No", { status }) : undefined));
    await send(WALK);
    expect(await states()).toMatchObject([{ state, backlogDays: 1, problem: expect.stringMatching(problem) }]);
  });

  test("a day that is wholly refused takes at most 50 requests, and the problem says so", async () => {
    const { worker, google, send, states } = await withDestinations(["connectGoogleFit"]);
    google.store.refuses = () => true;
    const requests = intercept(worker);
    await send(WHOLE_DAY);
    expect(requests.length).toBeLessThanOrEqual(50);
    expect(await states()).toMatchObject([{ state: "retrying", problem: expect.stringContaining("every point") }]);
  });

  test("three refused points in a full day block no other, and the count falls when they are accepted", async () => {
    const { google, send, clock, states } = await withDestinations(["connectGoogleFit"]);
    const times = ["01:15", "11:30", "22:30"].map((time) => BigInt(Date.parse(`2026-03-13T${time}Z`)) * 1_000_000n);
    google.store.refuses = ({ startNs }) => times.includes(startNs);
    await send(WHOLE_DAY);
    expect([google.total(), await states()]).toMatchObject([9300, [{ state: "ok", refusedSteps: 300 }]]);
    google.store.refuses = () => false;
    await clock.advance(HOUR);
    expect([google.total(), await states()]).toMatchObject([9600, [{ refusedSteps: 0, problem: null }]]);
  });
});

describe("Cloudflare's limits", () => {
  test("a used-up quota is a 503 that says when it ends", async () => {
    const { worker, id, token } = await virtualWorker();
    vi.spyOn(worker.objects.get(id).sql, "run").mockImplementation(() => {
      throw new Error("Exceeded allowed rows read in Durable Objects free tier.");
    });
    const response = await worker.fetch("/v1/account", { headers: { authorization: `Bearer ${token}` } });
    expect([response.status, response.headers.get("retry-after"), await response.json()]).toMatchObject([
      503,
      "14400",
      { code: "QUOTA_EXCEEDED", detail: expect.stringMatching(/rows read.*00:00 UTC on 2026-03-15/) },
    ]);
  });

  test.each([
    ["error code: 1027", /the day's requests/],
    ['<h1><span>Error</span>\n<span class="cf-error-code">1102</span></h1>', /processor time/],
    ["<h1>Room 1027</h1>", /Check the address/],
  ])("the client explains the page %j", async (page, message) => {
    const { worker, token } = await virtualWorker();
    await expect(worker.client(token, async () => new Response(page, { status: 503 })).today()).rejects.toThrow(
      message,
    );
  });
});
