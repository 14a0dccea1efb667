// The rule that matches a device's name, and the settings that choose a back end and an adapter.

import { afterEach, expect, test, vi } from "vitest";
import { NameFit, nameFit } from "../../dist/devices/internal.js";
import { openLink, scan } from "../../dist/host/index.js";
import { backEndSettings } from "../../dist/host/links/index.js";
import { bundled } from "../codec/support/protocols.js";

afterEach(() => vi.unstubAllEnvs());

test.each([
  ["R02_C302", "R02_C302", "whole"],
  ["R02_C302", "r02_", "start"],
  ["COLMI R02_C302", "colmi r", "start"],
  ["COLMI R02_C302", "R02_", "laterWord"],
  ["COLMI R02_C302", "c302", "laterWord"],
  ["COLMI R02_C302", "_C302", "laterWord"],
  ["ELK-BLEDOM", "bledom", "laterWord"],
  ["SmartBand 4", "Band", "laterWord"],
  ["BLESensor", "Sensor", "laterWord"],
  ["İzmir Ölçer", "ölç", "laterWord"],
  ["Lamp (hall)", "(hall", "laterWord"],
  ["COLMI R02_C302", "OLMI", "none"],
  ["COLMI R02_C302", "02_", "none"],
  ["XR02_C302", "R02_", "none"],
  ["OLED TV", "LED", "none"],
  ["Größe", "e", "none"],
  ["Lamp", ".*", "none"],
  [undefined, "R02_", "none"],
])("%s against %s: %s", (name, text, fit) => {
  expect(nameFit(name, text)).toBe(NameFit[fit]);
});

test("the ring's file has a prefix for every reported name, because a browser matches nothing else", () => {
  const names = [
    "COLMI R02_C302",
    "COLMI R07_1",
    "COLMI R10_1",
    "COLMI R12_1",
    "R02_1",
    "R05_1",
    "R08_1",
    "R10_1",
    "R11_1",
    "R11C_1",
    "H59_1",
  ];
  const { deviceNames } = bundled("colmi-r02");
  expect(names.filter((name) => !deviceNames.some((prefix) => name.startsWith(prefix)))).toEqual([]);
});

test.runIf(process.platform === "linux").each([
  [{}, undefined, { prefersNoble: false }],
  [{ STEPWIRE_BLUETOOTH: "" }, "hci2", { adapter: "hci2", prefersNoble: false }],
  [{ STEPWIRE_BLUETOOTH: "BlueZ\r" }, undefined, { backEnd: "bluez", prefersNoble: false }],
  [{ NOBLE_HCI_DEVICE_ID: "0" }, undefined, { adapter: "hci0", prefersNoble: true }],
  [{ NOBLE_HCI_DEVICE_ID: "1" }, "hci2", { adapter: "hci2", prefersNoble: true }],
  [{ HCI_CHANNEL_USER: "1" }, undefined, { prefersNoble: true }],
])("the environment %o with the adapter %s", (env, adapter, settings) => {
  for (const [name, value] of Object.entries({ STEPWIRE_BLUETOOTH: undefined, ...env })) vi.stubEnv(name, value);
  expect(backEndSettings(adapter)).toEqual(settings);
});

test("a wrong back end, adapter or callback is refused before Bluetooth starts", async () => {
  for (const adapter of ["", "0", 0, "hci", "HCI0", "hci01", "hci0/dev"]) {
    const refused = { code: "INVALID_ARGUMENT", message: expect.stringContaining("such as hci0") };
    await expect(openLink("ble:R02_", { adapter })).rejects.toMatchObject(refused);
    await expect(scan({ adapter }).next()).rejects.toMatchObject(refused);
  }
  await expect(openLink("ble:R02_", { pairing: { askPasskey: "012345" } })).rejects.toThrow(
    /^pairing.askPasskey must be a function.$/,
  );
  await expect(openLink("ble:R02_", { pairing: { askPaskey() {} } })).rejects.toThrow(/askPasskey/);
  vi.stubEnv("STEPWIRE_BLUETOOTH", "bleak");
  await expect(openLink("ble:R02_")).rejects.toMatchObject({
    code: "INVALID_SETTINGS",
    message: expect.stringContaining("bluez, noble or abandonware"),
  });
});
