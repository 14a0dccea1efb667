import { expect, test } from "vitest";
import { GattLink } from "../../dist/devices/internal.js";
import { ECHO_CHANNELS, services } from "../links/echo.js";
import { outcomes, pass, track, useVirtualClock } from "./harness.js";

useVirtualClock();

/** A stack whose operations end only when the test says. */
function stalling() {
  const calls = [];
  const stall = (name) => () => new Promise((finish) => calls.push({ name, finish }));
  const client = { maxWriteBytes: 20, services: services(), read: stall("read"), write: stall("write") };
  const link = new GattLink({
    ...client,
    setReporting: (_, reporting) => stall(reporting)(),
    disconnect: async () => calls.push({ name: "disconnect" }),
  });
  return { link, calls, names: () => calls.map(({ name }) => name) };
}

test("an operation that misses its deadline drops the link, so that a late answer cannot reach the next one", async () => {
  const { link, names } = stalling();
  const reads = [1, 2].map(() => track(link.read(ECHO_CHANNELS.readFrom, {})));
  await pass(30_000);
  expect([outcomes(reads), names()]).toEqual([
    ["TIMEOUT", "LINK_LOST"],
    ["read", "disconnect"],
  ]);
  expect(await link.closed).toMatchObject({ code: "TIMEOUT" });
});

test("a cancelled operation blocks the queue until it ends, and a cancelled subscription is undone", async () => {
  const { link, calls, names } = stalling();
  const cancel = new AbortController();
  const subscribing = track(link.subscribe(ECHO_CHANNELS.hearOn, () => {}, { signal: cancel.signal }));
  track(link.read(ECHO_CHANNELS.readFrom, {}));
  cancel.abort();
  await pass(1000);
  expect([subscribing.outcome, names()]).toEqual(["ABORTED", ["notify"]]);
  for (const index of [0, 1, 2]) {
    calls[index].finish();
    await pass();
  }
  expect(names()).toEqual(["notify", "read", "off"]);
});
