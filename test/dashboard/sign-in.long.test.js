// Getting into a Worker with no terminal: setting its secrets, making the first account, and coming back.

import { describe, expect, test } from "vitest";
import { SyncClient } from "../../dist/sync/index.js";
import { withoutChromium } from "../support/chromium.js";
import { ADMIN_TOKEN, emptyWorker, newUser, shared, startBrowserAndWorker, visitor, ZONE } from "./harness.js";

startBrowserAndWorker();

async function giveToken({ page }, token = ADMIN_TOKEN) {
  await page.getByLabel("Admin token").fill(token);
  await page.keyboard.press("Enter");
}

const accountOf = ({ page }) => page.evaluate(async () => (await fetch("/v1/account")).json());

async function workerWith(names) {
  const url = await emptyWorker();
  const admin = new SyncClient({ url, token: ADMIN_TOKEN });
  const users = [];
  for (const name of names) {
    const { id, token } = await admin.call("createUser", { zone: "UTC", name });
    users.push({ id, token, client: new SyncClient({ url, token }) });
  }
  return { url, admin, users };
}

describe.skipIf(withoutChromium)("the sign-in page", () => {
  test("offers values for the secrets that are missing, and a Worker with those values lets its owner in", async () => {
    const url = await emptyWorker({ ADMIN_TOKEN: "", SECRET_KEY: "too short" });
    const { page, heading, setting, press, sees, check } = await visitor({ size: "phone", workerUrl: url });
    await page.goto(url);
    await heading("This Worker needs its secrets");
    await sees("Variables and Secrets");
    const secrets = { ADMIN_TOKEN: await setting("ADMIN_TOKEN"), SECRET_KEY: await setting("SECRET_KEY") };
    expect(secrets.ADMIN_TOKEN).not.toBe(secrets.SECRET_KEY);
    await press("Check again");
    await sees("still lacks ADMIN_TOKEN and SECRET_KEY");
    expect(await setting("ADMIN_TOKEN")).toBe(secrets.ADMIN_TOKEN);
    await check("secrets missing");

    // The page's requests now reach a Worker that has the secrets, as after a new deployment.
    const deployed = await emptyWorker(secrets);
    await page.route("**/v1/**", async (route) => {
      const response = await route.fetch({ url: route.request().url().replace(url, deployed) });
      await route.fulfill({ response });
    });
    await press("Check again");
    await heading("Set up your ledger");
    await giveToken({ page }, secrets.ADMIN_TOKEN);
    await heading("Welcome");
    await page.unrouteAll({ behavior: "ignoreErrors" });
  });

  test("does not offer a new SECRET_KEY when only the admin token is missing", async () => {
    const url = await emptyWorker({ ADMIN_TOKEN: "short" });
    const { page, heading } = await visitor({ workerUrl: url });
    await page.goto(url);
    await heading("This Worker needs its secrets");
    expect(await page.locator("figcaption").allInnerTexts()).toEqual(["ADMIN_TOKEN"]);
  });

  test("makes one first account in the browser's zone, and keeps the admin token nowhere", async () => {
    const { url, admin } = await workerWith([]);
    const browser = await visitor({ workerUrl: url });
    const { page, heading, sees, press, check } = browser;
    const addresses = [];
    page.on("request", (request) => addresses.push(request.url()));
    page.on("framenavigated", (frame) => addresses.push(frame.url()));
    await page.goto(url);
    await heading("Set up your ledger");
    await check("new worker");
    await giveToken(browser, "the-wrong-token");
    await sees("That is not this Worker’s admin token.");
    await giveToken(browser, "four wörds with spaces");
    await sees("cannot have spaces");
    await page.getByText("Where is the admin token?").click();
    await check("admin token lost");

    await page.route("**/sign-in-link", (route) => route.abort(), { times: 1 });
    await giveToken(browser, ` ${ADMIN_TOKEN} `);
    await sees("cannot be reached");
    await press("Create my ledger");
    await heading("Welcome");
    expect((await admin.call("users")).users).toHaveLength(1);
    expect(await accountOf(browser)).toMatchObject({ zone: ZONE, scopes: ["read", "manage"] });
    const stored = await page.evaluate(() => [{ ...sessionStorage }, history.state, document.body.innerHTML]);
    expect(JSON.stringify([addresses, stored, await page.context().storageState()])).not.toContain(ADMIN_TOKEN);
  });

  test("lets the only user back in after signing out, and after the last token is revoked", async () => {
    const { url, users } = await workerWith([undefined]);
    const browser = await visitor({ workerUrl: url });
    const { page, follow, press, heading, dialog, sees, check } = browser;
    await page.goto(`${url}/#/settings`);
    await heading("Your steps live here");
    await giveToken(browser);
    await heading("Settings");
    expect((await users[0].client.call("tokens")).tokens).toHaveLength(1);
    await press("Sign out");
    await heading("You are signed out");
    await page.getByText("Other ways to sign in").click();
    await check("other ways");
    await giveToken(browser);
    await press("Revoke… owner");
    await press("Revoke", dialog);
    await sees("no token left");
    await page.reload();
    await sees("no token left");
    await check("no token");
    await giveToken(browser);
    await follow("Steps");
    await heading("Welcome");
    expect((await accountOf(browser)).id).toBe(users[0].id);
  });

  test("asks which of several accounts, and makes a new one after a deletion", async () => {
    const { url, admin, users } = await workerWith(["first", "<b>second</b>"]);
    const browser = await visitor({ workerUrl: url });
    const { page, press, heading, check } = browser;
    await page.goto(url);
    await giveToken(browser);
    await page.getByRole("radio", { name: "<b>second</b>" }).check();
    await check("choose account");
    await press("Continue");
    await heading("Welcome");
    expect((await accountOf(browser)).id).toBe(users[1].id);

    // One account is left, and it is someone else's.
    await users[1].client.call("deleteAccount");
    await page.goto(`${url}/#/settings`);
    await page.reload();
    await heading("Your account is deleted");
    await giveToken(browser);
    await page.getByRole("textbox", { name: "Name" }).fill("third");
    await check("new account");
    await press("Continue");
    await heading("Welcome");
    const listed = (await admin.call("users")).users;
    expect(listed.map(({ name }) => name)).toEqual(["first", "third"]);
    expect(await accountOf(browser)).toMatchObject({ id: listed[1].id, zone: ZONE });
  });

  test("adds a second account when asked", async () => {
    const { url, admin } = await workerWith(["first"]);
    const browser = await visitor({ workerUrl: url });
    await browser.page.goto(url);
    await browser.page.getByLabel("Add an account").check();
    await giveToken(browser);
    await browser.page.getByRole("textbox", { name: "Name" }).fill("second");
    await browser.press("Continue");
    await browser.heading("Welcome");
    expect((await admin.call("users")).users[1]).toMatchObject({ name: "second", id: (await accountOf(browser)).id });
  });

  test("leaves the focus in a field that is entered as soon as it appears", async () => {
    const { page } = await visitor({ workerUrl: shared.worker.url });
    await page.addInitScript(() => {
      new MutationObserver((_, observer) => {
        const field = document.querySelector("input[name=token]");
        if (field === null) return;
        observer.disconnect();
        field.focus();
      }).observe(document, { childList: true, subtree: true });
    });
    await page.goto(shared.worker.url);
    await page.getByLabel("Admin token").waitFor();
    await page.waitForFunction(() => document.title.startsWith(document.querySelector("h1").textContent));
    expect(await page.evaluate(() => document.activeElement.localName)).toBe("input");
  });

  test("takes a user's own token, with no more rights than it has", async () => {
    const { client } = await newUser();
    const tokenFor = async (scope) => (await client.call("createToken", { name: scope, scopes: [scope] })).token;
    const browser = await visitor();
    await browser.page.goto(shared.worker.url);
    await giveToken(browser, await tokenFor("upload"));
    await browser.sees("may not read steps");
    await giveToken(browser, await tokenFor("read"));
    await browser.heading("Welcome");
    expect((await accountOf(browser)).scopes).toEqual(["read"]);
    expect(await browser.page.getByRole("link", { name: /^An Android phone/ }).count()).toBe(0);
    await browser.page.goto(`${shared.worker.url}/#/add/android`);
    await browser.heading(/Android/);
    await browser.sees("This browser is read-only.");
    expect(await browser.page.getByRole("button").count()).toBe(0);
  });
});
