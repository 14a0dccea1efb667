// The dashboard in Chromium, against the deployed bundle on workerd.

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { uploadYear } from "../../dist/host/cli/steps/demo-history.js";
import { addDays, dateAt, HOUR_MS, startOfDay, utcText } from "../../dist/sync/days.js";
import { SyncClient } from "../../dist/sync/index.js";
import { servePages, withoutChromium } from "../support/chromium.js";
import { relayed } from "../support/served.js";
import { newUser, setStage, stage, visitor, ZONE } from "./harness.js";

const TODAY = dateAt(Date.now(), ZONE);
const HOSTILE = `<img src=x onerror=alert(1)>\u202e"'&${"W".repeat(70)}`;
const figure = (steps) => steps.toLocaleString("en-US");

function hours(stepsByHour, date = TODAY) {
  return Object.entries(stepsByHour).map(([hour, steps]) => {
    const startMs = startOfDay(date, ZONE) + hour * HOUR_MS;
    return { start: utcText(startMs), end: utcText(startMs + HOUR_MS), steps, observedAt: utcText(startMs + HOUR_MS) };
  });
}

/** 6,100 steps. At eight the ring has the larger count and at eleven the phone, which alone saw ten. */
async function walkToday(client, phone = "phone") {
  const heardAt = utcText(Date.now());
  await client.upload({
    source: "a ring",
    intervals: hours({ 7: 400, 8: 2100, 9: 300, 11: 900, 12: 1500 }),
    heardAt,
    battery: 76,
  });
  await client.upload({ source: phone, intervals: hours({ 8: 1800, 10: 700, 11: 1100 }), heardAt });
}

const rowsOf = async (table) =>
  (await table.locator("tbody tr").allInnerTexts()).map((row) => row.replace(/\s+/g, " ").trim());

setStage();

