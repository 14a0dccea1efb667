// The verbs that manage an account, against one Worker on workerd. Each test has its own user.

import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { SyncClient } from "../../dist/sync/index.js";
import { run, scratchFolder } from "../support/cli.js";
import { scratchWorker } from "../support/local-worker.js";
import { interval } from "../support/virtual-worker.js";

const THE_DAY = ["--from", "2026-03-14", "--to", "2026-03-14"];
const UPLOAD = { source: "ring", intervals: [interval("08:00", "09:00", 1200), interval("10:00", "11:00", 300)] };

const ADMIN_TOKEN = "an-admin-token-for-the-tests";

let worker;

beforeAll(async () => {
  worker = await scratchWorker({ ADMIN_TOKEN, SECRET_KEY: "a-secret-key-for-the-tests" });
  return () => worker.close();
});

/** `stepwire` runs a verb as the new user. */
async function newUser() {
  const { url } = worker;
  const { token } = await new SyncClient({ url, token: ADMIN_TOKEN }).call("createUser", { zone: "UTC" });
  const stepwire = (args, { env, ...more } = {}) =>
    run([...args, "--data", scratchFolder()], { ...more, env: { STEPWIRE_URL: url, STEPWIRE_TOKEN: token, ...env } });
  return { url, token, client: new SyncClient({ url, token }), stepwire };
}

test("login saves only a token that works, in a file that only its owner can read, and later verbs use it", async () => {
  const { url, token, client } = await newUser();
  await client.upload(UPLOAD);
  const data = ["--data", scratchFolder()];
  expect(await run(["history", ...data])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`${data[1]}. Run "stepwire login`),
  });
  expect(await run(["login", url, ...data], { input: "wrong" })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("does not know that token"),
  });
  expect((await run(["login", `${url}/workbench/`, ...data], { input: token })).stderr).toContain(
    `Did you mean ${url}?`,
  );
  expect(await run(["login", url, ...data], { input: `${token}\n` })).toMatchObject({
    code: 0,
    stdout: expect.not.stringContaining(token),
  });
  const path = join(data[1], "login.json");
  expect([statSync(path).mode & 0o777, JSON.parse(readFileSync(path, "utf8"))]).toEqual([
    0o600,
    { formatVersion: 1, url, token },
  ]);
  const { stdout } = await run([
    "history",
    "--from",
    "2026-03-14T08:00:00Z",
    "--to",
    "2026-03-14T11:00:00Z",
    "--by",
    "hour",
    ...data,
  ]);
  expect(stdout.split("\n")).toEqual([
    `2026-03-14 08:00  1,200  ${"█".repeat(40)}`,
    "2026-03-14 09:00      0",
    `2026-03-14 10:00    300  ${"█".repeat(10)}`,
    "Total             1,500",
    "",
  ]);
});

test("history tells the two passes of a repeated hour apart", async () => {
  const { stepwire, client } = await newUser();
  await client.upload({ source: "ring", intervals: [interval("2025-11-02T06:00:00Z", "2025-11-02T07:00:00Z", 7)] });
  const range = ["--from", "2025-11-02T04:00:00Z", "--to", "2025-11-02T08:00:00Z"];
  const { stdout } = await stepwire(["history", ...range, "--by", "hour", "--zone", "America/New_York"]);
  expect(stdout.split("\n").slice(0, 4)).toEqual([
    "2025-11-02 00:00         0",
    "2025-11-02 01:00 -04:00  0",
    `2025-11-02 01:00 -05:00  7  ${"█".repeat(40)}`,
    "2025-11-02 02:00         0",
  ]);
});

test("history's bars fit a narrow terminal, and a single step is visible", async () => {
  const { stepwire, client } = await newUser();
  const intervals = [
    interval("2026-03-01T08:00:00Z", "2026-03-01T12:00:00Z", 12_000),
    interval("2026-03-02T08:00:00Z", "2026-03-02T09:00:00Z", 1),
  ];
  await client.upload({ source: "ring", intervals });
  const narrow = join(scratchFolder(), "narrow.cjs");
  writeFileSync(narrow, "process.stdout.columns = 36;");
  const env = { NODE_OPTIONS: `${process.env.NODE_OPTIONS} --require ${JSON.stringify(narrow)}` };
  const { stdout } = await stepwire(["history", "--from", "2026-03-01", "--to", "2026-03-03"], { env });
  expect(stdout.split("\n").slice(0, 3)).toEqual([
    "2026-03-01 Sun  12,000  ██████████ ✓",
    "2026-03-02 Mon       1  ▏",
    "2026-03-03 Tue       0",
  ]);
});

