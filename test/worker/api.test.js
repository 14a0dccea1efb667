// The deployed bundle on real workerd.

import Ajv from "ajv/dist/2020.js";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { StepwireError } from "../../dist/devices/index.js";
import { SyncClient } from "../../dist/sync/index.js";
import { ENDPOINTS } from "../../dist/sync/internal.js";
import { routes as router } from "../../worker/internal.ts";
import { scratchWorker } from "../support/local-worker.js";
import { interval } from "../support/virtual-worker.js";

const ADMIN_TOKEN = "an-admin-token-for-the-tests";
const THE_DAY = { from: "2026-03-14", to: "2026-03-14" };

let worker;
let admin;

beforeAll(async () => {
  worker = await scratchWorker({ ADMIN_TOKEN, SECRET_KEY: "a-secret-key-for-the-tests" });
  admin = clientOf(ADMIN_TOKEN);
  return () => worker.close();
});

const clientOf = (token) => new SyncClient({ url: worker.url, token });

async function addUser(name) {
  const { id, token } = await admin.call("createUser", { zone: "Europe/Berlin", name });
  return { id, token, client: clientOf(token) };
}

function request(route, token, body) {
  const [method, path] = route.split(" ");
  const headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
  return fetch(worker.url + path.replace("{id}", "1"), {
    method,
    headers,
    body: typeof body === "object" ? JSON.stringify(body) : body,
  });
}

test("the four routes answer as documented", async () => {
  const created = await request("POST /v1/users", ADMIN_TOKEN, { zone: "Europe/Berlin" });
  const { id, token } = await created.json();
  expect([created.status, typeof id]).toEqual([201, "string"]);
  const upload = {
    source: "ring",
    intervals: [interval("2026-03-14T09:00:00+01:00", "2026-03-14T10:00:00+01:00", 950), {}],
  };
  for (const _repeat of [1, 2]) {
    expect(await (await request("POST /v1/steps", token, upload)).json()).toEqual({
      accepted: 1,
      refused: [{ index: 1, code: "INVALID_INTERVAL", reason: expect.any(String) }],
    });
  }
  expect(await (await request("GET /v1/steps?from=2026-03-13&to=2026-03-14&by=day", token)).json()).toEqual({
    total: 950,
    buckets: [
      { start: "2026-03-13T00:00:00+01:00", end: "2026-03-14T00:00:00+01:00", steps: 0 },
      { start: "2026-03-14T00:00:00+01:00", end: "2026-03-15T00:00:00+01:00", steps: 950 },
    ],
  });
  expect(await (await request("GET /v1/steps/today", token)).json()).toEqual({
    date: expect.stringMatching(/^\d{4}-\d\d-\d\d$/),
    steps: 0,
  });
});

describe("tokens", () => {
  test("every route but the clock answers 401 without a valid one", async () => {
    const [{ id, token }, other] = [await addUser(), await addUser()];
    for (const { route, access } of Object.values(ENDPOINTS).filter((endpoint) => endpoint.access !== "public")) {
      for (const wrong of [
        undefined,
        "nonsense",
        token.replace(id, other.id),
        access === "admin" ? token : ADMIN_TOKEN,
      ]) {
        const response = await request(route, wrong);
        expect([route, response.status, response.headers.get("content-type")]).toEqual([
          route,
          401,
          "application/problem+json",
        ]);
        expect(await response.json()).toMatchObject({ code: "UNAUTHORIZED" });
      }
    }
  });

  test("each does only what its scopes allow, is listed without its text, and can be revoked", async () => {
    const { client } = await addUser();
    const [pi, page] = [
      await client.call("createToken", { name: "pi", scopes: ["upload"] }),
      await client.call("createToken", { name: "page", scopes: ["read"] }),
    ];
    const upload = { source: "ring", intervals: [interval("08:00", "09:00", 5)] };
    await clientOf(pi.token).upload(upload);
    expect((await clientOf(page.token).steps(THE_DAY)).total).toBe(5);
    for (const forbidden of [
      () => clientOf(pi.token).today(),
      () => clientOf(page.token).upload(upload),
      () => clientOf(page.token).call("createToken", { name: "more", scopes: ["manage"] }),
      () => clientOf(pi.token).call("deleteAccount"),
    ]) {
      await expect(forbidden()).rejects.toMatchObject({ status: 403 });
    }
    const { token: _text, ...listed } = pi;
    expect((await client.call("tokens")).tokens).toContainEqual(listed);
    await client.call("revokeToken", { id: pi.id });
    await expect(clientOf(pi.token).upload(upload)).rejects.toMatchObject({ status: 401 });
  });

  test("reissuing revokes the lost token, and keeps the steps and the user's other tokens", async () => {
    const { id, client } = await addUser("reissued");
    await client.upload({ source: "ring", intervals: [interval("08:00", "09:00", 5)] });
    const page = await client.call("createToken", { name: "page", scopes: ["read"] });
    const { token } = await admin.call("reissueToken", { id });
    await expect(client.today()).rejects.toBeInstanceOf(StepwireError);
    for (const live of [token, page.token]) expect((await clientOf(live).steps(THE_DAY)).total).toBe(5);
    await expect(admin.call("reissueToken", { id: "0".repeat(32) })).rejects.toMatchObject({ status: 404 });
  });
});

