// Each section of the dashboard in Chromium, against the deployed bundle on workerd.

import { describe, expect, onTestFinished, test } from "vitest";
import { uploadYear } from "../../dist/host/cli/demo/history.js";
import { SyncClient } from "../../dist/sync/index.js";
import { addDays, HOUR_MS, startOfDay, utcText } from "../../dist/sync/internal.js";
import { servePages, withoutChromium } from "../support/chromium.js";
import { relayed } from "../support/served.js";
import { hours, newUser, shared, startBrowserAndWorker, TODAY, visitor, walkToday, ZONE } from "./harness.js";

const HOSTILE = `<img src=x onerror=alert(1)>\u202e"'&${"W".repeat(70)}`;
const formatNumber = (steps) => steps.toLocaleString("en-US");

startBrowserAndWorker();

describe.skipIf(withoutChromium)("the dashboard", () => {
  test("shows the ledger's totals for a day, a week, a month and a year, and works by keyboard", async () => {
    const { client } = await newUser();
    await uploadYear(client, startOfDay(addDays(TODAY, -2), ZONE), ZONE);
    await walkToday(client, "simulated phone");
    const { page, signIn, press, follow, heading, sees, settled, check, focus } = await visitor();
    await signIn(client);
    await sees("1,400 to go");
    await sees("simulated band has gone quiet");
    await settled();
    await check("today");

    const chart = page.getByRole("slider", { name: "Steps by hour" });
    await chart.press("Home");
    for (let hour = 0; hour < 8; hour++) await page.keyboard.press("ArrowRight");
    await page.getByRole("heading", { name: "2,100 steps 8 AM to 9 AM" }).waitFor();
    expect(await chart.getAttribute("aria-valuetext")).toBe("8 AM to 9 AM: 2,100 steps");

    await page.getByRole("slider", { name: "calendar" }).press("ArrowUp");
    const weekAgo = addDays(TODAY, -7);
    await sees(`${formatNumber((await client.steps({ from: weekAgo, to: weekAgo })).total)} steps on`);
    await page.keyboard.press("Enter");
    await page.waitForURL(`**/#/day/${weekAgo}`);
    expect(await focus()).toMatch(/^h1/);

    const sunday = addDays(weekAgo, -new Date(weekAgo).getUTCDay());
    const week = await client.steps({ from: sunday, to: addDays(sunday, 6) });
    await follow("Week");
    await heading("Last week");
    await page.getByRole("slider", { name: "Steps by day", exact: true }).waitFor();
    await page.getByText("Show as a table").click();
    expect(await page.locator("details tbody td:first-of-type").allInnerTexts()).toEqual(
      week.buckets.map(({ steps }) => `${formatNumber(steps)} steps`),
    );
    await page.locator(".plot [data-index='2']").hover();
    await check("week");
    await page.getByText("Show as a table").click();
    await press("Next week");
    await heading("This week");
    expect(await focus()).toMatch(/^button/);

    for (const [kind, from] of [
      ["Month", `${TODAY.slice(0, 8)}01`],
      ["Year", `${TODAY.slice(0, 5)}01-01`],
    ]) {
      await page.evaluate((hash) => location.assign(hash), `#/${kind.toLowerCase()}`);
      await heading(`This ${kind.toLowerCase()}`);
      await settled();
      expect(await page.locator(".facts dd").first().innerText()).toBe(
        `${formatNumber((await client.steps({ from, to: TODAY })).total)} steps`,
      );
      await check(kind.toLowerCase());
    }
    await page.evaluate(() => location.assign("#/week/1999-02-03"));
    await sees("No source reported steps");
    await settled();
    await check("empty week");
    await page.evaluate(() => location.assign("#/day/2026-02-30"));
    await heading("Today");
  });

  test("describes each destination's state, and retries, reconnects and removes", async () => {
    const { client } = await newUser();
    await walkToday(client);
    const { page, signIn, press, follow, sees, seesToast, dialog, check, focus } = await visitor();
    const row = (name) =>
      page
        .getByRole("listitem")
        .filter({ has: page.getByRole("heading", { name }) })
        .first();
    const states = async () => (await client.call("account")).destinations.map(({ state }) => state);
    await signIn(client);
    await follow("Destinations");
    await press("Add… Webhook");
    await dialog.getByLabel("Address").fill(shared.webhookUrl);
    await dialog.getByLabel("Secret").fill("short");
    await press("Add", dialog);
    await dialog.getByRole("alert").getByText("must be whsec_").waitFor();
    await check("dialog webhook");
    shared.webhook.fault = () => "serverError";
    await dialog.getByLabel("Secret").fill(shared.webhook.secret);
    await press("Add", dialog);
    await seesToast("The webhook is added.");
    await press("Connect… intervals.icu");
    await dialog.getByLabel("API key").fill("a-wrong-key");
    await press("Connect", dialog);
    await dialog.getByRole("alert").getByText("does not accept this key").waitFor();
    await check("dialog intervals");
    await dialog.getByLabel("API key").fill(shared.icu.apiKey);
    await press("Connect", dialog);
    await seesToast("intervals.icu is added.");
    shared.icu.apiKey = "a-new-key";
    await client.call("resendToDestination", { id: 2 });
    await fetch((await client.call("connectGoogleFit")).url);
    await expect.poll(states, { timeout: 60_000 }).toEqual(["retrying", "parked", "ok"]);
    await page.evaluate(() => dispatchEvent(new Event("online")));
    await row(/Google Fit/)
      .getByText("Up to date")
      .waitFor();
    await row(/intervals.icu/)
      .getByText("Sending needs your help. 1 day of steps is waiting.")
      .waitFor();
    await row(/Webhook at/)
      .getByText("Trying again")
      .waitFor();
    await check("destinations");
    await follow("Steps");
    await sees("Sending to intervals.icu has stopped.");
    await follow("See destinations");

    await row(/Webhook at/)
      .getByRole("button", { name: "Retry now" })
      .click();
    await seesToast("503");
    await press("Reconnect… intervals.icu");
    await dialog.getByLabel("API key").fill(shared.icu.apiKey);
    await press("Connect", dialog);
    await seesToast("intervals.icu is added.");
    shared.webhook.fault = () => undefined;
    await row(/Webhook at/)
      .getByRole("button", { name: /Retry now|Test/ })
      .click();
    await seesToast("It works");
    await relayed(client);
    expect(shared.webhook.days()).toEqual({ [TODAY]: 6100 });

    // These two states are too brief or rare to wait for, so the test puts them in the Worker's answer.
    const account = await client.call("account");
    Object.assign(account.destinations[0], { backlogDays: 212 });
    Object.assign(account.destinations[1], { refusedSteps: 9500, problem: "Google Fit does not take the 9500 steps." });
    await page.route("**/v1/account", (route) => route.fulfill({ json: account }));
    await page.evaluate(() => dispatchEvent(new Event("online")));
    await sees("212 days of steps are waiting.");
    await sees("It has refused 9,500 steps.");
    await check("destinations sending");
    await page.unrouteAll({ behavior: "wait" });

    await press("Send again… to intervals.icu");
    await check("dialog resend");
    await press("Send", dialog);
    await seesToast("to send.");

    shared.google.oauth.revokeGrants();
    await press("Test Google Fit");
    await seesToast("revoked");
    await page.getByRole("button", { name: "Reconnect… Google Fit" }).waitFor();
    await client.call("addDestination", { kind: "webhook", url: shared.webhookUrl, secret: shared.webhook.secret });
    await relayed(client);
    shared.webhook.fault = () => "serverError";
    await page.evaluate(() => dispatchEvent(new Event("online")));
    await press(`Test webhook 1 at ${new URL(shared.webhookUrl).host}`);
    await row(/Webhook 1 at/)
      .getByText("The last attempt failed.")
      .waitFor();
    await check("destinations tested");
    shared.webhook.fault = () => undefined;

    const failing = await client.call("account");
    failing.destinations[0].failingSince = new Date(Date.now() - 3 * 86_400_000).toISOString();
    await page.route("**/v1/account", (route) => route.fulfill({ json: failing }));
    await page.evaluate(() => dispatchEvent(new Event("online")));
    await follow("Steps");
    await sees(/Sending to webhook 1 at .* began to fail 3 days ago/);
    await check("steps with a failing destination");
    await page.unrouteAll({ behavior: "wait" });
    await follow("See destinations");

    await press("Remove… Google Fit");
    await check("dialog remove");
    await page.keyboard.press("Escape");
    expect(await focus()).toBe("button Remove… Google Fit");
    await page.keyboard.press("Enter");
    await press("Remove", dialog);
    await seesToast("The destination is removed.");
    expect([await states(), await focus()]).toEqual([["retrying", "ok", "ok"], expect.stringMatching(/^h[12] /)]);
  });

  test("manages sources, tokens, the goal, the zone and deleting, and keeps hostile names as text", async () => {
    const { client } = await newUser();
    await walkToday(client, HOSTILE);
    await client.upload({
      source: "watch",
      intervals: hours({ 9: 800 }, addDays(TODAY, -3)),
      heardAt: utcText(Date.now() - 70 * HOUR_MS),
      battery: 3,
    });
    await client.upload({ source: "google-fit", intervals: hours({ 9: 500 }, addDays(TODAY, -9)) });
    const { page, signIn, press, follow, heading, sees, seesToast, settled, dialog, check } = await visitor({
      size: "phone",
    });
    await signIn(client);
    await sees("3,900 to go");
    await settled();
    expect([await page.locator(".breakdown bdi").allTextContents(), await page.locator("img").count()]).toEqual([
      ["a ring", HOSTILE],
      0,
    ]);
    await check("hostile name");
    await follow("Sources");
    await press(`Leave out ${HOSTILE}`);
    await seesToast("It is left out of the totals.");
    expect((await client.today()).steps).toBe(5200);
    await page.locator(".breakdown").getByText("Not counted").waitFor();
    await check("sources");
    await press("Warning… for watch");
    await dialog.getByLabel("Warn after").selectOption("Never");
    await check("dialog quiet");
    await press("Save", dialog);
    await page.getByText("Quiet", { exact: true }).waitFor({ state: "detached" });
    await press("Delete… watch");
    await press("Delete permanently");
    await seesToast("Deleted 1 interval.");

    await follow("Settings");
    await press("New token…");
    await dialog.getByLabel("Name").fill(HOSTILE);
    await dialog.getByLabel("Read").check();
    await check("dialog token");
    await press("Create token");
    const made = new SyncClient({ url: shared.worker.url, token: await dialog.locator("pre").innerText() });
    expect((await made.call("account")).scopes).toEqual(["upload", "read"]);
    await check("dialog secret");
    await press("Done");
    await page.getByRole("heading", { name: HOSTILE }).waitFor();
    await check("settings");
    await press(`Revoke… ${HOSTILE}`);
    await press("Revoke", dialog);
    await seesToast("The token is revoked.");
    await expect(made.today()).rejects.toMatchObject({ status: 401 });

    await press("Delete… some days");
    await dialog.getByLabel("From").fill(addDays(TODAY, -10));
    await dialog.getByLabel("To", { exact: true }).fill(addDays(TODAY, -1));
    await check("dialog delete days");
    await page.route("**/v1/previews/deletion?*", (route) => route.abort(), { times: 1 });
    await press("Show what will go");
    await dialog.getByRole("alert").waitFor();
    await press("Try again", dialog);
    await dialog.getByText("This deletes 500 steps on 1 day.").waitFor();
    await press("Delete permanently");
    await seesToast("Deleted 1 interval.");
    expect((await client.call("sources")).sources.map(({ name }) => name)).toEqual([HOSTILE, "a ring"]);
    await page.getByLabel("Steps a day").fill("5000");
    await page.getByLabel("Time zone").selectOption("Asia/Tokyo");
    await press("Save");
    await seesToast("Saved.");
    expect(await client.call("account")).toMatchObject({ goal: 5000, zone: "Asia/Tokyo" });

    await press("Delete… the account");
    await dialog.getByRole("textbox").fill("yes");
    await press("Delete everything");
    await dialog.getByRole("alert").waitFor();
    await check("dialog delete account");
    await dialog.getByRole("textbox").fill("delete");
    await press("Delete everything");
    await heading("Your account is deleted");
    await check("deleted");
    await expect(client.today()).rejects.toMatchObject({ status: 401 });
  });

  test("offers a read-only browser no changes, and refuses a request from a page on another port", async () => {
    const { client } = await newUser();
    const { page, signIn, follow, sees, check } = await visitor();
    await signIn(client, { readOnly: true });
    await sees("The steps appear here once a source has sent some.");
    expect(await page.getByRole("main").getByRole("link").count()).toBe(0);
    await follow("Settings");
    await sees("This browser is read-only.");
    expect(await page.getByRole("button").allInnerTexts()).toEqual(["Sign out", "Download"]);
    await check("read only");
    await signIn(client);
    await sees("Welcome");

    // The same site, so the browser does send the cookie.
    const form = `<form method="post" enctype="text/plain" action="${shared.worker.url}/v1/tokens"><input name='{"scopes":["manage"],"name":"' value='"}'><button>Go</button></form>`;
    const neighbour = await servePages({ "/": { type: "text/html", body: form } });
    onTestFinished(() => neighbour.close());
    const other = await shared.context.newPage();
    await other.goto(neighbour.url);
    const [answer] = await Promise.all([other.waitForResponse("**/v1/tokens"), other.getByRole("button").click()]);
    expect([answer.status(), (await client.call("tokens")).tokens.length]).toEqual([403, 1]);
    await other.close();

    const policy = (await fetch(shared.worker.url)).headers.get("content-security-policy");
    expect(policy).toMatch(/^default-src 'none';.*frame-ancestors 'none'/);
    // Syncing needs Wasm. That keyword allows no JavaScript to be generated.
    expect(policy.replace("script-src 'self' 'wasm-unsafe-eval';", "")).not.toMatch(/unsafe|\*|data:|http/);
  });
});
