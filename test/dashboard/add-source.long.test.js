// A new user's way from an empty Worker to today's steps. The phones' apps are simulated: each push is made from the
// settings that the page shows, and from nothing else.

import jsQR from "jsqr";
import { describe, expect, test } from "vitest";
import { HOUR_MS, offsetMsAt, offsetText, startOfDay, utcText } from "../../dist/sync/internal.js";
import { withoutChromium } from "../support/chromium.js";
import { run, scratchFolder } from "../support/cli.js";
import { ADMIN_TOKEN, emptyWorker, newUser, shared, startBrowserAndWorker, TODAY, visitor, ZONE } from "./harness.js";

startBrowserAndWorker();

const OFFSET = offsetText(offsetMsAt(Date.now(), ZONE));

/** Makes the first account of an empty Worker. */
async function newcomer(size, variables) {
  const workerUrl = await emptyWorker(variables);
  const browser = await visitor({ size, workerUrl });
  await browser.page.goto(workerUrl);
  await browser.page.getByLabel("Admin token").fill(ADMIN_TOKEN);
  await browser.press("Create my ledger");
  await browser.heading("Welcome");
  return { ...browser, workerUrl };
}

/** A user of the shared Worker, on one of the pages. */
async function userAt(path) {
  const { client } = await newUser();
  const browser = await visitor();
  await browser.signIn(client);
  await browser.heading("Welcome");
  await browser.page.goto(`${shared.worker.url}/#/${path}`);
  const tokens = async () => (await client.call("tokens")).tokens.slice(1).map(({ name, scopes }) => [name, ...scopes]);
  return { ...browser, client, tokens };
}

async function post(url, headers, body) {
  return (await fetch(url, { method: "POST", headers, body })).status;
}

/** Resolves to a function that pushes a body as an app with the page's settings would. */
async function appOf({ setting }) {
  const [url, header, value] = await Promise.all(["URL", "Header name", "Header value"].map(setting));
  return (body) => post(url, { [header]: value }, JSON.stringify(body));
}

const optionOf = ({ page }, name) => page.locator(".options > div", { hasText: name }).locator("dd").innerText();

function exportBody(stepsByTime) {
  const data = Object.entries(stepsByTime).map(([time, qty]) => ({
    date: `${TODAY} ${time}:00 ${OFFSET.replace(":", "")}`,
    qty,
  }));
  return { data: { metrics: [{ name: "step_count", units: "count", data }] } };
}

function webhookBody(count, more) {
  const startMs = startOfDay(TODAY, ZONE);
  const row = { count, start_time: utcText(startMs), end_time: utcText(startMs + 11 * HOUR_MS), ...more };
  return { timestamp: utcText(Date.now()), steps: [row] };
}

/** Reads the code from the screen's pixels, as a camera would. */
async function scan({ page }) {
  const png = await page.getByRole("img", { name: "QR code" }).screenshot();
  const { data, width, height } = await page.evaluate(
    async (bytes) => {
      const image = await createImageBitmap(new Blob([Uint8Array.from(bytes)]));
      const { width, height } = image;
      const canvas = new OffscreenCanvas(width, height).getContext("2d");
      canvas.drawImage(image, 0, 0);
      return { data: canvas.getImageData(0, 0, width, height).data, width, height };
    },
    [...png],
  );
  return jsQR(Uint8ClampedArray.from(data), width, height, { inversionAttempts: "dontInvert" }).data;
}

const storedKeys = ({ page }) => page.evaluate(() => Object.keys(localStorage));

