// Connecting Google Health on the dashboard, in Chromium and against the stand-in.

import { describe, expect, test } from "vitest";
import { withoutChromium } from "../support/chromium.js";
import { HOUR } from "../support/virtual-clock.js";
import { newUser, shared, startBrowserAndWorker, visitor } from "./harness.js";

startBrowserAndWorker();

async function onFitbitPage() {
  const { client } = await newUser();
  const visit = await visitor({ size: "phone" });
  await visit.signIn(client);
  await visit.page.getByRole("navigation").waitFor();
  await visit.page.goto(`${shared.worker.url}/#/add/fitbit`);
  return { client, ...visit };
}

describe.skipIf(withoutChromium)("Google Health", () => {
  test("a refusal is shown in Google's words; then it connects, stops, reconnects and disconnects", async () => {
    const { health, oauth } = shared.google;
    health.setMinutes(Math.floor(Date.now() / HOUR) * HOUR - HOUR, [100, 20]);
    const { client, page, press, sees, seesToast, follow, dialog, check, settled } = await onFitbitPage();
    const reloadWhen = async (facts) => {
      await expect
        .poll(async () => (await client.call("account")).googleHealth, { timeout: 60_000 })
        .toMatchObject(facts);
      await page.reload();
    };
    await sees("only steps are read");
    await settled();
    await check("Google Health, not connected");
    health.isEnabled = false;
    await press("Connect Google Health");
    await page.getByRole("alert").getByText("Google Health API has not been used").waitFor();
    await check("Google Health, refused");

    health.isEnabled = true;
    await follow("Try again");
    await press("Connect Google Health");
    await seesToast("Google Health is connected.");
    await sees("History is read back to");
    await settled();
    await check("Google Health, reading history");

    oauth.revokeGrants();
    await client.call("pullGoogleHealth");
    await follow("Steps");
    await reloadWhen({ state: "parked" });
    await sees("Reading Google Health has stopped.");
    await follow("See sources");
    await sees("Google's permission has expired or been revoked. Connect it again; nothing has been lost.");
    await settled();
    await check("Google Health, stopped");
    await press("Reconnect Google Health");
    await seesToast("Google Health is connected.");

    await press("Disconnect… Google Health");
    await press("Disconnect", dialog);
    await seesToast("Google Health is disconnected.");
    expect(await page.getByRole("heading", { name: "Google Health", level: 2 }).count()).toBe(0);
    expect((await client.call("sources")).sources).toMatchObject([{ name: "google-health" }]);
  });

  test("without a Google client, the page says what to set up", async () => {
    const { page, sees, check } = await onFitbitPage();
    await page.route("**/v1/sources/google-health", async (route) =>
      route.fulfill({
        json: { hasClient: false, redirectUri: "https://worker.example/v1/destinations/google-fit/callback" },
      }),
    );
    await page.reload();
    await sees("This Worker has no Google client yet.");
    await sees("https://worker.example/v1/destinations/google-fit/callback");
    expect(await page.getByRole("button", { name: "Connect Google Health" }).count()).toBe(0);
    await check("Google Health, no client");
  });
});