// The account has no steps, so the Worker sends nothing. account.long.test.js covers delivery.
test("a destination is added and removed", async () => {
  const { stepwire, client } = await newUser();
  const added = await stepwire(["destinations", "add", "webhook", "https://receiver.example/hook", "--json"]);
  expect(added.json()).toMatchObject([{ id: 1, host: "receiver.example", secret: expect.stringMatching(/^whsec_/) }]);
  await stepwire(["destinations", "remove", "webhook"]);
  expect((await client.call("account")).destinations).toEqual([]);
});

test("the admin adds, lists and reissues; a user makes and revokes tokens", async () => {
  const { stepwire } = await newUser();
  const admin = { env: { STEPWIRE_ADMIN_TOKEN: ADMIN_TOKEN } };
  const [{ id, token: lost }] = (
    await stepwire(["users", "add", "second", "--zone", "Asia/Tokyo", "--json"], admin)
  ).json();
  expect((await stepwire(["users"], admin)).stdout).toMatch(new RegExp(`${id} .* second`));
  const user = { env: { STEPWIRE_TOKEN: (await stepwire(["users", "reissue", "second"], admin)).stdout.trim() } };
  expect((await stepwire(["account"], { env: { STEPWIRE_TOKEN: lost } })).code).toBe(1);
  const [made] = (await stepwire(["tokens", "add", "pi", "upload", "--json"], user)).json();
  expect((await stepwire(["tokens"], user)).stdout).toMatch(new RegExp(`${made.id} +pi +upload`));
  await stepwire(["tokens", "revoke", made.id], user);
  expect((await stepwire(["tokens", "--json"], user)).json()).toHaveLength(1);
});

test("a source is left out and deleted, and nothing is deleted without confirmation", async () => {
  const { stepwire, client } = await newUser();
  await client.upload(UPLOAD);
  const total = async () => (await client.steps({ from: "2026-03-14", to: "2026-03-14" })).total;
  expect([(await stepwire(["sources", "exclude", "ring"])).stdout, await total()]).toEqual([
    "ring  left out  2026-03-14 to 2026-03-14\n",
    0,
  ]);
  // There, the first interval begins on the day before, and the last ends at midnight.
  await client.call("updateAccount", { zone: "Pacific/Pago_Pago" });
  expect((await stepwire(["sources", "include", "ring"])).stdout).toBe("ring  counted  2026-03-13 to 2026-03-13\n");
  await client.call("updateAccount", { zone: "UTC" });
  for (const unsure of [
    THE_DAY,
    ["--yes"],
    ["--from", "2026-03-14", "--yes"],
    ["--account", "--source", "ring", "--yes"],
  ]) {
    expect([(await stepwire(["delete", ...unsure])).code, await total()]).toEqual([2, 1500]);
  }
  expect([(await stepwire(["delete", "--source", "ring", "--yes"])).stdout, await total()]).toEqual([
    "Deleted 2 intervals.\n",
    0,
  ]);
  await stepwire(["delete", "--account", "--yes"]);
  await expect(total()).rejects.toMatchObject({ status: 401 });
});

test("sources sets and lists titles, and both it and status show a phone's failed push", async () => {
  const { url, token, client, stepwire } = await newUser();
  const push = (body) =>
    fetch(`${url}/v1/feeds/health-connect-webhook?source=android`, {
      method: "POST",
      headers: { authorization: `Bearer ${token}` },
      body,
    });
  const row = { count: 900, start_time: "2026-03-14T08:00:00Z", end_time: "2026-03-14T09:00:00Z" };
  const good = JSON.stringify({
    timestamp: row.end_time,
    steps: [{ ...row, metadata: { data_origin: "com.example.app" } }],
  });
  expect((await push(good)).status).toBe(200);
  expect((await stepwire(["sources", "title", "android", "My Pixel"])).stdout).toMatch(
    /^android {2}My Pixel {2}counted/,
  );
  expect((await push("steps=900")).status).toBe(400);

  const failure = /android: a push with the token ".+" had a problem at .+ UTC\. .+ to JSON\./;
  const list = await stepwire(["sources"]);
  expect(list.stdout).toMatch(
    /^android +My Pixel +counted +steps under 1 app .+\nandroid\/com.example.app +counted +2026-03-14/,
  );
  expect([list.code, list.stderr]).toEqual([0, expect.stringMatching(failure)]);
  const status = await stepwire(["status"]);
  expect([status.code, status.stdout]).toEqual([1, expect.stringMatching(failure)]);
  expect(status.stdout).toMatch(/^ {2}Feed +android \(My Pixel\): last heard/m);

  await push(good);
  expect((await stepwire(["status"])).code).toBe(0);
  await stepwire(["sources", "title", "android", ""]);
  expect((await client.call("sources")).sources[0].title).toBeUndefined();
  expect((await stepwire(["sources", "title", "android", "x".repeat(129)])).stderr).toContain("1 to 128 characters");
});
