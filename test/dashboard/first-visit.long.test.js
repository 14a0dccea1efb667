// The dashboard in Chromium, against the deployed bundle on workerd. browser.long.test.js covers each section in depth.

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { withoutChromium } from "../support/chromium.js";
import { relayed } from "../support/served.js";
import { hours, newUser, shared, startBrowserAndWorker, TODAY, visitor, walkToday } from "./harness.js";

const rowsOf = async (table) =>
  (await table.locator("tbody tr").allInnerTexts()).map((row) => row.replace(/\s+/g, " ").trim());

startBrowserAndWorker();

describe.skipIf(withoutChromium)("the dashboard", () => {
  test("goes from a link, through a first visit and Google's consent, to an export", async () => {
    const { client } = await newUser();
    const { page, press, follow, heading, sees, seesToast, dialog, check, focus } = await visitor();
    const files = new Map();
    page.on("response", (response) => {
      if (!response.url().includes("/v1/") && response.ok())
        files.set(new URL(response.url()).pathname, response.body());
    });
    await page.goto(shared.worker.url);
    await heading("Your steps live here");
    await check("signed out");
    await page.evaluate(() => document.fonts.ready.then(() => {}));
    const sizes = await Promise.all([...files.values()].map(async (body) => gzipSync(await body).length));
    expect([...files.keys()]).toEqual(expect.arrayContaining(["/", "/dashboard.js", "/dashboard.css", "/base.css"]));
    expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(150_000);
    page.removeAllListeners("response");

    // Opening the link, as a preview would, does not use it up.
    const { url } = await client.call("createSignInLink");
    await page.goto(url);
    await heading("Sign in to see your steps");
    expect(page.url()).toBe(`${shared.worker.url}/`);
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
    // Both numbers need days from before the calendar's year.
    await sees("10,000 steps a day");
    await sees("2 days at the goal");
    await client.call("deleteSource", { source: "import" });
    await page.goBack();

    await walkToday(client);
    await page.evaluate(() => dispatchEvent(new Event("online")));
    await sees("3,900 to go");
    expect(await rowsOf(page.locator(".breakdown"))).toEqual(["a ring 4,300 900", "phone 1,800 1,800"]);

    await follow("Sources");
    await press("Leave out phone");
    await seesToast("It is left out of the totals.");
    expect((await client.today()).steps).toBe(5200);
    await press("Count again phone");
    await seesToast("It is counted again.");

    await follow("Destinations");
    await sees("None yet");
    await check("no destinations");
    shared.google.oauth.consent = "deny";
    await press("Connect… Google Fit");
    await check("dialog google");
    await press("Continue to Google");
    await sees("Permission was not given.");
    await check("consent denied");
    shared.google.oauth.consent = "grant";
    await press("Connect… Google Fit");
    await dialog.getByLabel("Send my whole history too").check();
    await press("Continue to Google");
    await seesToast("Google Fit is connected.");
    expect(page.url()).toBe(`${shared.worker.url}/#/destinations`);
    await relayed(client);
    expect(shared.google.total()).toBe(6100);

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
    await press("Continue, still signed in");
    await follow("Settings");
    await press("Sign out");
    await heading("You are signed out");
    expect([(await client.call("sessions")).sessions, await shared.context.cookies()]).toEqual([[], []]);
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
});
