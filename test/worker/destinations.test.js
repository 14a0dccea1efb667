import { describe, expect, onTestFinished, test, vi } from "vitest";
import { openMemory } from "../../dist/host/sqlite/index.js";
import { signatureOf } from "../../worker/destinations/webhook.ts";
import { InProcessWorker, WEBHOOK_URL } from "../support/in-process-worker.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { interval, virtualWorker, withDestinations, withSteps } from "../support/virtual-worker.js";
import { checkLongChain } from "./scaled-checks.js";

const at = (time) => Date.parse(`2026-03-14T${time}:00Z`);
const THE_DAY = { from: "2026-03-14", to: "2026-03-14" };
const LAST_YEAR = interval("2025-06-01T08:00:00Z", "2025-06-01T09:00:00Z", 77);

describe("Google Fit", () => {
  const withGoogle = (options) => withDestinations(["connectGoogleFit"], options);

  test("follows the ledger's value up and down, and keeps the points next to a change", async () => {
    const { google, send, client, clock } = await withGoogle();
    await send([
      interval("07:00", "08:00", 40),
      interval("08:00", "09:00", 400, { key: "8" }),
      interval("09:00", "10:00", 80),
    ]);
    await send([interval("08:00", "09:00", 1000, { key: "8", observedAt: "11:00" })]);
    expect([google.total(), google.total(at("08:00"), at("09:00"))]).toEqual([1120, 1000]);
    await client.call("deleteSteps", { from: "2026-03-14T08:00:00Z", to: "2026-03-14T09:00:00Z" });
    await clock.advance(1000);
    expect([google.total(), google.total(at("08:00"), at("09:00"))]).toEqual([120, 0]);
  });

  test.each([false, true])(
    "counts a write whose answer was lost once, if duplicates overwrite: %s",
    async (overwrites) => {
      const { google, send, clock, states } = await withGoogle();
      google.store.overwritesDuplicates = overwrites;
      let drops = 2;
      google.fault = ({ method }) =>
        method === "PATCH" && drops-- > 0
          ? "dropAfterCommit"
          : method === "GET" && drops >= 0
            ? "staleRead"
            : undefined;
      await send([interval("00:00", "19:00", 9000)]);
      await clock.advance(MINUTE);
      expect([google.total(), (await states())[0]]).toMatchObject([9000, { state: "ok", backlogDays: 0 }]);
    },
  );

  test("an audit repairs what a stale read hid", async () => {
    const { google, send, client, clock } = await withGoogle();
    await send([interval("08:00", "09:00", 400)]);
    await send([interval("12:00", "13:00", 100)], { source: "phone" });
    google.fault = () => "staleRead";
    await client.call("updateSource", { source: "phone", excluded: true });
    await clock.advance(MINUTE);
    expect(google.total()).toBe(500);
    google.fault = () => undefined;
    await clock.advance(HOUR);
    expect(google.total()).toBe(400);
  });

  test("a refused point blocks no other, is reported, and is not tried for ever", async () => {
    const { google, send, clock, states } = await withGoogle();
    google.store.refuses = ({ startNs }) => startNs === BigInt(at("08:15")) * 1_000_000n;
    await send([interval("08:00", "09:00", 400), interval("10:00", "10:15", 9001)]);
    expect([google.total(), (await states())[0]]).toMatchObject([
      300,
      { state: "ok", refusedSteps: 9101, problem: expect.stringContaining("08:15") },
    ]);
    await clock.advance(2 * HOUR);
    google.fault = vi.fn();
    await clock.advance(DAY);
    expect(google.fault).not.toHaveBeenCalled();
  });

  test.each([
    ["a failed precondition", "failedPrecondition", "08:15"],
    ["every point", "invalidArgument", "09:00"],
  ])("that refuses %s is tried again, and no step is lost", async (_, reason, end) => {
    const { google, worker, send, clock, states } = await withGoogle();
    const { outgoing } = worker;
    worker.outgoing = async (url, init) =>
      init.method === "PATCH"
        ? Response.json({ error: { errors: [{ reason }] } }, { status: 400 })
        : outgoing(url, init);
    await send([interval("08:00", end, 400)]);
    await clock.advance(3 * HOUR);
    expect(await states()).toMatchObject([
      { state: "retrying", refusedSteps: 0, failingSince: expect.stringContaining("2026-03-14T20:00:00") },
    ]);
    worker.outgoing = outgoing;
    await clock.advance(HOUR);
    expect([google.total(), await states()]).toMatchObject([400, [{ state: "ok", failingSince: null }]]);
  });

  test("a token that expires in the middle of a delivery is refreshed", async () => {
    const { google, send, states } = await withGoogle();
    let expiries = 1;
    google.fault = ({ method }) => void (method === "PATCH" && expiries-- > 0 && google.oauth.expireAccessTokens());
    await send([interval("08:00", "09:00", 400)]);
    expect([google.total(), await states()]).toMatchObject([400, [{ state: "ok" }]]);
  });

  test("a revoked grant parks it and keeps the backlog, and a new grant reuses the data source", async () => {
    const { google, worker, client, send, clock, states } = await withGoogle();
    await send([interval("08:00", "09:00", 400)]);
    google.oauth.revokeGrants();
    await send([LAST_YEAR]);
    await clock.advance(DAY);
    expect(await states()).toMatchObject([
      { state: "parked", backlogDays: 1, problem: expect.stringContaining("destinations add google-fit") },
    ]);
    await worker.connectGoogleFit(client);
    await clock.advance(1000);
    expect([google.total(), google.store.streams.size, await states()]).toMatchObject([
      477,
      1,
      [{ state: "ok", backlogDays: 0 }],
    ]);
  });

  test.each(["gone", "missingScope"])(
    "when the API is %s it is parked, and uploads and other destinations go on",
    async (fault) => {
      const { google, webhook, send, states } = await withDestinations(["connectGoogleFit", "addWebhook"]);
      google.fault = () => fault;
      await send([interval("08:00", "09:00", 400)]);
      expect([webhook.days(), await states()]).toMatchObject([
        { "2026-03-14": 400 },
        [{ state: "parked", backlogDays: 1 }, { state: "ok" }],
      ]);
    },
  );

  test("is not sent what came from it", async () => {
    const { google, webhook, send } = await withDestinations(["connectGoogleFit", "addWebhook"]);
    await send([interval("08:00", "09:00", 400)]);
    await send([interval("08:00", "10:00", 3000)], { source: "takeout", origin: "google-fit" });
    expect([google.total(), webhook.days()]).toEqual([400, { "2026-03-14": 3000 }]);
  });

  test("offers its own totals by the user's days, over more than ninety", async () => {
    const { client, send } = await withGoogle({ zone: "Pacific/Auckland" });
    await send([LAST_YEAR, interval("10:00", "12:00", 800)]);
    const range = { from: "2025-05-01", to: "2026-03-15" };
    const own = await client.call("googleFitSteps", range);
    expect(withSteps(own)).toEqual({ "2025-06-01": 77, "2026-03-14": 400, "2026-03-15": 400 });
    expect(own).toEqual(await client.steps(range));
  });

  test("removing it revokes the grant", async () => {
    const { google, client, states } = await withGoogle();
    google.fault = vi.fn();
    await client.call("removeDestination", { id: (await states())[0].id });
    expect([google.fault.mock.calls, await states()]).toEqual([[[{ method: "POST", path: "/revoke" }]], []]);
  });

  describe("consent", () => {
    async function callback({ worker, client }) {
      const { url } = await client.call("connectGoogleFit");
      return {
        asked: new URL(url).searchParams,
        back: new URL((await worker.google.fetch(url)).headers.get("location")),
      };
    }

    test("uses PKCE, and a state that works once", async () => {
      const world = await virtualWorker();
      const { asked, back } = await callback(world);
      expect(asked.get("code_challenge_method")).toBe("S256");
      expect([(await world.worker.fetch(back)).status, (await world.worker.fetch(back)).status]).toEqual([200, 400]);
    });

    test("is refused when late, under another user's name, or with a token for its state", async () => {
      const world = await virtualWorker();
      const other = await world.worker.addUser();
      const { back } = await callback(world);
      const withState = (state) =>
        world.worker.fetch(`${back.pathname}?code=${back.searchParams.get("code")}&state=${state}`);
      expect((await withState(back.searchParams.get("state").replace(world.id, other.id))).status).toBe(400);
      expect((await withState(world.token)).status).toBe(400);
      await world.clock.advance(11 * MINUTE);
      expect((await world.worker.fetch(back)).status).toBe(400);
    });

    test.each([
      ["deny", "CONSENT_DENIED"],
      ["untickScopes", "SCOPE_NOT_GRANTED"],
    ])("%s connects nothing", async (answer, code) => {
      const { worker, client } = await virtualWorker();
      worker.google.oauth.consent = answer;
      expect(await (await worker.connectGoogleFit(client)).json()).toMatchObject({ code });
      expect((await client.call("account")).destinations).toEqual([]);
    });
  });
});

