// "stepwire serve" logs its own data folder in.

import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SyncClient } from "../../dist/sync/index.js";
import { run, scratchFolder, start } from "../support/cli.js";

/** Serves the folder while `work` runs, and resolves to what serve wrote to stderr. */
async function whileServing(data, flags, work) {
  const served = start(["serve", "--port", "0", "--json", "--data", data, ...flags]);
  await work(await served.firstJson());
  served.child.kill("SIGTERM");
  return (await served.ended).stderr;
}

const loginFile = (data) => join(data, "login.json");
const loginIn = (data) => JSON.parse(readFileSync(loginFile(data), "utf8"));

test("other verbs work at once, and after a restart on another port or with a new first user", async () => {
  const data = scratchFolder();
  const expectLoggedIn = async ({ url }) => {
    const { stdout, stderr } = await run(["dashboard", "--data", data]);
    expect(stdout, stderr).toContain(`${url}/#sign-in=`);
  };
  const first = await whileServing(data, [], async (server) => {
    expect(Object.keys(server)).toEqual(["url", "token", "adminToken"]);
    await expectLoggedIn(server);
    expect(statSync(loginFile(data)).mode & 0o077).toBe(0);
  });
  const second = await whileServing(data, [], async (server) => {
    await expectLoggedIn(server);
    await new SyncClient(server).call("deleteAccount");
  });
  expect([first, second, await whileServing(data, [], expectLoggedIn)]).toEqual(["", "", ""]);
});

test("a login to another Worker, or a damaged one, is reported and kept until --login", async () => {
  const data = scratchFolder();
  for (const [text, warning] of [
    ['{ "url": "http://127.0.0.1:1", "token": "sw_other" }', /keeps its login to http:\/\/127.0.0.1:1,.*--login/],
    ['{ "token": "sw_other', /login is unchanged.*login\.json/],
  ]) {
    writeFileSync(loginFile(data), text);
    const stderr = await whileServing(data, [], () => {});
    expect(stderr).toMatch(warning);
    expect(stderr).not.toContain("sw_");
    expect(readFileSync(loginFile(data), "utf8")).toBe(text);
  }
  await whileServing(data, ["--login"], ({ url, token }) => expect(loginIn(data)).toMatchObject({ url, token }));
});

test("after the first token is revoked, serve says so, and keeps the login that the user then makes", async () => {
  const data = scratchFolder();
  let samePort;
  let mine;
  await whileServing(data, [], async (server) => {
    const client = new SyncClient(server);
    samePort = ["--port", new URL(server.url).port];
    const [owner] = (await client.call("tokens")).tokens;
    mine = (await client.call("createToken", { name: "mine", scopes: ["read"] })).token;
    await client.call("revokeToken", owner);
  });
  const logIn = ({ url }) => run(["login", url, "--data", data], { input: mine });
  expect(await whileServing(data, samePort, logIn)).toContain("was revoked");
  expect(await whileServing(data, samePort, () => {})).toBe("");
  expect(loginIn(data).token).toBe(mine);
});
