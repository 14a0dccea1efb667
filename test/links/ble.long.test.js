// The tests of ble: links that wait for real pauses and restarts.

import { expect, onTestFinished, test, vi } from "vitest";
import { Device } from "../../dist/devices/index.js";
import { openLink, scan } from "../../dist/host/index.js";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { bundled } from "../codec/support/protocols.js";
import { virtualRadio } from "../support/virtual-radio/index.js";

import { addEcho, addRing, firstOf, open, until } from "./ble-helpers.js";

test("five devices connect at once, during a scan, and each gives its own replies", async () => {
  const radio = await virtualRadio();
  const rings = [10, 20, 30, 40, 50].map((batteryLevel) => Object.assign(new SimulatedRing(), { batteryLevel }));
  const peers = await Promise.all(rings.map((device) => addRing(radio, "R02_", { device })));
  const latecomer = firstOf(1, scan({ match: "Late", durationMs: 60_000 }));
  const devices = peers.map(({ link }) => new Device(bundled("colmi-r02"), (signal) => openLink(link, { signal })));
  const replies = await Promise.all(devices.map((device) => device.send("BATTERY")));
  expect(replies.map(({ values }) => values.level)).toEqual([10, 20, 30, 40, 50]);
  expect(peers.map(({ attempts }) => attempts.length)).toEqual([1, 1, 1, 1, 1]);
  await addEcho(radio, { name: "Late" });
  expect(await latecomer).toHaveLength(1);
  await Promise.all(devices.map((device) => device.close()));
  await until(() => radio.centrals.size === 0);
});

test("connecting is retried, asks for the interval, and gives up with a reason", async () => {
  const radio = await virtualRadio();
  const [shy, hopeless] = [await addEcho(radio), await addEcho(radio)];
  [shy.failedConnects, hopeless.failedConnects] = [1, 99];
  await open(shy.link, { intervalMs: 7.5 });
  expect(shy.attempts).toEqual(Array(2).fill({ minInterval: 6, maxInterval: 6, timeout: 400 }));
  await expect(openLink(hopeless.link)).rejects.toMatchObject({
    code: "CONNECT_FAILED",
    message: expect.stringContaining("0x3e"),
  });
  await expect(openLink(hopeless.link, { intervalMs: 5 })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
});

test("a listener comes back after the Bluetooth process throws, dies, freezes or loses its radio", async () => {
  vi.useFakeTimers({
    toFake: ["setInterval", "clearInterval"],
    shouldAdvanceTime: true,
    shouldClearNativeTimers: true,
  });
  onTestFinished(() => void vi.useRealTimers());
  const radio = await virtualRadio();
  const peer = await addRing(radio, "R02_");
  const causes = [];
  const ring = new Device(bundled("colmi-r02"), (signal) => openLink(peer.link, { signal }), {
    onProblem: ({ code, cause }) => code === "LINK_LOST" && causes.push(cause.code),
  });
  onTestFinished(() => ring.close());
  const live = ring.listen("LIVE");
  await live.next();
  for (const fault of ["throw", "die", "freeze", "powerOff"]) {
    await radio.inflict(fault);
    if (fault === "freeze") vi.advanceTimersByTime(10_000);
    while (!(await live.next()).value.gap);
  }
  expect(causes).toEqual(["BLUETOOTH_CRASHED", "BLUETOOTH_CRASHED", "BLUETOOTH_CRASHED", "BLUETOOTH_OFF"]);
});

test("an adapter that refuses to scan says so", async () => {
  (await virtualRadio()).refusesToScan = true;
  await expect(firstOf(1, scan({ durationMs: 60_000 }))).rejects.toMatchObject({ code: "BLUETOOTH_BUSY" });
});

test("a scan that the adapter stops unasked is started again", async () => {
  const radio = await virtualRadio();
  await addEcho(radio, { name: "First" });
  const devices = scan({ durationMs: 60_000 });
  await devices.next();
  for (const central of radio.centrals.values()) central.scanning = false;
  await addEcho(radio, { name: "Second" });
  expect(await firstOf(1, devices)).toMatchObject([{ name: "Second" }]);
});