describe("webhooks", () => {
  test("are sent only the days that an interval can change, at the end of 40 days of overlaps", () =>
    checkLongChain(40));

  test("are signed as the standard's test vector is", () => {
    const signature = signatureOf(
      "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw",
      "msg_p5jXN8AQM9LWM0D4loKWxJek",
      "1614265330",
      '{"test": 2432232314}',
    );
    expect(signature).toBe("v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=");
  });

  test("report each changed day in the user's zone, once however often it is retried", async () => {
    const { webhook, send, clock, id } = await withDestinations(["addWebhook"], { zone: "Pacific/Auckland" });
    let drops = 3;
    webhook.fault = () => (drops-- > 0 ? "dropAfterCommit" : undefined);
    await send([interval("12:00", "13:00", 400)]);
    await send([interval("12:00", "13:00", 400)]);
    await clock.advance(DAY);
    expect(webhook.messages).toEqual([
      {
        type: "steps.updated",
        timestamp: "2026-03-14T20:00:00.000Z",
        data: { user: id, date: "2026-03-15", zone: "Pacific/Auckland", steps: 400 },
      },
    ]);
  });

  test("410 parks one until a test of it passes", async () => {
    const { webhook, client, send, clock, states } = await withDestinations(["addWebhook"]);
    webhook.fault = () => "gone";
    await send([interval("08:00", "09:00", 400)]);
    expect(await client.call("testDestination", { id: 1 })).toEqual({ problem: expect.stringContaining("410") });
    webhook.fault = () => undefined;
    await clock.advance(DAY);
    expect(await states()).toMatchObject([{ state: "parked", host: "receiver.example" }]);
    expect(await client.call("testDestination", { id: 1 })).toEqual({ problem: null });
    await clock.advance(1000);
    expect(webhook.days()).toEqual({ "2026-03-14": 400 });
  });

  test("Retry-After is obeyed, and new uploads do not shorten the wait", async () => {
    const { worker, send, clock } = await withDestinations(["addWebhook"]);
    worker.outgoing = vi.fn(async () => new Response(null, { status: 429, headers: { "retry-after": "7200" } }));
    await send([interval("08:00", "09:00", 400)]);
    await send([interval("09:00", "10:00", 400)]);
    await clock.advance(119 * MINUTE);
    expect(worker.outgoing).toHaveBeenCalledTimes(1);
    await clock.advance(MINUTE);
    expect(worker.outgoing).toHaveBeenCalledTimes(2);
  });

  test("a rest day is not a silence, and a silence is announced once", async () => {
    const { webhook, client, send, clock, id } = await withDestinations(["addWebhook"]);
    for (let hours = 0; hours < 48; hours += 6) {
      await send([], { heardAt: new Date().toISOString(), battery: 80 - hours });
      await clock.advance(6 * HOUR - 1000);
    }
    expect(webhook.messages).toEqual([]);
    await clock.advance(5 * DAY);
    const heardAt = "2026-03-16T14:00:00.000Z";
    expect(webhook.messages).toEqual([
      {
        type: "source.quiet",
        timestamp: "2026-03-17T14:00:00.000Z",
        data: { user: id, source: "ring", heardAt, battery: 38 },
      },
    ]);
    expect((await client.call("sources")).sources).toMatchObject([{ name: "ring", heardAt, battery: 38, quiet: true }]);
    await send([], { heardAt: new Date().toISOString() });
    await client.call("updateSource", { source: "ring", quietAfterHours: 2 });
    await clock.advance(2 * HOUR);
    expect(webhook.messages).toHaveLength(2);
  });

  // The Worker's fetch is a stand-in here, so nothing is sent anywhere.
  describe("addresses", () => {
    test.each([
      "http://receiver.example/",
      "https://localhost/",
      "https://localhost./",
      "https://app.localhost/",
      "https://127.0.0.1/",
      "https://2130706433/",
      "https://0x7f.1/",
      "https://[::1]/",
      "https://192.0.2.1/",
      "https://homeassistant.local/",
      "https://service.internal/",
      "https://nas/",
      "https://name:word@receiver.example/",
      "ftp://receiver.example/",
    ])("%s is refused", async (url) => {
      const { worker, client } = await virtualWorker();
      worker.outgoing = vi.fn();
      await expect(worker.addWebhook(client, { url })).rejects.toMatchObject({ status: 422, code: "URL_NOT_ALLOWED" });
      expect(worker.outgoing).not.toHaveBeenCalled();
    });

    test("the operator can allow private ones", async () => {
      const { worker, client } = await virtualWorker({ variables: { ALLOW_PRIVATE_DESTINATIONS: "true" } });
      expect(await worker.addWebhook(client, { url: "http://localhost:8123/secret-path" })).toMatchObject({
        host: "localhost:8123",
      });
    });

    test("a redirect is a failure, and is not followed", async () => {
      const { worker, send, states } = await withDestinations(["addWebhook"]);
      worker.outgoing = vi.fn(
        async () => new Response(null, { status: 307, headers: { location: "https://elsewhere.example/" } }),
      );
      await send([interval("08:00", "09:00", 400)]);
      expect(worker.outgoing.mock.calls).toMatchObject([[WEBHOOK_URL, { redirect: "manual" }]]);
      expect(await states()).toMatchObject([{ state: "retrying", problem: expect.stringContaining("not followed") }]);
    });
  });
});

