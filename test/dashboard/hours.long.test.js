// How the chart of one day names its hours, in Chromium.

import { describe, expect, test } from "vitest";
import { HOUR_MS, spanOfDay, utcText } from "../../dist/sync/internal.js";
import { withoutChromium } from "../support/chromium.js";
import { newUser, shared, startBrowserAndWorker, visitor } from "./harness.js";

startBrowserAndWorker();

/** Opens a day that starts with `count` intervals of `hours` hours and 600 steps each. */
async function openDay(zone, date, { count, hours }) {
  const { client } = await newUser();
  await client.call("updateAccount", { zone });
  const { start } = spanOfDay(date, zone);
  const intervals = Array.from({ length: count }, (_, index) => {
    const [from, to] = [index, index + 1].map((edge) => utcText(start + edge * hours * HOUR_MS));
    return { start: from, end: to, steps: 600, observedAt: to };
  });
  await client.upload({ source: "ring", intervals });
  const browser = await visitor();
  await browser.signIn(client);
  await browser.sees("Your latest steps are from");
  await browser.page.goto(`${shared.worker.url}/#/day/${date}`);
  await browser.sees(`of 10,000`);
  await browser.page.getByText("Your latest steps are from").waitFor({ state: "detached" });
  await browser.settled();
  return browser;
}

describe.skipIf(withoutChromium)("the hours of a day", () => {
  test.each([
    ["America/New_York", "2025-11-02", "1 AM to 2 AM"],
    ["America/Havana", "2025-11-02", "12 AM to 1 AM"],
    ["America/Santiago", "2025-04-05", "11 PM to 12 AM"],
  ])("in %s on %s, the hour %s comes twice, and equal hours are not called a total", async (zone, date, hour) => {
    const { page, check } = await openDay(zone, date, { count: 4, hours: 1 });
    const labels = await page.locator("th[scope=row]").allTextContents();
    expect(labels.filter((label) => label.endsWith(" time"))).toEqual([`${hour}, first time`, `${hour}, second time`]);
    expect(await page.getByText("A total, spread over its hours").count()).toBe(0);
    await check(`repeated hour in ${zone.split("/")[1]}`);
  });

  test("a day's total is called one", async () => {
    const { sees, check } = await openDay("Europe/Kyiv", "2025-06-04", { count: 1, hours: 24 });
    await sees("A total, spread over its hours");
    await check("daily total");
  });
});