describe.skipIf(withoutChromium)("the dashboard", () => {
  test("goes from a link, through a first visit and Google's consent, to an export", async () => {
    const { client } = await newUser();
    const { page, press, follow, heading, sees, hears, dialog, check, focus } = await visitor();
    const files = new Map();
    page.on("response", (response) => {
      if (!response.url().includes("/v1/") && response.ok())
        files.set(new URL(response.url()).pathname, response.body());
    });
    await page.goto(stage.worker.url);
    await heading("Your steps live here");
    await check("signed out");
    await page.evaluate(() => document.fonts.ready.then(() => {}));
    const sizes = await Promise.all([...files.values()].map(async (body) => gzipSync(await body).length));
    expect([...files.keys()]).toEqual(expect.arrayContaining(["/", "/dashboard.js", "/dashboard.css", "/base.css"]));
    expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(150_000);
    page.removeAllListeners("response");

    // Opening the link, as a preview would, does not spend it.
    const { url } = await client.call("createSignInLink");
    await page.goto(url);
    await heading("Sign in to see your steps");
    expect(page.url()).toBe(`${stage.worker.url}/`);
    await check("invited");
    await page.goto("about:blank");
    await page.goto(url);
    await expect.poll(focus, { timeout: 60_000 }).toBe("button Sign in");
    await page.keyboard.press("Enter");
    await heading("Welcome");
    await sees("Made-up steps, and a stand-in for Google Fit.");
    await check("first visit");
    expect(await page.evaluate(() => [document.cookie, localStorage.length, sessionStorage.length])).toEqual([
      "",
      0,
      0,
    ]);

    await client.upload({
      source: "import",
      intervals: [...hours({ 9: 10_000 }, "2020-12-31"), ...hours({ 9: 10_400 }, "2021-01-01")],
    });
    await page.evaluate(() => dispatchEvent(new Event("online")));
    await follow("Jan 1, 2021");
    // Both of these reach into the year before the calendar's.
    await sees("10,000 steps a day");
    await sees("2 days at the goal");
    await client.call("deleteSource", { source: "import" });
    await page.goBack();

    await walkToday(client);
    await page.evaluate(() => dispatchEvent(new Event("online")));
    await sees("3,900 to go");
    expect(await rowsOf(page.locator(".origins"))).toEqual(["a ring 4,300 900", "phone 1,800 1,800"]);

    await follow("Destinations");
    await sees("None yet");
    await check("no destinations");
    stage.google.oauth.consent = "deny";
    await press("Connect… Google Fit");
    await check("dialog google");
    await press("Continue to Google");
    await sees("Permission was not given.");
    await check("consent denied");
    stage.google.oauth.consent = "grant";
    await press("Connect… Google Fit");
    await dialog.getByLabel("Send my whole history too").check();
    await press("Continue to Google");
    await hears("Google Fit is connected.");
    expect(page.url()).toBe(`${stage.worker.url}/#/destinations`);
    await relayed(client);
    expect(stage.google.total()).toBe(6100);

    await follow("Settings");
    await page.getByLabel("Detail").selectOption("day");
    const [download] = await Promise.all([page.waitForEvent("download"), press("Download")]);
    expect(download.suggestedFilename()).toMatch(/^stepwire.*\.csv$/);
    expect(readFileSync(await download.path(), "utf8")).toMatch(new RegExp(`^${TODAY}.*\\b6100\\b`, "m"));

    await page.goto(url);
    await press("Sign in");
    await heading("This link no longer works");
    await page.getByRole("button", { name: "still signed in" }).waitFor();
    await check("spent link");
    await press("Go on, still signed in");
    await follow("Settings");
    await press("Sign out");
    await heading("You are signed out");
    expect([(await client.call("sessions")).sessions, await stage.context.cookies()]).toEqual([[], []]);
  });

  test("shows the ledger's figures for a day, a week, a month and a year, to the keyboard too", async () => {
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
    await page.getByRole("heading", { name: "2,100 steps 08:00 to 09:00" }).waitFor();
    expect(await chart.getAttribute("aria-valuetext")).toBe("08:00 to 09:00: 2,100 steps");

    await page.getByRole("slider", { name: "calendar" }).press("ArrowUp");
    const weekAgo = addDays(TODAY, -7);
    await sees(`${figure((await client.steps({ from: weekAgo, to: weekAgo })).total)} steps on`);
    await page.keyboard.press("Enter");
    await page.waitForURL(`**/#/day/${weekAgo}`);
    expect(await focus()).toMatch(/^h1/);

    const monday = addDays(weekAgo, -((new Date(weekAgo).getUTCDay() + 6) % 7));
    const week = await client.steps({ from: monday, to: addDays(monday, 6) });
    await follow("Week");
    await heading("Last week");
    await page.getByRole("slider", { name: "Steps by day", exact: true }).waitFor();
    await page.getByText("Show as a table").click();
    expect(await page.locator("details tbody td:first-of-type").allInnerTexts()).toEqual(
      week.buckets.map(({ steps }) => `${figure(steps)} steps`),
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
        `${figure((await client.steps({ from, to: TODAY })).total)} steps`,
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

  test("says when it is loading, has failed, is out of date or was signed out, on a phone in the dark", async () => {
    const { client } = await newUser();
    await walkToday(client);
    const { page, signIn, press, follow, heading, sees, settled, check } = await visitor({
      size: "phone",
      colorScheme: "dark",
    });
    let fail;
    const failing = new Promise((resolve) => {
      fail = resolve;
    });
    await page.route("**/v1/account", async (route) => failing.then(() => route.abort()));
    await signIn(client);
    await page.getByRole("status").getByText("Loading…").waitFor({ state: "attached" });
    await check("loading");
    fail();
    await sees("Your Worker cannot be reached");
    await check("failed");
    await page.unrouteAll({ behavior: "wait" });
    await press("Try again");
    await sees("3,900 to go");
    await settled();

    await page.route("**/v1/**", (route) => route.abort());
    await page.evaluate(() => dispatchEvent(new Event("visibilitychange")));
    await sees("Not up to date.");
    await sees("3,900 to go");
    await check("offline");
    await follow("Week");
    await sees("This could not be loaded");
    await check("part failed");
    await page.unrouteAll({ behavior: "wait" });
    await client.call("endSession", (await client.call("sessions")).sessions[0]);
    await page.evaluate(() => dispatchEvent(new Event("online")));
    await heading("You have been signed out");
    await check("session ended");
  });

  test("puts each destination's state in words, and retries, reconnects and removes", async () => {
    const { client } = await newUser();
    await walkToday(client);
    const { page, signIn, press, follow, sees, hears, dialog, check, focus } = await visitor();
    const row = (name) =>
      page
        .getByRole("listitem")
        .filter({ has: page.getByRole("heading", { name }) })
        .first();
    const states = async () => (await client.call("account")).destinations.map(({ state }) => state);
    await signIn(client);
    await follow("Destinations");
    await press("Add… Webhook");
    await dialog.getByLabel("Address").fill(stage.webhookUrl);
    await dialog.getByLabel("Secret").fill("short");
    await press("Add", dialog);
    await dialog.getByRole("alert").getByText("must be whsec_").waitFor();
    await check("dialog webhook");
    stage.webhook.fault = () => "serverError";
    await dialog.getByLabel("Secret").fill(stage.webhook.secret);
    await press("Add", dialog);
    await hears("The webhook is added.");
    await press("Connect… intervals.icu");
    await dialog.getByLabel("API key").fill("a-wrong-key");
    await check("dialog intervals");
    await press("Connect", dialog);
    await fetch((await client.call("connectGoogleFit")).url);
    await expect.poll(states, { timeout: 60_000 }).toEqual(["retrying", "parked", "ok"]);
    await page.evaluate(() => dispatchEvent(new Event("online")));
    await row(/Google Fit/)
      .getByText("Up to date")
      .waitFor();
    await row(/intervals.icu/)
      .getByText("It needs you before it can go on. 1 day of steps is waiting.")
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
    await hears("503");
    await press("Reconnect… intervals.icu");
    await dialog.getByLabel("API key").fill(stage.icu.apiKey);
    await press("Connect", dialog);
    await hears("intervals.icu is added.");
    stage.webhook.fault = () => undefined;
    await row(/Webhook at/)
      .getByRole("button", { name: /Retry now|Test/ })
      .click();
    await hears("It works");
    await relayed(client);
    expect(stage.webhook.days()).toEqual({ [TODAY]: 6100 });

    // Too brief and too rare to wait for, so these two are put in the Worker's answer.
    const account = await client.call("account");
    Object.assign(account.destinations[0], { backlogDays: 212 });
    Object.assign(account.destinations[1], { refusedSteps: 9500, problem: "Google Fit does not take the 9500 steps." });
    await page.route("**/v1/account", (route) => route.fulfill({ json: account }));
    await page.evaluate(() => dispatchEvent(new Event("online")));
    await sees("212 days of steps are waiting.");
    await sees("It has refused 9,500 steps.");
    await check("destinations sending");
    await page.unrouteAll({ behavior: "wait" });

    await press("Remove… Google Fit");
    await check("dialog remove");
    await page.keyboard.press("Escape");
    expect(await focus()).toBe("button Remove… Google Fit");
    await page.keyboard.press("Enter");
    await press("Remove", dialog);
    await hears("It is removed.");
    expect([await states(), await focus()]).toEqual([["ok", "ok"], expect.stringMatching(/^h[12] /)]);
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
    const { page, signIn, press, follow, heading, sees, hears, settled, dialog, check } = await visitor({
      size: "phone",
    });
    await signIn(client);
    await sees("3,900 to go");
    await settled();
    expect([await page.locator(".origins bdi").allTextContents(), await page.locator("img").count()]).toEqual([
      ["a ring", HOSTILE],
      0,
    ]);
    await check("hostile name");
    await follow("Sources");
    await press(`Leave out ${HOSTILE}`);
    await hears("It is left out of the totals.");
    expect((await client.today()).steps).toBe(5200);
    await page.locator(".origins").getByText("Not counted").waitFor();
    await check("sources");
    await press("Warning… for watch");
    await dialog.getByLabel("Warn after").selectOption("Never");
    await check("dialog quiet");
    await press("Save", dialog);
    await page.getByText("Quiet", { exact: true }).waitFor({ state: "detached" });
    await press("Delete… watch");
    await press("Delete for good");
    await hears("Deleted 1 interval.");

    await follow("Settings");
    await press("New token…");
    await dialog.getByLabel("Name").fill(HOSTILE);
    await dialog.getByLabel("Read").check();
    await check("dialog token");
    await press("Make token");
    const made = new SyncClient({ url: stage.worker.url, token: await dialog.locator("pre").innerText() });
    expect((await made.call("account")).scopes).toEqual(["upload", "read"]);
    await check("dialog secret");
    await press("Done");
    await page.getByRole("heading", { name: HOSTILE }).waitFor();
    await check("settings");
    await press(`Revoke… ${HOSTILE}`);
    await press("Revoke", dialog);
    await hears("The token is revoked.");
    await expect(made.today()).rejects.toMatchObject({ status: 401 });

    await press("Delete… some days");
    await dialog.getByLabel("From").fill(addDays(TODAY, -10));
    await dialog.getByLabel("To", { exact: true }).fill(addDays(TODAY, -1));
    await check("dialog delete days");
    await press("Delete for good");
    await hears("Deleted 1 interval.");
    expect((await client.call("sources")).sources.map(({ name }) => name)).toEqual([HOSTILE, "a ring"]);
    await page.getByLabel("Steps a day").fill("5000");
    await page.getByLabel("Time zone").selectOption("Asia/Tokyo");
    await press("Save");
    await hears("Saved.");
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

  test("offers a read-only browser no changes, and gives a page on another port nothing", async () => {
    const { client } = await newUser();
    const { page, signIn, follow, sees, check } = await visitor();
    await signIn(client, { readOnly: true });
    await follow("Settings");
    await sees("This browser may only look.");
    expect(await page.getByRole("button").allInnerTexts()).toEqual(["Sign out", "Download"]);
    await check("read only");
    await signIn(client);
    await sees("Welcome");

    // The same site, so the browser does send the cookie.
    const form = `<form method="post" enctype="text/plain" action="${stage.worker.url}/v1/tokens"><input name='{"scopes":["manage"],"name":"' value='"}'><button>Go</button></form>`;
    const neighbour = await servePages({ "/": { type: "text/html", body: form } });
    onTestFinished(() => neighbour.close());
    const other = await stage.context.newPage();
    await other.goto(neighbour.url);
    const [answer] = await Promise.all([other.waitForResponse("**/v1/tokens"), other.getByRole("button").click()]);
    expect([answer.status(), (await client.call("tokens")).tokens.length]).toEqual([403, 1]);
    await other.close();

    const policy = (await fetch(stage.worker.url)).headers.get("content-security-policy");
    expect(policy).toMatch(/^default-src 'none';.*frame-ancestors 'none'/);
    expect(policy).not.toMatch(/unsafe|\*|data:|http/);
  });
});