describe("intervals.icu", () => {
  test("holds each local day's total, follows a change of zone, and is parked by a wrong key", async () => {
    const { intervalsIcu, worker, client, send, clock, states } = await withDestinations(["addIntervalsIcu"]);
    await send([interval("12:00", "13:00", 400)]);
    expect(intervalsIcu.days()).toEqual({ "2026-03-14": 400 });
    intervalsIcu.apiKey = "a-new-key";
    await client.call("updateAccount", { zone: "Pacific/Auckland" });
    await clock.advance(1000);
    expect(await states()).toMatchObject([{ state: "parked", backlogDays: 2 }]);
    const { id } = await worker.addIntervalsIcu(client);
    await clock.advance(1000);
    expect(intervalsIcu.days()).toEqual({ "2026-03-14": 0, "2026-03-15": 400 });
    expect(await client.call("testDestination", { id })).toEqual({ problem: null });
  });
});

describe("any destination", () => {
  test("gets today when it is added, the history if asked, and days again on request", async () => {
    const { worker, webhook, intervalsIcu, client, send, clock } = await withDestinations([]);
    await send([LAST_YEAR, interval("08:00", "09:00", 400)]);
    const { id } = await worker.addWebhook(client);
    await worker.addIntervalsIcu(client, { history: true });
    await clock.advance(1000);
    expect([webhook.days(), intervalsIcu.days()]).toEqual([
      { "2026-03-14": 400 },
      { "2025-06-01": 77, "2026-03-14": 400 },
    ]);
    expect(await client.call("resendToDestination", { id, ...THE_DAY })).toMatchObject({ backlogDays: 1 });
    expect(await client.call("resendToDestination", { id })).toMatchObject({ backlogDays: 2 });
    await clock.advance(1000);
    expect(webhook.days()).toEqual(intervalsIcu.days());
  });

  test("is sent a day that changed only through a chain of overlaps", async () => {
    const { webhook, send } = await withDestinations(["addWebhook"]);
    await send([interval("2026-03-12T23:00:00Z", "2026-03-13T01:00:00Z", 200)]);
    await send([interval("2026-03-12T23:00:00Z", "2026-03-12T23:30:00Z", 200)], { source: "phone" });
    expect(webhook.days()).toEqual({ "2026-03-12": 200, "2026-03-13": 0 });
  });

  test("that hangs delays neither an upload nor another destination", async () => {
    const { worker, intervalsIcu, send } = await withDestinations(["addWebhook", "addIntervalsIcu"]);
    const { outgoing } = worker;
    worker.outgoing = (url, init) =>
      url === WEBHOOK_URL
        ? new Promise((_, reject) => init.signal.addEventListener("abort", reject))
        : outgoing(url, init);
    await send([interval("08:00", "09:00", 400)]);
    expect(intervalsIcu.days()).toEqual({ "2026-03-14": 400 });
  });

  test("keeps its secrets out of the tables and the answers", async () => {
    const statements = vi.spyOn(Object.getPrototypeOf(openMemory()), "all");
    onTestFinished(() => statements.mockRestore());
    const { google, webhook, intervalsIcu, client, send, token } = await withDestinations([
      "connectGoogleFit",
      "addWebhook",
      "addIntervalsIcu",
    ]);
    await send([interval("08:00", "09:00", 400)]);
    const everything = JSON.stringify([statements.mock.calls, await client.call("account")]);
    expect(everything).toContain("INSERT INTO destinations");
    expect(google.total()).toBe(400);
    for (const secret of [token, webhook.secret, intervalsIcu.apiKey, "refresh-", "access-", "/hook"]) {
      expect(everything).not.toContain(secret);
    }
  });
});

test("a forged token is refused before any Durable Object is called", async () => {
  const { token } = await new InProcessWorker({ variables: { SECRET_KEY: "the key of some other Worker" } }).addUser();
  const worker = new InProcessWorker();
  await expect(worker.client(token).today()).rejects.toMatchObject({ status: 401 });
  expect(worker.objects.size).toBe(0);
});

test("an account that asks too fast gets 429, and no other does", async () => {
  const { worker, client, clock } = await virtualWorker();
  for (let count = 0; count < 1200; count++) await client.call("tokens");
  await expect(client.today()).rejects.toMatchObject({ status: 429 });
  expect(await (await worker.addUser()).client.today()).toMatchObject({ steps: 0 });
  await clock.advance(1000);
  expect(await client.today()).toMatchObject({ steps: 0 });
});
