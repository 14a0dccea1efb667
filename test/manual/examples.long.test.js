// Every example of every page, run as its reader would: each page in a new folder, as a new user of a real Worker.

import { afterAll, beforeAll, test } from "vitest";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { SyncClient } from "../../dist/sync/index.js";
import { scratchFolder } from "../support/cli.js";
import { hasExamples, PAGES, runExamples } from "../support/docs.js";
import { scratchWorker } from "../support/local-worker.js";
import { servicesOfFile, virtualRadio } from "../support/virtual-radio/index.js";

const ADMIN_TOKEN = "the-admin-token-of-the-manual";
let worker;

beforeAll(async () => {
  worker = await scratchWorker({ ADMIN_TOKEN, SECRET_KEY: "the-secret-key-of-the-manual" });
});

afterAll(async () => {
  await worker?.close();
});

// No account has steps while a page's webhook exists, so nothing is sent to its address.
test.each(PAGES.filter(hasExamples))("the examples of %s run as shown", async (page) => {
  const { url } = worker;
  const { token } = await new SyncClient({ url, token: ADMIN_TOKEN }).call("createUser", { zone: "UTC" });
  if (page === "docs/bluetooth.md") {
    const ring = { name: "R02_A1B2", device: new SimulatedRing(), services: servicesOfFile("colmi-r02") };
    await (await virtualRadio()).add(ring);
  }
  const home = scratchFolder();
  await runExamples(page, { STEPWIRE_URL: url, STEPWIRE_TOKEN: token, TZ: "UTC", HOME: home, XDG_DATA_HOME: home });
});
