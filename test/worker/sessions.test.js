// Links and sessions, on the Worker's own routes and a virtual clock.

import { expect, test } from "vitest";
import { DAY_MS, ENDPOINTS, MINUTE_MS } from "../../dist/sync/internal.js";
import { ADMIN_TOKEN, InProcessWorker } from "../support/in-process-worker.js";
import { useOlderTables } from "../support/older-tables.js";
import { interval } from "../support/virtual-worker.js";

const OWN_PAGE = { "x-stepwire-page": "1", "sec-fetch-site": "same-origin" };

async function setUp(variables) {
  const clock = { nowMs: Date.now() };
  const worker = new InProcessWorker({ variables, wrap: (platform) => ({ ...platform, now: () => clock.nowMs }) });
  const user = await worker.addUser();
  const send = (route, { cookie = "", headers = OWN_PAGE, body } = {}) => {
    const [method, path] = route.split(" ");
    return worker.fetch(path, { method, headers: { cookie, ...headers }, body: JSON.stringify(body) });
  };
  const linkOf = async (client = user.client, input) =>
    (await client.call("createSignInLink", input)).url.split("#sign-in=")[1];
  const redeem = (link, options) => send("POST /v1/session", { body: { link }, ...options });
  const signIn = async (client, input) =>
    (await redeem(await linkOf(client, input))).headers.get("set-cookie").split(";")[0];
  const statusOf = async (cookie) => (await send("GET /v1/account", { cookie })).status;
  const withScopes = async (...scopes) => {
    const { id, token } = await user.client.call("createToken", { name: "other", scopes });
    return Object.assign(worker.client(token), { id });
  };
  return { ...user, worker, clock, send, linkOf, redeem, signIn, statusOf, withScopes };
}

test("a link works once, even for two at the same time, and for ten minutes", async () => {
  const { clock, linkOf, redeem } = await setUp();
  const [first, second, third] = [await linkOf(), await linkOf(), await linkOf()];
  expect((await Promise.all([redeem(first), redeem(first)])).map(({ status }) => status).sort()).toEqual([201, 400]);
  clock.nowMs += 10 * MINUTE_MS - 1;
  expect((await redeem(second)).status).toBe(201);
  clock.nowMs += 1;
  for (const stale of [third, "", undefined, 7, { toString: 1 }]) {
    expect(await (await redeem(stale)).json()).toMatchObject({ code: "STALE_LINK" });
  }
});

test("scripts and other sites cannot use the cookie, and only its hash is stored", async () => {
  const { id, worker, linkOf, redeem } = await setUp();
  const [pair, ...attributes] = (await redeem(await linkOf())).headers.get("set-cookie").split("; ");
  expect(pair).toMatch(/^__Host-stepwire=/);
  expect(attributes.sort()).toEqual(["HttpOnly", "Max-Age=15552000", "Path=/", "SameSite=Strict", "Secure"]);
  expect(JSON.stringify(worker.objects.get(id).sql.run("SELECT * FROM sessions"))).not.toContain(pair.slice(-40));

  const local = await setUp({ PUBLIC_URL: "http://127.0.0.1:8787" });
  expect(await local.signIn()).toMatch(/^stepwire-8787=/);
});

test("a token, a link and a session cannot be used in place of each other", async () => {
  const { token, worker, linkOf, redeem, signIn, statusOf } = await setUp();
  const [link, session] = [await linkOf(), (await signIn()).split("=")[1]];
  for (const text of [token, link]) expect(await statusOf(`__Host-stepwire=${text}`)).toBe(401);
  for (const text of [token, session]) expect((await redeem(text)).status).toBe(400);
  for (const text of [link, session]) await expect(worker.client(text).today()).rejects.toMatchObject({ status: 401 });
});

