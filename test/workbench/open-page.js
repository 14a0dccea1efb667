import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchChromium } from "../support/chromium.js";
import { scratchWorker } from "../support/local-worker.js";

export const SOON = { timeout: 60_000 };

/** Starts the Worker and the browser for the enclosing suite. Returns the function that opens a page. */
export function useWorkbench() {
  let worker;
  let browser;
  beforeAll(async () => {
    [worker, browser] = await Promise.all([scratchWorker({}), launchChromium()]);
  });
  afterAll(async () => {
    await Promise.all([browser?.close(), worker?.close()]);
  });

  /** The test fails on any error in the console, which is where a breach of the policy is reported. */
  return async function open({ script = "delete Navigator.prototype.bluetooth", ...options } = {}) {
    const page = await browser.newPage(options);
    const errors = [];
    page.on("pageerror", ({ message }) => errors.push(message));
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    onTestFinished(async () => {
      await page.close();
      expect(errors).toEqual([]);
    });
    await page.addInitScript(script);
    const response = await page.goto(`${worker.url}/workbench`);
    const labelled = (name) => page.getByLabel(name, { exact: true }).filter({ visible: true });
    const press = (name) => page.getByRole("button", { name, exact: true }).click();
    const shows = (text) => page.getByText(text).filter({ visible: true }).first().waitFor(SOON);
    const drop = (bytes) =>
      page.locator(".cm-content").evaluate(
        (editor, bytes) => {
          const dataTransfer = new DataTransfer();
          dataTransfer.items.add(new File([Uint8Array.from(bytes)], "file.json"));
          editor.dispatchEvent(
            new DragEvent("drop", { dataTransfer, bubbles: true, composed: true, cancelable: true }),
          );
        },
        [...bytes],
      );
    return { page, policy: response.headers()["content-security-policy"], labelled, press, shows, drop };
  };
}
