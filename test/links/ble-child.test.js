// Parts of the Bluetooth process that the virtual controller cannot reach through a link.

import { execFile } from "node:child_process";
import { EventEmitter } from "node:events";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { Session } from "../../dist/host/links/ble/child/noble/session.js";
import { virtualRadio } from "../support/virtual-radio/index.js";
import { EchoDevice, uuid } from "./echo.js";

/** As noble is on macOS: no HCI back end, no MTU, and no writing of the CCCD. */
function platformSession() {
  const calls = [];
  const noting = (name) => async (value) => void calls.push(value ? [name, ...value] : name);
  const characteristic = Object.assign(new EventEmitter(), {
    uuid: "ff1",
    properties: ["notify", "writeWithoutResponse"],
    discoverDescriptorsAsync: async () => [{ uuid: "2902" }],
    subscribeAsync: noting("subscribe"),
    unsubscribeAsync: noting("unsubscribe"),
    writeAsync: noting("write"),
  });
  const peripheral = Object.assign(new EventEmitter(), {
    mtu: null,
    discoverServicesAsync: async () => [{ uuid: "fff0", discoverCharacteristicsAsync: async () => [characteristic] }],
    disconnectAsync: noting("disconnect"),
  });
  const connectQueue = { connect: async (_peripheral, _intervalMs, _signal, onConnected) => onConnected() };
  const session = new Session({}, peripheral, connectQueue, {});
  return { session, calls, open: (settings) => session.open(settings) };
}

test("another back end is driven by noble's public calls alone", async () => {
  const { session, calls, open } = platformSession();
  const key = `${uuid("fff0")}/${uuid("0ff1")}`;
  expect((await open({})).maxWriteBytes).toBe(20);
  await session.setReporting(key, "notify");
  await session.write(key, Uint8Array.of(7), false);
  await session.setReporting(key, "off");
  await session.close();
  expect(calls).toEqual(["subscribe", ["write", 7], "unsubscribe", "disconnect"]);
});

test("bond on a stack that cannot pair says what to do", async () => {
  const advice = { code: "UNSUPPORTED", message: expect.stringMatching(/leave bond out/i) };
  await expect(platformSession().open({ bond: true })).rejects.toMatchObject(advice);
});

test.each(["@abandonware/noble", "@stoprocent/noble"])(
  "a forgotten address is nowhere in noble (without %s)",
  async (hidden) => {
    await (await virtualRadio({ hidden: [hidden] })).add({ name: "Phone", device: new EchoDevice(), services: [] });
    const child = (name) =>
      JSON.stringify(new URL(`../../dist/host/links/ble/child/noble/${name}.js`, import.meta.url));
    const script = `
    import { once } from "node:events";
    import { inspect } from "node:util";
    import { forget } from ${child("hci")};
    import { startNoble } from ${child("start")};
    const { noble } = await startNoble({});
    noble.startScanning([], true);
    const [{ id, address }] = await once(noble, "discover");
    const remembers = () => /c0:?ff:?ee/.test(inspect(noble, { depth: 6 }));
    const before = remembers();
    forget(noble, id, address);
    console.log(JSON.stringify([before, remembers()]));
    process.exit();`;
    const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", script]);
    expect(JSON.parse(stdout)).toEqual([true, false]);
  },
);
