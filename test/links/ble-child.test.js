// Parts of the Bluetooth process that the virtual controller cannot reach through a link.

import { execFile } from "node:child_process";
import { EventEmitter } from "node:events";
import { promisify } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { advertisementOf } from "../../dist/host/links/ble/child/noble/advertisement.js";
import { Session } from "../../dist/host/links/ble/child/noble/session.js";
import { startNoble } from "../../dist/host/links/ble/child/noble/start.js";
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
  const connectQueue = { connect: async (_peripheral, _parameters, _signal, onConnected) => onConnected() };
  const session = new Session({}, peripheral, connectQueue, {});
  return { session, peripheral, calls, open: (settings) => session.open(settings) };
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

function runOn(platform) {
  const real = Object.getOwnPropertyDescriptor(process, "platform");
  Object.defineProperty(process, "platform", { value: platform });
  onTestFinished(() => Object.defineProperty(process, "platform", real));
}

/** Two subscribed characteristics, whose data is labelled as noble's ble_manager.mm does it: by one flag for all. */
async function macSession() {
  runOn("darwin");
  let pendingRead = false;
  const characteristics = ["a", "b"].map((name) =>
    Object.assign(new EventEmitter(), { uuid: `fff${name}`, read: () => (pendingRead = true) }),
  );
  const receive = (index, bytes, error) => {
    const isNotification = !pendingRead;
    pendingRead = false;
    characteristics[index].emit("data", bytes, isNotification, error);
  };
  const service = { uuid: "fff0", discoverCharacteristicsAsync: async () => characteristics };
  const heard = [];
  const onData = (key, bytes) => heard.push([key, ...bytes]);
  const session = new Session({}, { discoverServicesAsync: async () => [service] }, { connect() {} }, { onData });
  await session.open({});
  const keys = characteristics.map((each) => `${uuid("fff0")}/${uuid(each.uuid)}`);
  return { session, keys, heard, receive, asked: () => vi.waitUntil(() => pendingRead, { interval: 1 }) };
}

test("on macOS, a notification during a read is heard, and the read gets its own answer", async () => {
  const { session, keys, heard, receive, asked } = await macSession();
  const reading = session.read(keys[0]);
  await asked();
  receive(1, Buffer.of(1));
  receive(0, Buffer.of(2));
  receive(0, Buffer.of(3));
  expect([...(await reading)]).toEqual([2]);
  expect(heard).toEqual([
    [keys[1], 1],
    [keys[0], 3],
  ]);
  const refused = session.read(keys[0]);
  await asked();
  receive(0, null, new Error("Reading is not permitted."));
  await expect(refused).rejects.toMatchObject({ code: "GATT_REFUSED", message: expect.stringContaining("permitted") });
});

test("on macOS and Windows, an adapter cannot be chosen", async () => {
  const refusal = { code: "UNSUPPORTED", message: expect.stringContaining("Leave the adapter out") };
  await expect(startNoble({ Socket: undefined }, "hci0")).rejects.toMatchObject(refusal);
});

test("on macOS and Windows, the data of an advertisement is noble's own", () => {
  const of = (advertisement) => advertisementOf({ id: "1", rssi: 127, advertisement });
  const serviceData = [{ uuid: "fcd2", data: Buffer.of(9) }];
  expect(of({ manufacturerData: Buffer.of(0x99, 4, 5), serviceData })).toMatchObject({
    rssi: undefined,
    manufacturerData: { 1177: Buffer.of(5) },
    serviceData: { [uuid("fcd2")]: Buffer.of(9) },
  });
  // noble gives no bytes where there is no such field.
  expect(of({ manufacturerData: Buffer.of() }).manufacturerData).toEqual({});
});

test("on Windows, the system keeps the bond, and a failure says that noble takes no passkey", async () => {
  runOn("win32");
  const { peripheral, open } = platformSession();
  peripheral.pairAsync = async () => {};
  expect((await open({ bond: true })).bond).toBe("new");
  peripheral.pairAsync = () => Promise.reject(new Error("RequiredHandlerNotRegistered"));
  const failure = { code: "PAIRING_FAILED", message: expect.stringContaining("passkey") };
  await expect(open({ bond: true })).rejects.toMatchObject(failure);
});

test("bond on a stack that cannot pair says what to do", async () => {
  const advice = { code: "UNSUPPORTED", message: expect.stringMatching(/leave bond out/i) };
  await expect(platformSession().open({ bond: true })).rejects.toMatchObject(advice);
});

test.each(["noble", "abandonware"])("a forgotten address is nowhere in %s", async (backEnd) => {
  await (await virtualRadio()).add({ name: "Phone", device: new EchoDevice(), services: [] });
  const child = (name) => JSON.stringify(new URL(`../../dist/host/links/ble/child/noble/${name}.js`, import.meta.url));
  const script = `
    import { once } from "node:events";
    import { inspect } from "node:util";
    import { forget } from ${child("hci")};
    import { loadPackage } from ${child("packages")};
    import { startNoble } from ${child("start")};
    const { noble } = await startNoble({ ...loadPackage("${backEnd}"), Socket: undefined });
    noble.startScanning([], true);
    const [{ id, address }] = await once(noble, "discover");
    const remembers = () => /c0:?ff:?ee/.test(inspect(noble, { depth: 6 }));
    const before = remembers();
    forget(noble, id, address);
    console.log(JSON.stringify([before, remembers()]));
    process.exit();`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", script]);
  expect(JSON.parse(stdout)).toEqual([true, false]);
});
