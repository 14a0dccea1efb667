// The dashboard's warnings before a change, in Chromium.

import { describe, expect, test } from "vitest";
import { spanOfDay, utcText } from "../../dist/sync/internal.js";
import { withoutChromium } from "../support/chromium.js";
import { newUser, startBrowserAndWorker, visitor } from "./harness.js";

startBrowserAndWorker();

async function openSettings() {
  const { client } = await newUser();
  await client.call("updateAccount", { zone: "UTC" });
  const { start, end } = spanOfDay("2025-06-04", "UTC");
  const total = { start: utcText(start), end: utcText(end), steps: 4800, observedAt: utcText(end) };
  await client.upload({ source: "csv", intervals: [total] });
  const browser = await visitor();
  await browser.signIn(client);
  await browser.follow("Settings");
  await browser.heading("Settings");
  return { client, ...browser };
}

describe.skipIf(withoutChromium)("Settings", () => {
  test("saves only what was edited, and asks before a zone moves steps", async () => {
    const { client, page, dialog, press, sees, seesToast, check } = await openSettings();
    await client.call("updateAccount", { zone: "Europe/Kyiv" });
    await page.getByLabel("Steps a day").fill("6000");
    await press("Save");
    await seesToast("Saved.");
    expect(await client.call("account")).toMatchObject({ goal: 6000, zone: "Europe/Kyiv" });
    expect(await page.getByLabel("Time zone").inputValue()).toBe("Europe/Kyiv");

    await client.call("updateAccount", { goal: 7000 });
    await page.getByLabel("Time zone").selectOption("Asia/Kolkata");
    await press("Save");
    await sees("The new zone moves 500 steps from 1 day");
    await check("dialog zone");
    expect((await client.call("account")).zone).toBe("Europe/Kyiv");
    await press("Change the zone");
    await dialog.waitFor({ state: "detached" });
    expect(await client.call("account")).toMatchObject({ goal: 7000, zone: "Asia/Kolkata" });
    await expect.poll(() => page.getByLabel("Steps a day").inputValue()).toBe("7000");
    expect(await page.getByRole("option", { name: "Europe/Kyiv" }).count()).toBe(1);
  });

  test("shows the days and steps that a deletion removes, before it asks", async () => {
    const { client, page, dialog, press, follow, sees, check } = await openSettings();
    await client.call("updateAccount", { zone: "Asia/Tokyo" });
    await press("Delete… some days");
    await dialog.getByLabel("From").fill("2025-06-04");
    await dialog.getByLabel("To", { exact: true }).fill("2025-06-04");
    await press("Show what will go");
    await sees("This deletes 4,800 steps on 2 days.");
    await sees("on other days than you chose");
    expect(await dialog.getByRole("cell").allInnerTexts()).toEqual(["3,000", "1,800"]);
    await check("dialog delete preview");
    await page.keyboard.press("Escape");
    await follow("Sources");
    await press("Delete… csv");
    await sees("This deletes 4,800 steps on 2 days.");
    expect((await client.call("sources")).sources).toHaveLength(1);
  });

  const DELETIONS = {
    "a source": async ({ follow, press }) => {
      await follow("Sources");
      await press("Delete… csv");
    },
    "some days": async ({ press, dialog }) => {
      await press("Delete… some days");
      for (const label of ["From", "To"]) await dialog.getByLabel(label, { exact: true }).fill("2025-06-04");
      await press("Show what will go");
    },
    "the account": async ({ press, dialog }) => {
      await press("Delete… the account");
      await dialog.getByLabel("Type “delete”").fill("delete");
    },
  };

  test.each(Object.keys(DELETIONS))("deleting %s waits for the preview, and works if that fails", async (what) => {
    const browser = await openSettings();
    const { page, dialog, press, sees, check } = browser;
    const deletions = [];
    page.on("request", (request) => request.method() === "DELETE" && deletions.push(request.url()));
    const held = [];
    await page.route("**/v1/previews/deletion*", (route) => void held.push(route));
    await DELETIONS[what](browser);
    const confirm = dialog.getByRole("button", { name: /^Delete (permanently|everything)$/ });
    await expect.poll(() => held.length, { timeout: 60_000 }).toBeGreaterThan(0);
    expect(await confirm.getAttribute("aria-disabled")).toBe("true");
    await confirm.press("Enter");
    await check(`dialog waits for ${what}`);

    await page.route("**/v1/previews/deletion*", (route) => route.abort());
    for (const route of held) await route.abort();
    await sees("You can still delete them.");
    await check(`dialog without a preview of ${what}`);
    expect(deletions).toEqual([]);
    if (what === "a source") {
      await page.unrouteAll();
      await press("Try again", dialog);
      await sees("This deletes 4,800 steps on 1 day.");
    }
    await confirm.click();
    await dialog.waitFor({ state: "detached" });
    expect(deletions).toHaveLength(1);
  });
});