test("no route accepts the cookie from another page, or a change without the page's header", async () => {
  const { token, send, signIn, linkOf, redeem, statusOf } = await setUp();
  const cookie = await signIn();
  const routes = Object.values(ENDPOINTS).filter(({ access }) => !["public", "admin"].includes(access));
  for (const route of [...routes.map(({ route }) => route), "POST /v1/session", "DELETE /v1/session"]) {
    const foreign = ["same-site", "cross-site"].map((site) => ({ ...OWN_PAGE, "sec-fetch-site": site }));
    for (const headers of route.startsWith("GET") ? foreign : [...foreign, {}, { "sec-fetch-site": "same-origin" }]) {
      expect([route, (await (await send(route, { cookie, headers })).json()).code]).toEqual([route, "CROSS_SITE"]);
    }
  }
  const preflight = await send("OPTIONS /v1/account", { headers: { origin: "https://other.example" } });
  expect(preflight.headers.get("access-control-allow-origin")).toBe(null);
  expect([await statusOf(cookie), (await redeem(await linkOf())).status]).toEqual([200, 201]);
  // With a bearer token, the cookie and the other headers are ignored.
  const asBearer = async (text) =>
    (
      await send("GET /v1/account", {
        cookie,
        headers: { authorization: `Bearer ${text}`, "sec-fetch-site": "cross-site" },
      })
    ).status;
  expect([await asBearer(token), await asBearer("wrong")]).toEqual([200, 401]);
});

test("a session may do no more than its token, and never uploads, makes links or acts as the admin", async () => {
  const { client, send, signIn, withScopes } = await setUp();
  const attempts = async (cookie) => [
    (await send("GET /v1/steps/today", { cookie })).status,
    (await send("PATCH /v1/account", { cookie, body: { goal: 5 } })).status,
    (await send("POST /v1/steps", { cookie, body: { source: "ring", intervals: [] } })).status,
    (await send("POST /v1/sign-in-links", { cookie })).status,
    (await send("GET /v1/users", { cookie })).status,
  ];
  expect(await attempts(await signIn())).toEqual([200, 200, 403, 403, 401]);
  expect(await attempts(await signIn(client, { readOnly: true }))).toEqual([200, 403, 403, 403, 401]);
  expect(await attempts(await signIn(await withScopes("read", "upload")))).toEqual([200, 403, 403, 403, 401]);
  await expect(signIn(await withScopes("upload"))).rejects.toMatchObject({ status: 403 });
});

test("sessions and unused links end with their token, however it ends", async () => {
  const { id, client, worker, linkOf, redeem, signIn, statusOf, withScopes } = await setUp();
  const [revoked, kept] = [await withScopes("read"), await withScopes("read", "manage")];
  const cookies = [await signIn(revoked), await signIn(), await signIn(kept)];
  const links = [await linkOf(revoked), await linkOf(), await linkOf(kept)];
  const endings = [
    () => client.call("revokeToken", revoked),
    () => worker.client(ADMIN_TOKEN).call("reissueToken", { id }),
    () => kept.call("deleteAccount"),
  ];
  for (const [index, end] of endings.entries()) {
    expect(await statusOf(cookies[index])).toBe(200);
    await end();
    expect([await statusOf(cookies[index]), (await redeem(links[index])).status]).toEqual([401, 400]);
  }
});

test("a session lasts 30 days from its last use, and 180 at most", async () => {
  const { clock, signIn, statusOf } = await setUp();
  const [idle, busy] = [await signIn(), await signIn()];
  const statuses = [];
  for (const days of [29, 1, 29, 29, 29, 29, 29, 4, 1]) {
    clock.nowMs += days * DAY_MS;
    statuses.push(await statusOf(busy));
    if (statuses.length === 2) expect(await statusOf(idle)).toBe(401);
  }
  expect(statuses).toEqual([...Array(8).fill(200), 401]);
});

test("signing out, or in again, ends the session at the Worker", async () => {
  const { send, linkOf, redeem, signIn, statusOf } = await setUp();
  const [left, replaced] = [await signIn(), await signIn()];
  expect((await send("DELETE /v1/session", { cookie: left })).headers.get("set-cookie")).toMatch(/Max-Age=0/);
  await redeem(await linkOf(), { cookie: replaced });
  expect([await statusOf(left), await statusOf(replaced)]).toEqual([401, 401]);
});

