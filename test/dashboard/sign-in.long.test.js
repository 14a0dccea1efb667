// The sign-in page's advice, followed to the letter with the real command.

import { describe, expect, test } from "vitest";
import { withoutChromium } from "../support/chromium.js";
import { run, scratchFolder } from "../support/cli.js";
import { ADMIN_TOKEN, newUser, startBrowserAndWorker, visitor } from "./harness.js";

startBrowserAndWorker();

/** Runs the commands that the page shows. Each reads what the one before it printed, and the last prints a link. */
async function followAdvice({ page, press, heading }) {
  const data = scratchFolder();
  let input = ADMIN_TOKEN;
  for (const line of await page.locator(".command .line").allTextContents()) {
    const { code, stdout, stderr } = await run([...line.split(" ").slice(1), "--data", data], { input });
    expect(code, stderr).toBe(0);
    input = stdout;
  }
  await page.goto(input.trim());
  await press("Sign in");
  await heading("Welcome");
}

describe.skipIf(withoutChromium)("the sign-in page's commands work", () => {
  test("after the only token is revoked", async () => {
    const { client } = await newUser();
    const browser = await visitor();
    const { page, signIn, follow, press, dialog, sees, check } = browser;
    await signIn(client);
    await follow("Settings");
    await press("Revoke… owner");
    await press("Revoke", dialog);
    await sees("no token left");
    await page.reload();
    await sees("no token left");
    await check("no token");
    await followAdvice(browser);
  });

  test("after the account is deleted elsewhere", async () => {
    const { client } = await newUser();
    const browser = await visitor();
    await browser.signIn(client);
    await browser.heading("Welcome");
    await client.call("deleteAccount");
    await browser.page.reload();
    await browser.heading("Your account is deleted");
    await browser.check("deleted elsewhere");
    await followAdvice(browser);
  });
});