describe.skipIf(withoutChromium)("adding a source", () => {
  test("an iPhone alone goes from an empty Worker to today's steps", async () => {
    const phone = await newcomer("phone");
    const { page, follow, press, heading, sees, check, setting } = phone;
    await check("welcome");
    await follow(/^An iPhone/);
    await heading("An iPhone");
    await sees("A phone cannot reach this address.");
    expect(await page.getByRole("button", { name: "QR code" }).count()).toBe(0);
    await press("Show the settings");
    const push = await appOf(phone);
    const header = await setting("Header value");
    expect(await setting("URL")).toContain(`grouping=${(await optionOf(phone, "Time Grouping")).toLowerCase()}`);
    await sees("Waiting for the first steps");
    await check("iphone waiting");

    // The phone closes the page while the other app is in front, and that app still groups by the minute.
    await page.goto("about:blank");
    expect(await push(exportBody({ "07:01": 40, "07:02": 55 }))).toBe(422);
    await page.goBack();
    await sees("A push was refused");
    await sees(/grouping/i);
    expect(await setting("Header value")).toBe(header);
    await check("iphone refused");

    expect(await push(exportBody({ "07:00": 1200.4, "09:00": 3009.6 }))).toBe(200);
    await sees("Your ledger has 4,210 steps today.");
    await check("iphone arrived");
    expect(await storedKeys(phone)).toEqual([]);
    await follow("See my steps");
    await sees("5,790 to go");
  });

  test("a desktop hands over to an Android phone by QR code, and both see the steps arrive", async () => {
    const desktop = await newcomer("desktop");
    await desktop.page.emulateMedia({ colorScheme: "dark" });
    await desktop.follow("Sources");
    await desktop.follow("Add a source");
    await desktop.heading("Add a source");
    await desktop.check("add a source");
    await desktop.follow(/^An Android phone/);
    const scripts = [];
    desktop.page.on("request", (request) => request.resourceType() === "script" && scripts.push(request.url()));
    await desktop.press("Show a QR code");
    const link = await scan(desktop);
    expect(scripts, "the encoder is loaded only now").not.toEqual([]);
    await desktop.check("qr code");

    const phone = await visitor({ size: "phone", workerUrl: desktop.workerUrl });
    await phone.page.goto(link);
    await phone.press("Sign in");
    await phone.heading("An Android phone");
    expect(phone.page.url()).toBe(`${desktop.workerUrl}/#/add/android`);
    await phone.press("Show the settings");
    const push = await appOf(phone);
    expect(await push({ ...webhookBody(8432), test: true })).toBe(200);
    expect(await push({ timestamp: utcText(Date.now()) })).toBe(200);
    await phone.sees("has sent no steps yet");
    await phone.check("android without steps");
    expect(await push(webhookBody(6400))).toBe(200);
    for (const { sees, follow } of [phone, desktop]) {
      await sees("Your ledger has 6,400 steps today.");
      await follow("See my steps");
      await sees("3,600 to go");
    }
  });

  test("looking around makes no token, and starting again leaves none behind", async () => {
    const browser = await userAt("add");
    const { page, follow, press, sees, seesToast, settled, check, tokens, client, setting } = browser;
    for (const kind of ["An iPhone", "An Android phone", "A Fitbit", "A band or ring", "A Raspberry Pi"]) {
      await follow(new RegExp(`^${kind}`));
      await expect.poll(browser.focus).toBe(`h1 ${kind}`);
      await settled();
      await check(kind);
      await follow("Add a source");
    }
    expect(await tokens()).toEqual([]);

    await follow(/^An Android phone/);
    await press("Show the settings");
    const first = await appOf(browser);
    await page.evaluate(() => localStorage.clear());
    await page.reload();
    await sees("it cannot be shown again");
    await check("replace token");
    await press("Replace the token");
    await setting("URL");
    expect(await tokens()).toEqual([["HC Webhook: android", "upload"]]);
    expect(await first(webhookBody(100))).toBe(401);
    await press("Cancel and revoke the token");
    await seesToast("The token is revoked.");
    expect([await tokens(), await storedKeys(browser)]).toEqual([[], []]);

    // Settings whose token was revoked elsewhere are not offered again.
    await press("Show the settings");
    await setting("URL");
    await client.call("revokeToken", (await client.call("tokens")).tokens[1]);
    await page.reload();
    await press("Show the settings");
    await setting("URL");
    await follow("Settings");
    await press("Sign out");
    await browser.heading("You are signed out");
    await expect.poll(() => storedKeys(browser)).toEqual([]);
  });

  test("a second phone gets its own name, and the first one's pushes are not taken for it", async () => {
    const browser = await userAt("add/android");
    const { page, press, sees, client } = browser;
    await press("Show the settings");
    const first = await appOf(browser);
    await first(webhookBody(900, { metadata: { data_origin: "com.example.app" } }));
    await sees("Your ledger has 900 steps today.");
    await page.reload();
    const name = page.getByLabel("A name for this source");
    expect(await name.inputValue()).toBe("android-2");
    await name.fill("work & <i>play</i>");
    await press("Show the settings");
    const second = await appOf(browser);
    await first(webhookBody(1000, { metadata: { data_origin: "com.example.app" } }));
    expect(await first({ steps: "many" })).toBe(422);
    await page.reload();
    await browser.setting("URL");
    await page.waitForResponse("**/v1/sources");
    expect(await page.locator(".arrival").innerText()).toMatch(/^Waiting(?![\s\S]*refused)/);
    await second(webhookBody(2000));
    await sees("work & <i>play</i> is connected.");
    expect((await client.today()).steps).toBe(2000);
  });

  test("Shortcuts", async () => {
    const browser = await userAt("add/iphone");
    await browser.follow("Shortcuts");
    await browser.sees("Set up Shortcuts");
    await browser.press("Show the settings");
    const push = await appOf(browser);
    await browser.check("shortcuts");
    expect(await push({ [await optionOf(browser, "Key")]: `${TODAY} 7300` })).toBe(200);
    await browser.sees("Your ledger has 7,300 steps today.");
  });

  test("Home Assistant", async () => {
    const { page, press, sees, check } = await userAt("add/home-assistant");
    await press("Show the settings");
    const yaml = await page.locator("pre").innerText();
    await check("home assistant");
    const valueAt = (key) => new RegExp(`^ +${key}: '?(.*?)'?$`, "m").exec(yaml)[1];
    const lastChanged = utcText(Date.now()).replace("T", " ").replace("Z", "000+00:00");
    const body = valueAt("payload")
      .replace(/{{ \S+\.state }}/, "5120")
      .replace(/{{ \S+\.last_changed }}/, lastChanged);
    expect(await post(valueAt("url"), { authorization: valueAt("authorization") }, body)).toBe(200);
    await sees("Your ledger has 5,120 steps today.");
  });

  test("a Pi, with the real command and a simulated ring", async () => {
    const { page, follow, press, sees, check, setting, tokens } = await userAt("add/wearable");
    expect(await page.getByRole("link", { name: "Sync from this browser" }).getAttribute("href")).toBe("#/sync");
    await follow(/Raspberry Pi/);
    await press("Show the settings");
    const input = await setting("Token");
    await check("pi");
    const data = ["--data", scratchFolder()];
    const [, ...login] = (await page.locator(".command .line").first().innerText()).split(" ");
    expect(await run([...login, ...data], { input })).toMatchObject({ code: 0 });
    const ring = ["--protocol", "colmi-r02", "--link", "sim:colmi-r02", "--source", "my ring", "--once"];
    expect(await run(["agent", ...ring, ...data])).toMatchObject({ code: 0 });
    await sees("my ring is connected. Your ledger");
    expect(await tokens()).toEqual([["Agent: pi", "upload"]]);
  });

  test("a Fitbit leads to Google's consent, and mentions the import", async () => {
    const { press, sees, seesToast, client } = await userAt("add/fitbit");
    await sees("import Fitbit’s own export");
    await press("Connect Google Health");
    await seesToast("Google Health is connected.");
    expect((await client.call("account")).googleHealth).toBeDefined();
  });

  test("Settings signs a phone in", async () => {
    const desktop = await userAt("settings");
    await desktop.press("Show a QR code");
    const phone = await visitor({ size: "phone", workerUrl: shared.worker.url });
    await phone.page.goto(await scan(desktop));
    await desktop.check("settings qr code");
    await phone.press("Sign in");
    await phone.heading("Welcome");
    expect((await desktop.client.call("sessions")).sessions).toHaveLength(2);
  });

  // These addresses are only read from the page. Nothing is sent to them.
  test.each([
    ["https://steps.example.com", []],
    ["http://pi.local:8787", [expect.stringMatching(/may not reach.*your own network.*not encrypted/s)]],
  ])("with PUBLIC_URL %s, the settings and the warning are for that address", async (publicUrl, warnings) => {
    const { page, follow, press, setting } = await newcomer("desktop", { PUBLIC_URL: publicUrl });
    await follow(/^An Android phone/);
    await press("Show the settings");
    expect(await setting("URL")).toBe(`${publicUrl}/v1/feeds/health-connect-webhook?source=android`);
    expect(await page.locator(".notice.warning").allInnerTexts()).toEqual(warnings);
  });
});
