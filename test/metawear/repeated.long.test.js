// The seeded and exhaustive runs at their full size. "npm test" has a small run of each.

import { describe, expect, test } from "vitest";
import { compareWithHost } from "./support/equivalence.js";
import { checkRandomLinks, describeLinks } from "./support/link-model.js";
import { cutDownloads } from "./support/log-rig.js";
import { ORDERS } from "./support/paged-board.js";
import { cutAtEveryPacket } from "./support/paged-download.js";

test("random pipelines of every processor give the same on a board as on the host", async () => {
  expect((await compareWithHost(100)).types.size).toBe(17);
});

describeLinks([0, 0.0001, -0.004, -0.02]);

test("on random links, times rise, no sample is dropped, and times stay near the host's clock", () =>
  checkRandomLinks(60));

test("a download that is cut at any packet continues with nothing lost or doubled", async () => {
  const cuts = await cutDownloads(1);
  expect(cuts.all).toBeGreaterThan(50);
  expect(cuts.unconfirmed).toBe(6);
  expect(cuts.midSample).toBeGreaterThan(10);
});

describe.each(Object.keys(ORDERS))("a download, given %s,", (order) => {
  test.each([false, true])("loses and doubles nothing when cut at any packet (by a reset: %s)", (resets) =>
    cutAtEveryPacket(order, resets),
  );
});
