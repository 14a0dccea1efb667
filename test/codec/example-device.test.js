import { expect, onTestFinished, test } from "vitest";
import { toJson } from "../../dist/common/index.js";
import { Device, Protocol } from "../../dist/devices/index.js";
import { ExampleDevice } from "../../dist/simulators/devices/index.js";
import { BUNDLED_NAMES, bundled, bundledText } from "./support/protocols.js";

function simulated(protocol) {
  const device = new Device(protocol, new ExampleDevice(protocol, { periodMs: 1 }).connect());
  onTestFinished(() => device.close());
  return device;
}

async function firstFrames(listener, count) {
  const frames = [];
  for await (const frame of listener) if (frames.push(frame) === count) break;
  return frames;
}

test.each(BUNDLED_NAMES)("a simulated %s answers every example as the file says", async (name) => {
  for (const { identifier, examples, request, response } of JSON.parse(bundledText(name)).commands) {
    for (const { args, values, response: [first] = [] } of examples) {
      if (request === undefined && !response.read && values) {
        // An event cannot be asked for one example. It comes in a cycle with the others on its channel.
        const frames = await firstFrames(simulated(bundled(name)).listen(identifier), 4);
        const heard = frames.map((frame) => JSON.parse(toJson(frame.values)));
        expect(heard, identifier).toContainEqual(expect.objectContaining(values));
        continue;
      }
      const sending = simulated(bundled(name)).send(identifier, args);
      if (first?.frame === "exception") {
        await expect(sending).rejects.toMatchObject({ code: "DEVICE_ERROR", values: first.values });
      } else {
        const reply = await sending;
        expect(reply.frames.length > 0, identifier).toBe(response !== undefined);
        expect(JSON.parse(toJson(reply.values)), identifier).toMatchObject(values ?? {});
      }
    }
  }
});

test("other arguments get the first example's reply, with the echo fields of the request", async () => {
  const { values } = await simulated(bundled("modbus-tcp")).send("READ_INPUT_REGISTERS", {
    transaction: 77,
    address: 3,
  });
  expect(values).toEqual({ transaction: 77, unit: 1, registers: [215, 45] });
});

test("an event cycles through its examples, and so does a command that keeps reporting", async () => {
  const beats = await firstFrames(simulated(bundled("sig-heart-rate")).listen("HEART_RATE"), 3);
  expect(beats.map(({ values }) => values.bpm)).toEqual([62, 60, 62]);
  const readings = await firstFrames(simulated(bundled("colmi-r02")).listen("LIVE"), 3);
  expect(readings.map(({ values }) => values.value)).toEqual([null, 63, null]);
});

const thermometer = (examples) =>
  Protocol.parse({
    channels: {
      main: { type: "tcp", framing: { escape: "slip" }, suffix: [{ type: "UINT16", checksum: "CRC-16/XMODEM" }] },
    },
    commands: [
      {
        identifier: "READ",
        request: { payloads: [{ const: "c0" }] },
        response: { payloads: [{ name: "celsius", type: "INT16", scale: 0.1 }] },
        examples,
      },
    ],
  });

test("an example may give values alone, for a device whose packets are not known yet", async () => {
  const device = simulated(thermometer([{ response: [{ values: { celsius: 19.2 } }] }]));
  expect((await device.send("READ")).values).toEqual({ celsius: 19.2 });
});

test("a command with no example fails at once", async () => {
  await expect(simulated(thermometer([])).send("READ")).rejects.toThrow('Add one to the command\'s "examples"');
});

test("the file's commands for every connection are sent first", async () => {
  const command = (identifier, payloads) => ({ identifier, request: { characteristic: "fff1", payloads } });
  const protocol = Protocol.parse({
    onConnect: [{ command: "UNLOCK", args: { pin: 7 } }],
    commands: [command("UNLOCK", [{ name: "pin", type: "UINT16" }]), command("GO", [{ const: "01" }])],
  });
  const written = [];
  const link = new ExampleDevice(protocol).connect();
  link.write = async (_, bytes) => void written.push([...bytes]);
  const device = new Device(protocol, link);
  await device.send("GO");
  await device.close();
  expect(written).toEqual([[0, 7], [1]]);
});
