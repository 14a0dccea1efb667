// Ten simulated devices at 100 Hz. A simulated hour passes as fast as the frames can be handled.

import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { Device, Protocol } from "../../dist/devices/index.js";
import { SimulatedLink } from "../../dist/simulators/devices/index.js";
import { printTable } from "../support/table.js";

const DEVICES = 10;
const RATE_HZ = 100;
const SECONDS = 3600;
const CHANNEL = { kind: "ble", service: "", characteristic: "0000fff1-0000-1000-8000-00805f9b34fb" };

const axes = ["x", "y", "z"].map((name) => ({ name, type: "INT16" }));
const protocol = Protocol.parse({
  channels: { main: { characteristic: "fff1" } },
  commands: [
    { identifier: "MOTION", response: { payloads: [{ const: "01" }, { name: "number", type: "UINT32" }, ...axes] } },
    { identifier: "PING", request: { payloads: [{ const: "02" }] }, response: { payloads: [{ const: "82" }] } },
  ],
});

function sensor(x) {
  let notify;
  const link = new SimulatedLink((given) => {
    notify = given;
    return { onWrite: () => notify(CHANNEL, Uint8Array.of(0x82)) };
  });
  const sample = (number) => notify(CHANNEL, protocol.encodeReply("MOTION", { values: { number, x, y: 0, z: 0 } }));
  return { device: new Device(protocol, link), sample };
}

async function countInOrder(frames, x) {
  let count = 0;
  for await (const { values, gap } of frames) {
    if (values.number !== count++ || values.x !== x || gap) assert.fail(`Device ${x} lost frame ${count - 1}.`);
  }
  return count;
}

export async function streams() {
  const sensors = Array.from({ length: DEVICES }, (_, index) => sensor(index));
  const counting = sensors.map(({ device }, index) => countInOrder(device.listen("MOTION"), index));
  await setImmediate();
  const startMs = performance.now();
  for (let tick = 0; tick < RATE_HZ * SECONDS; tick++) {
    // Each device is also sent a command every second, whose reply comes among its samples.
    const replies = tick % RATE_HZ === 0 ? sensors.map(({ device }) => device.send("PING")) : [];
    for (const { sample } of sensors) sample(tick);
    await (replies.length > 0 ? Promise.all(replies) : setImmediate());
  }
  const seconds = (performance.now() - startMs) / 1000;
  await Promise.all(sensors.map(({ device }) => device.close()));
  const received = (await Promise.all(counting)).reduce((sum, count) => sum + count);
  const lost = DEVICES * RATE_HZ * SECONDS - received;
  printTable(`${DEVICES} devices at ${RATE_HZ} Hz for a simulated hour`, [
    ["Frames received in order", "Lost", "Seconds taken"],
    [received.toLocaleString("en-US"), String(lost), seconds],
  ]);
  assert.equal(lost, 0);
}
