// One Worker on workerd and one Chromium for a whole file, and a visitor who watches for what must never happen.
//
// With SCREENSHOTS=FOLDER, every state that is checked is also checked and saved at both sizes, light and dark.

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished } from "vitest";
import { startServing } from "../../dist/host/serve/index.js";
import { GoogleStandIn, IntervalsIcuStandIn, WebhookStandIn } from "../../dist/simulators/services/index.js";
import { SyncClient } from "../../dist/sync/index.js";
import { expectAccessible } from "../support/axe.js";
import { launchChromium, withoutChromium } from "../support/chromium.js";

const SIZES = { desktop: { width: 1180, height: 760 }, phone: { width: 375, height: 740 } };

/** Where it is now past noon and before eight, so that today has hours behind it and no test meets midnight. */
const AHEAD_HOURS = Math.max(-12, Math.min(14, 17 - new Date().getUTCHours()));
export const ZONE = `Etc/GMT${AHEAD_HOURS > 0 ? "-" : "+"}${Math.abs(AHEAD_HOURS)}`;

export const stage = { google: new GoogleStandIn(), webhook: new WebhookStandIn(), icu: new IntervalsIcuStandIn() };

export function setStage() {
  beforeAll(async () => {
    if (withoutChromium) return;
    const folder = mkdtempSync(join(tmpdir(), "stepwire-test-"));
    const servers = await Promise.all([stage.google, stage.webhook, stage.icu].map((standIn) => standIn.listen()));
    // Under another name, so that coming back from it is as cross-site as coming back from Google.
    stage.googleUrl = servers[0].url.replace("127.0.0.1", "localhost");
    stage.webhookUrl = servers[1].url;
    const variables = {
      ...stage.google.variables(stage.googleUrl),
      INTERVALS_ICU_BASE_URL: servers[2].url,
      ALLOW_PRIVATE_DESTINATIONS: "true",
      SIMULATED: "Made-up steps, and a stand-in for Google Fit.",
    };
    [stage.worker, stage.browser] = await Promise.all([
      startServing({ folder, zone: ZONE, variables }),
      launchChromium(),
    ]);
    stage.context = await stage.browser.newContext({
      locale: "en-US",
      reducedMotion: "reduce",
      viewport: SIZES.desktop,
    });
    stage.context.setDefaultTimeout(60_000);
    return async () => {
      await Promise.all([stage.browser, stage.worker, ...servers].map((part) => part.close()));
      rmSync(folder, { recursive: true });
    };
  });
}

export async function newUser() {
  const { url, adminToken } = stage.worker;
  const { token } = await new SyncClient({ url, token: adminToken }).call("createUser", { zone: ZONE });
  return { token, client: new SyncClient({ url, token }) };
}

const overflows = () => document.documentElement.scrollWidth > innerWidth;

async function saveEveryLook(page, state) {
  const viewport = page.viewportSize();
  const isDialog = (await page.getByRole("dialog").count()) > 0;
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    for (const [size, { width, height }] of Object.entries(SIZES)) {
      await page.setViewportSize({ width, height });
      expect(await page.evaluate(overflows), `${state} overflows on a ${size}`).toBe(false);
      if (!isDialog)
        await page.setViewportSize({ width, height: await page.evaluate(() => document.body.scrollHeight) });
      await expectAccessible(page, `${state}, ${size}, ${colorScheme}`);
      const path = join(process.env.SCREENSHOTS, `${state.replaceAll(" ", "-")}.${size}.${colorScheme}.png`);
      await page.screenshot({ path, caret: "initial" });
    }
  }
  await page.setViewportSize(viewport);
}

/** A page with no cookie. The test fails if it breaks its policy, throws, or asks anything of another origin. */
export async function visitor({ size = "desktop", colorScheme = "light" } = {}) {
  await stage.context.clearCookies();
  // The same tab throughout, since a new one costs more than most of these tests.
  stage.page ??= await stage.context.newPage();
  const { page } = stage;
  await Promise.all([page.setViewportSize(SIZES[size]), page.emulateMedia({ colorScheme })]);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on(
    "console",
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && faults.push(message.text()),
  );
  page.on("request", (request) => {
    const { origin } = new URL(request.url());
    const isConsent = origin === stage.googleUrl && request.isNavigationRequest();
    if (origin !== stage.worker.url && !isConsent) faults.push(request.url());
  });
  onTestFinished(async () => {
    await page.unrouteAll();
    await page.goto("about:blank");
    for (const event of ["pageerror", "console", "request"]) page.removeAllListeners(event);
    expect(faults).toEqual([]);
  });
  const press = (name, within = page) => within.getByRole("button", { name, exact: true }).click();
  const heading = (name) => page.getByRole("heading", { name, exact: true, level: 1 }).waitFor();
  return {
    page,
    press,
    heading,
    dialog: page.getByRole("dialog"),
    sees: (text) => page.getByText(text).first().waitFor(),
    hears: (text) => page.getByRole("status").getByText(text).waitFor(),
    follow: (name) => page.getByRole("link", { name, exact: true }).first().click(),
    focus: () => page.evaluate(() => `${document.activeElement.localName} ${document.activeElement.textContent}`),
    settled: () => page.locator(".skeleton, [aria-busy=true]").first().waitFor({ state: "detached" }),
    async signIn(client, input) {
      await page.goto((await client.call("createSignInLink", input)).url);
      await press("Sign in");
    },
    async check(state) {
      await expectAccessible(page, state);
      expect(await page.evaluate(overflows), `${state} overflows`).toBe(false);
      if (process.env.SCREENSHOTS) await saveEveryLook(page, state);
    },
  };
}
