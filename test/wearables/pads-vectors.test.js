// The pads' protocol files and their simulators, each held to published packets.

import { describe, expect, test } from "vitest";
import { SimulatedTreadmill, SimulatedWalkingPad } from "../../dist/simulators/devices/index.js";
import { sharedJson, withoutShared } from "../support/shared.js";
import { PROTOCOLS } from "../support/wearables.js";

const bytesOf = (hex) => Uint8Array.from(Buffer.from(hex, "hex"));
const hexOf = (bytes) => Buffer.from(bytes).toString("hex");
const channel = (service, characteristic) => ({
  kind: "ble",
  service: `0000${service}-0000-1000-8000-00805f9b34fb`,
  characteristic: `0000${characteristic}-0000-1000-8000-00805f9b34fb`,
});

async function packetsOf(device, from, request) {
  const [link, packets] = [device.connect(), []];
  await link.subscribe(from, (bytes) => packets.push(hexOf(bytes)));
  if (request) await link.write(channel("fe00", "fe02"), bytesOf(request));
  await link.close();
  return packets;
}

test("neither file has a request that could move the belt", () => {
  expect(PROTOCOLS.walkingpad.commands).toEqual(["STATUS"]);
  expect(PROTOCOLS.walkingpad.decodeRequest("STATUS", PROTOCOLS.walkingpad.encode("STATUS"))).toEqual({});
  for (const command of PROTOCOLS.treadmill.commands) expect(() => PROTOCOLS.treadmill.encode(command)).toThrow();
});

test("the simulated pads record what a reader must not do", async () => {
  const pad = new SimulatedWalkingPad({ now: () => 0 });
  const link = pad.connect();
  for (const hex of ["f7a20000a2fd", "f7a20000a2fd", "f7a20401a7fd"])
    await link.write(channel("fe00", "fe02"), bytesOf(hex));
  const treadmill = new SimulatedTreadmill();
  await treadmill.connect().write(channel("1826", "2ad9"), bytesOf("07"));
  const moves = expect.stringContaining("may move the belt");
  expect([...pad.forbidden, ...treadmill.forbidden]).toEqual(["A request came too soon.", moves, moves]);
});

describe.skipIf(withoutShared)("published packets", () => {
  const vector = (id) => sharedJson("vectors/more-wearables.json").vectors.find((each) => each.id === id);
  const treadmillCases = () =>
    Object.values(sharedJson("vectors/gadgets.json"))
      .flat()
      .find(({ name }) => name === "ftms-treadmill").cases;

  test("the WalkingPad's file", () => {
    expect(hexOf(PROTOCOLS.walkingpad.encode("STATUS"))).toBe(vector("walkingpad-ask").packets[0]);
    const {
      packets,
      expect: [{ kmh, seconds, metres, steps }],
    } = vector("walkingpad-status");
    const { values } = PROTOCOLS.walkingpad.decode("STATUS", bytesOf(packets[0]));
    expect(values).toMatchObject({ speedKmh: kmh, seconds, distanceM: metres, steps });
    const damaged = bytesOf(packets[0]).with(13, 0);
    expect(() => PROTOCOLS.walkingpad.decode("STATUS", damaged)).toThrow(
      expect.objectContaining({ code: "BAD_CHECKSUM" }),
    );
  });

  test("the simulated WalkingPad", async () => {
    const {
      packets,
      expect: [{ kmh, ...display }],
    } = vector("walkingpad-status");
    const pad = new SimulatedWalkingPad();
    pad.reset({ ...display, speedKmh: kmh });
    const [reply] = await packetsOf(pad, channel("fe00", "fe01"), vector("walkingpad-ask").packets[0]);
    // Byte 14 of the capture is the speed that an app had asked for. The simulator has no app, and sends 0.
    const captured = bytesOf(packets[0]);
    expect(reply).toBe(hexOf(captured.with(14, 0).with(18, captured[18] - captured[14])));
  });

  test.each(["TREADMILL_DATA", "TREADMILL_DATA_FIRST_EDITION"])("the treadmill's file, %s", (command) => {
    const decode = (hex) => PROTOCOLS.treadmill.decode(command, bytesOf(hex)).values;
    for (const { hex, expect: values, reject } of treadmillCases()) {
      if (reject) expect(() => decode(hex)).toThrow(expect.objectContaining({ code: "FRAME_TOO_SHORT" }));
      else expect(decode(hex)).toMatchObject({ steps: null, ...values });
    }
    const {
      packets,
      expect: { steps, stepsAt },
    } = vector("ftms-with-steps");
    expect(decode(packets[0]).steps).toBe(steps);
    expect(decode(hexOf(bytesOf(packets[0]).with(stepsAt, 77))).steps).toBe(77);
  });

  test("the simulated treadmill", async () => {
    const reportOf = (hex, display) => {
      const treadmill = new SimulatedTreadmill({ flags: Buffer.from(hex, "hex").readUInt16LE(), packetBytes: 244 });
      treadmill.reset(display);
      return packetsOf(treadmill, channel("1826", "2acd"));
    };
    const [idle] = vector("ftms-with-steps").packets;
    expect(await reportOf(idle, {})).toEqual([idle]);
    const walks = treadmillCases().filter((each) => each.expect?.steps > 0);
    expect(walks).toHaveLength(2);
    for (const {
      hex,
      expect: { speedKmh, distanceM, elapsedS, steps },
    } of walks) {
      const [report] = await reportOf(hex, { speedKmh, metres: distanceM, seconds: elapsedS, steps });
      // Byte 7 has the calories, which the simulator makes up.
      expect(hexOf(bytesOf(report).with(7, 0))).toBe(hexOf(bytesOf(hex).with(7, 0)));
    }
  });
});