test("a token's 21st browser replaces its least recently used one, and no other token's", async () => {
  const { client, clock, signIn, statusOf, withScopes } = await setUp();
  const [owner, reader] = [await signIn(), await withScopes("read")];
  const cookies = [];
  for (; cookies.length < 21; clock.nowMs++) cookies.push(await signIn(reader));
  expect([await statusOf(owner), await statusOf(cookies[0]), await statusOf(cookies[1])]).toEqual([200, 401, 200]);
  expect((await client.call("sessions")).sessions).toHaveLength(21);
});

test.each([
  ["destinations", "google-fit", "connectGoogleFit"],
  ["sources", "google-health", "connectGoogleHealth"],
])(
  "Google's consent goes back to the dashboard's %s only if it began there, even when it is stale",
  async (page, service, connect) => {
    const { client, worker, send, signIn } = await setUp();
    const { url } = await (await send(`POST /v1/${page}/${service}/connect`, { cookie: await signIn() })).json();
    const callback = (await worker.google.fetch(url)).headers.get("location");
    for (const outcome of ["CONNECTED", "STALE_CONSENT"]) {
      expect((await worker.fetch(callback)).headers.get("location")).toBe(`/#/${page}?google=${outcome}`);
    }
    expect(await (await worker[connect](client)).text()).toMatch(/You can close this page/);
  },
);

test("an account from before there were sessions keeps its data, gets a goal, and signs a browser in", async () => {
  const { id, client, worker, signIn, statusOf } = await setUp();
  await client.upload({ source: "ring", intervals: [interval("08:00", "09:00", 1000)] });
  await client.call("deleteSteps", { from: "2026-03-01", to: "2026-03-01" });
  await worker.addWebhook(client);
  const asked = [["tokens"], ["sources"], ["intervals", { from: "2026-03-14", to: "2026-03-14" }]];
  const read = () => Promise.all(asked.map((request) => client.call(...request)));
  const before = await read();
  useOlderTables(worker, id, 1);
  expect([await statusOf(await signIn()), await read()]).toEqual([200, before]);
  expect(await client.call("account")).toMatchObject({ id, goal: 10_000, destinations: [{ kind: "webhook" }] });
});

test("a goal must be a number of steps", async () => {
  const { client } = await setUp();
  for (const goal of [0, 1.5, 100_001, "8000"]) {
    await expect(client.call("updateAccount", { goal })).rejects.toThrow(/goal must be a whole number/);
  }
});

test("a browser learns why its session ended, and a token's error names a way back in", async () => {
  const { id, client, worker, send, signIn, withScopes } = await setUp();
  const stateOf = async (cookie) => (await send("GET /v1/session", { cookie })).json();
  const [cookie, ended] = [await signIn(), await signIn()];
  await send("DELETE /v1/session", { cookie: ended });
  expect([await stateOf(""), await stateOf(cookie), await stateOf(ended)]).toEqual([
    { state: "none" },
    { state: "active", userId: id },
    { state: "ended", userId: id },
  ]);

  const [owner] = (await client.call("tokens")).tokens;
  await withScopes("upload");
  await client.call("revokeToken", { id: owner.id });
  expect(await stateOf(cookie)).toEqual({ state: "noToken", userId: id });
  await expect(client.call("createSignInLink")).rejects.toThrow(`stepwire users reissue ${id}`);

  const again = worker.client((await worker.client(ADMIN_TOKEN).call("reissueToken", { id })).token);
  expect(await stateOf(cookie)).toMatchObject({ state: "ended" });
  await again.call("deleteAccount");
  expect(await stateOf(cookie)).toMatchObject({ state: "deleted" });
  await expect(again.call("createSignInLink")).rejects.toThrow("stepwire users add");
});