test("no user reaches another's steps, sources or tokens", async () => {
  const [one, other] = [await addUser(), await addUser()];
  await one.client.upload({ source: "ring'; DROP TABLE days; --", intervals: [interval("08:00", "09:00", 5)] });
  const [{ id }] = (await one.client.call("tokens")).tokens;
  await expect(other.client.call("revokeToken", { id })).rejects.toMatchObject({ status: 404 });
  await other.client.call("deleteSteps", THE_DAY);
  expect([
    (await other.client.steps(THE_DAY)).total,
    (await other.client.call("sources")).sources,
    (await one.client.steps(THE_DAY)).total,
  ]).toEqual([0, [], 5]);
});

test("a deleted account is gone from the list, and its token with it", async () => {
  const { id, client } = await addUser("leaving");
  await client.upload({
    source: "ring",
    intervals: [interval("08:00", "09:00", 5)],
    heardAt: new Date().toISOString(),
  });
  expect((await admin.call("users")).users).toContainEqual({ id, name: "leaving", createdAt: expect.any(String) });
  await client.call("deleteAccount");
  expect((await admin.call("users")).users.map((user) => user.id)).not.toContain(id);
  await expect(client.today()).rejects.toMatchObject({ status: 401 });
  await expect(admin.call("reissueToken", { id })).rejects.toMatchObject({ status: 404 });
});

test.each([
  ["POST /v1/steps", "x".repeat(2 ** 20 + 1), 413, /at most 1048576 bytes/],
  ["POST /v1/steps", "{", 400, /not JSON/],
  ["POST /v1/steps", "[]", 422, /JSON object/],
  ["POST /v1/steps", { source: "a\u001b[2J", intervals: [] }, 422, /source must be/],
  ["POST /v1/steps", { source: "ring", intervals: Array(2001).fill(0) }, 422, /at most 2000 intervals/],
  ["GET /v1/steps?from=2026-02-30&to=2026-03-01", undefined, 422, /from must be a date/],
  ["GET /v1/steps?from=2026-03-02&to=2026-03-01", undefined, 422, /not be before/],
  ["GET /v1/steps?from=2026-03-01&to=2026-03-01&zone=Mars/Base", undefined, 422, /zone must be/],
  ["GET /v1/steps?from=2026-03-01&to=2026-03-01&by=year", undefined, 422, /by must be/],
  ["GET /v1/steps?from=0001-01-01&to=9999-12-31", undefined, 422, /at most 4000 days/],
  ["POST /v1/destinations/google-fit/connect", undefined, 503, /GOOGLE_CLIENT_ID/],
  ["GET /v1/nothing", undefined, 404, /no such route/],
])("%s is refused with a message that names the cause (%#)", async (route, body, status, detail) => {
  const response = await request(route, (await addUser()).token, body);
  expect(await response.json()).toMatchObject({ status, detail: expect.stringMatching(detail) });
  expect([response.status, response.headers.get("content-type")]).toEqual([status, "application/problem+json"]);
});

test("the OpenAPI document has every route, and describes what they take and give", async () => {
  const { paths } = await (await request("GET /v1/openapi.json")).json();
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  const served = router.routes.filter(({ method }) => method !== "ALL");
  expect(routes.sort()).toEqual(served.map(({ method, path }) => `${method} ${path.replace(":id", "{id}")}`).sort());
  const fits = (part, value) =>
    new Ajv({ validateFormats: false }).validate(part.content["application/json"].schema, value);
  const { get, post } = paths["/v1/steps"];
  expect([
    fits(post.requestBody, { source: "ring", intervals: [] }),
    fits(post.requestBody, { intervals: [] }),
  ]).toEqual([true, false]);
  expect([
    fits(get.responses[200], await (await addUser()).client.steps(THE_DAY)),
    fits(get.responses[200], { total: "0" }),
  ]).toEqual([true, false]);
  expect(get.parameters.filter(({ required }) => required).map(({ name }) => name)).toEqual(["from", "to"]);
});

test("without its secrets it refuses to serve, and says what to set", async () => {
  const bare = await scratchWorker({ ADMIN_TOKEN: "short" });
  onTestFinished(() => bare.close());
  const attempt = new SyncClient({ url: bare.url, token: "short" }).call("createUser", { zone: "UTC" });
  await expect(attempt).rejects.toMatchObject({
    status: 503,
    message: expect.stringMatching(/secret put ADMIN_TOKEN.*secret put SECRET_KEY/),
  });
});
