// The drivers and the agent, with simulated devices, through BlueZ.

import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { BlufiClient } from "../../dist/devices/blufi/index.js";
import { Protocol } from "../../dist/devices/index.js";
import { servicesOf } from "../../dist/devices/internal.js";
import { MetaWear } from "../../dist/devices/metawear/index.js";
import { runAgent } from "../../dist/host/index.js";
import { modelOf } from "../../dist/language/index.js";
import {
  SimulatedEsp32,
  SimulatedMetaMotion,
  SimulatedRing,
  SimulatedZeppOs,
} from "../../dist/simulators/devices/index.js";
import { SyncClient } from "../../dist/sync/index.js";
import { scratchFolder } from "../support/cli.js";
import { scratchWorker } from "../support/local-worker.js";
import { addDevice, connectTo, DEADLINE_MS } from "./support/devices.js";
import { stack } from "./support/stack.js";

const ADMIN_TOKEN = "an-admin-token-for-the-tests";
const BAND_KEY = "00112233445566778899aabbccddeeff";
const PATIENT = { timeoutMs: DEADLINE_MS };

function patientRingProtocol() {
  const file = JSON.parse(readFileSync(new URL("../../protocols/colmi-r02.json", import.meta.url), "utf8"));
  const { request, response } = file.channels.main;
  for (const side of [request, response]) side.timeout = 60_000;
  return Protocol.parse(JSON.stringify(file));
}

/** Runs the agent once, and resolves to the total that a Worker on workerd then has. */
async function stepsReadFrom(device) {
  const worker = await scratchWorker({ ADMIN_TOKEN, SECRET_KEY: "a-secret-key-for-the-tests" });
  onTestFinished(() => worker.close());
  const { url } = worker;
  const admin = new SyncClient({ url, token: ADMIN_TOKEN, ...PATIENT });
  const { token } = await admin.call("createUser", { name: "wearer", zone: "UTC" });
  const messages = [];
  const done = await runAgent({
    ...{ url, token, data: scratchFolder(), zone: "UTC", once: true },
    devices: [{ source: "worn", ...device }],
    onEvent: ({ message }) => messages.push(message),
  });
  expect(done, messages.join("\n")).toBe(true);
  const dateIn = (days) => new Date(Date.now() + days * 86_400_000).toISOString().slice(0, 10);
  const { total } = await new SyncClient({ url, token, ...PATIENT }).steps({ from: dateIn(-9), to: dateIn(1) });
  expect(total).toBeGreaterThan(0);
  return total;
}

test("the agent reads a ring into a Worker on workerd", async () => {
  const [device, protocol] = [new SimulatedRing({ utcOffsetMinutes: 0 }), patientRingProtocol()];
  const walked = device.total;
  await addDevice({ name: "COLMI R02_C302", device, services: servicesOf(modelOf(protocol)) });
  expect(await stepsReadFrom({ protocol, link: "ble:R02_" })).toBe(walked);
});

test("the agent logs in to a Zepp OS band, and reads its minutes", async () => {
  const options = { key: BAND_KEY, utcOffsetMinutes: 0, days: 1, mtu: 247 };
  const device = new SimulatedZeppOs(options);
  const { services } = new SimulatedZeppOs(options).connect();
  await addDevice({ name: "Xiaomi Smart Band 7", device, services, mtu: options.mtu });
  expect(await stepsReadFrom({ protocol: "zepp-os", link: "ble:Smart Band 7", key: BAND_KEY })).toBe(device.total);
  expect(device.forbidden).toEqual([]);
});

test("BluFi agrees on a key, and puts a board on a network", async () => {
  const device = new SimulatedEsp32({ stepMs: 1, mtu: 128 });
  const peripheral = await addDevice({ device, services: new SimulatedEsp32().connect().services, mtu: 128 });
  const board = await BlufiClient.connect(connectTo(peripheral), PATIENT);
  onTestFinished(() => board.close());
  expect(await board.scan(PATIENT)).toContainEqual({ ssid: "HomeNet", rssi: -48 });
  const joined = await board.provision({ ssid: "HomeNet", password: "correct horse" }, PATIENT);
  expect(joined).toMatchObject({ ssid: "HomeNet" });
  expect(device.status.state).toBe("joined");
});

test("a MetaWear stream loses no sample, and goes on after a gap when bluetoothd restarts", async () => {
  // Each sample carries its number, in thousandths of a g.
  let made = 0;
  const device = new SimulatedMetaMotion({ motion: () => ({ acc: [(made++ % 1000) / 1000, 0, 0] }) });
  const peripheral = await addDevice({ device, services: new SimulatedMetaMotion().connect().services });
  const board = await MetaWear.connect(connectTo(peripheral), { ...PATIENT, connectTimeoutMs: DEADLINE_MS });
  onTestFinished(() => board.close());
  const stream = board.stream("acc.packed", { rateHz: 100 });
  const next = async () => (await stream.next()).value;
  // The numbers decide, because the stream's own count of lost samples is an estimate from arrival times.
  const expectUnbroken = async (count) => {
    const samples = [];
    while (samples.length < count) samples.push(await next());
    const numbers = samples.map(({ x }) => Math.round(1000 * x));
    expect(numbers).toEqual(numbers.map((_, index) => (numbers[0] + index) % 1000));
  };

  await expectUnbroken(300);
  await stack.stopBluetoothd();
  await stack.startBluetoothd();
  while ((await next()).gap?.reason !== "reconnect");
  await expectUnbroken(60);
  expect(peripheral.centrals).toHaveLength(2);
});
