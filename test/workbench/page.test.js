// One quick pass through every part of the workbench. page.long.test.js checks each part in detail.

import { describe, expect, test } from "vitest";
import { withoutChromium } from "../support/chromium.js";
import { SOON, useWorkbench } from "./open-page.js";

describe.skipIf(withoutChromium)("the workbench", () => {
  const open = useWorkbench();

  test("checks a file, decodes hex, talks to a simulated watch, plots it, and puts an ESP32 on Wi-Fi", async () => {
    const { page, policy, labelled, press, shows } = await open();
    expect(policy).not.toMatch(/'unsafe-(eval|inline)'/);
    await shows("No mistakes in 6 commands");

    await labelled("Command").selectOption("BATTERY");
    await labelled("Hex").fill("52");
    await page.getByRole("cell", { name: "82", exact: true }).waitFor(SOON);

    await press("Use a simulated device");
    await press("Listen and plot");
    await labelled("Pipeline").fill("rss");
    await labelled("Through the pipeline").waitFor(SOON);
    await press("Stop");
    await labelled("Command to send").selectOption("BATTERY");
    await press("Read");
    expect(await labelled("Reply").innerText()).toContain("64");

    await page.getByRole("link", { name: "ESP32 Wi-Fi" }).click();
    await page.getByRole("heading", { name: "Put an ESP32 on Wi-Fi" }).waitFor();
    await press("Use a simulated device");
    await page.getByRole("radio", { name: "HomeNet" }).check();
    await labelled("Password").fill("correct horse");
    await press("Join");
    await shows("The board has joined");
  });
});
