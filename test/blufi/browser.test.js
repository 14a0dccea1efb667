import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { launchChromium, servePages, withoutChromium } from "../support/chromium.js";
import { BLUFI_GATT, HOME } from "./harness.js";

const PAGE = `
  import "../links/web-page.js";
  import * as blufi from "../../dist/devices/blufi/index.js";
  Object.assign(globalThis, { blufi });
`;

test.skipIf(withoutChromium)("a page provisions a board over Web Bluetooth", async () => {
  const stdin = { contents: PAGE, resolveDir: fileURLToPath(new URL(".", import.meta.url)) };
  const { outputFiles } = await build({ stdin, bundle: true, format: "esm", write: false, ignoreAnnotations: true });
  const site = await servePages({
    "/": {
      type: "text/html",
      body: '<!doctype html><meta charset="utf-8"><script type="module" src="/page.js"></script>',
    },
    "/page.js": { type: "text/javascript", body: outputFiles[0].text },
  });
  const browser = await launchChromium();
  onTestFinished(() => browser.close().then(() => site.close()));
  const page = await browser.newPage();
  await page.goto(site.url);
  const outcome = await page.evaluate(
    async ({ services, settings }) => {
      const device = standIn(new testing.SimulatedEsp32({ stepMs: 1 }), services);
      const link = await web.requestLink({ services: [blufi.BLUFI_SERVICE] });
      const esp = await blufi.BlufiClient.connect(link.connect);
      const { state } = await esp.provision(settings);
      await esp.close();
      return { state, scheme: esp.scheme, filters: device.options.filters, connected: device.gatt.connected };
    },
    { services: BLUFI_GATT, settings: HOME },
  );
  expect(outcome).toEqual({
    state: "joined",
    scheme: 2,
    filters: [{ services: [BLUFI_GATT[0].uuid] }],
    connected: false,
  });
});
