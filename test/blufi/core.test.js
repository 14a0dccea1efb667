import loadBlufi, { BlufiCore, MsgSubType, MsgType, parseStatus } from "stepwire/blufi";
import { SimulatedEsp32 } from "stepwire/testing";
import { describe, expect, test } from "vitest";
import { FROM_DEVICE, TO_DEVICE, Type } from "../../dist/devices/blufi/internal.js";
import { fromHex, toHex } from "../support/bytes.js";
import { HOME, privateKeys, rawClient, virtualTime } from "./harness.js";
import { frameOf } from "./plain-frames.js";

/** A core on a simulated board, with the write queue that its user would have. */
async function wired(boardOptions, options, onKey = () => []) {
  const clock = virtualTime();
  privateKeys();
  const board = new SimulatedEsp32({ mtu: 128, ...boardOptions });
  const link = board.connect();
  const [calls, codes, written] = [[], new Set(), []];
  let writing = Promise.resolve();
  const write = (frames) => {
    written.push(...frames);
    for (const frame of frames) writing = writing.then(() => link.write(TO_DEVICE, frame));
  };
  const onMessage = (type, subType, bytes) => {
    if (type === MsgType.VALUE && subType === MsgSubType.NEG) write([bytes, ...onKey(core)]);
    else calls.push([type, subType, bytes]);
  };
  const core = new BlufiCore(boardOptions.mtu ?? 128, onMessage, options);
  await link.subscribe(FROM_DEVICE, (frame) => codes.add(core.onReceiveData(frame)));
  const send = (frames) => {
    write(frames);
    return clock.advance(1000);
  };
  return { core, board, calls, codes, written, send };
}

test("the loader gives blufi-core's module", async () => {
  const hooked = [];
  const blufi = await loadBlufi({ locateFile: () => expect.unreachable(), postRun: [(module) => hooked.push(module)] });
  expect(hooked).toEqual([blufi]);
  expect(blufi.BlufiCore).toBe(BlufiCore);
  expect(blufi.MsgType).toEqual({ CONTROL_VALUE: 0, VALUE: 1 });
  expect(blufi.MsgSubType).toMatchObject({
    NEG: 0,
    SET_SEC_MODE: 1,
    SET_SSID: 2,
    SET_PWD: 3,
    WIFI_STATUS: 15,
    WIFI_LIST_NEG: 17,
    ERROR: 18,
    CUSTOM_DATA: 19,
    END: 3,
    WIFI_NEG: 9,
  });
  expect(blufi.parseWifi(fromHex("08c4486f6d654e6574 01b0"))).toEqual([
    { ssid: "HomeNet", rssi: -60 },
    { ssid: "", rssi: -80 },
  ]);
  expect(String(new blufi.BlufiError(0x79))).toBe("Blufi error(0x79)");
});

test.each(["1.2", "1.3", "1.4"])("a program that joins at its first NEG callback works on %s", async (version) => {
  let asked = false;
  const onKey = (core) => {
    if (asked) return [];
    asked = true;
    return core.connectWifi(HOME.ssid, HOME.password);
  };
  const { core, board, calls, codes, send } = await wired({ version }, {}, onKey);
  await send(core.negotiateKey());
  await send(core.scanWifi());
  await send(core.custom([0xca, 0xfe]));
  expect(board.status).toMatchObject({ state: "joined", ssid: "HomeNet" });
  expect(calls.map(([, subType]) => subType)).toEqual([
    MsgSubType.WIFI_STATUS,
    MsgSubType.WIFI_LIST_NEG,
    MsgSubType.CUSTOM_DATA,
  ]);
  expect(toHex(calls[2][2])).toBe("cafe");
  expect([...codes]).toEqual([0]);
});

describe.each([23, 128])("at MTU %i, a program that takes every NEG callback for the key", (mtu) => {
  test.each([
    ["1.3", "at once"],
    ["1.4", "at once"],
    ["1.4", "after its write"],
  ])("has its calls sent once to %s, if it makes them %s", async (version, when) => {
    const clock = virtualTime();
    privateKeys();
    const received = [];
    const board = new SimulatedEsp32({ version, mtu, onCustomData: (bytes) => void received.push(...bytes) });
    const link = board.connect();
    let [writing, callbacks] = [Promise.resolve(), 0];
    const write = (frames) => {
      for (const frame of frames) writing = writing.then(() => link.write(TO_DEVICE, frame));
      return writing;
    };
    const core = new BlufiCore(mtu, (_, subType, bytes) => {
      if (subType !== MsgSubType.NEG) return;
      expect(++callbacks).toBeLessThan(100);
      const go = () => write([...core.custom([7]), ...core.connectWifi(HOME.ssid, HOME.password)]);
      const written = write([bytes]);
      when === "at once" ? go() : written.then(go);
    });
    await link.subscribe(FROM_DEVICE, (frame) => core.onReceiveData(frame));
    write(core.negotiateKey());
    await clock.advance(1000);
    expect([board.status.state, received, core.lastError]).toEqual(["joined", [7], undefined]);
    await write(core.custom([7]));
    expect(received).toEqual([7, 7]);
  });
});

test("scheme 2 is offered at once when it is chosen or the version is known", async () => {
  const { core, calls, send } = await wired({ version: "1.4" });
  await send(core.getVersion());
  expect(calls).toEqual([[1, MsgSubType.VERSION, Uint8Array.of(1, 4)]]);
  for (const each of [core, new BlufiCore(128, () => {}, { scheme: 2 })]) {
    expect(toHex(each.negotiateKey()[0].subarray(4))).toBe("000307");
  }
});

test.each([
  [{ version: "1.3", scheme: 2 }, {}],
  [{ version: "1.4" }, { scheme: 1 }],
])("scheme 2 is never offered to %j with %j", async (board, options) => {
  const { core, codes, written, send } = await wired(board, options);
  await send(core.negotiateKey());
  expect(codes).toContain(0x76);
  expect(written.filter(([type]) => type === Type.negotiate)).toHaveLength(4);
  expect(core.connectWifi("a", "b")).toEqual([]);
});

test("it has the messages that blufi-core lacked, and can agree a second key", async () => {
  const { core, calls, codes, send } = await wired({ version: "1.3", mtu: 23 }, { acks: true });
  await send(core.negotiateKey());
  expect(core.negotiateKey()).toEqual([]);
  await send(core.negotiateKey({ again: true }));
  await send([...core.setMode("both"), ...core.setSoftAp({ ssid: "Mine" }), ...core.disconnectWifi()]);
  calls.length = 0;
  const [request] = core.getStatus();
  await send([request]);
  expect(calls[0]).toEqual([MsgType.CONTROL_VALUE, MsgSubType.ACK, Uint8Array.of(request[2])]);
  expect(parseStatus(calls[1][2])).toMatchObject({ mode: "both" });
  expect([...codes]).toEqual([0]);
  core.reset();
  expect(core.scanWifi().map(toHex)).toEqual(["24080000"]);
});

test("without a key no secret frame is made, and lastError says why", () => {
  const core = new BlufiCore(128, () => {});
  expect([core.connectWifi("a", "b"), core.custom([1])]).toEqual([[], []]);
  expect(core.lastError.message).toMatch(/no key yet/);
  expect(() => core.connectWifi("s".repeat(32), "")).toThrow(/longer than the 31 bytes/);
  expect(() => new BlufiCore(4, () => {})).toThrow(/mtu must be/);
  expect(core.scanWifi().map(toHex)).toEqual(["24000000"]);
});

test.each([
  [20, 20],
  [23, 20],
  [128, 125],
  [512, 255],
])("given %i, frames have up to %i bytes, and a buffer of their own", (mtu, longest) => {
  const frames = new BlufiCore(mtu, () => {}).negotiateKey();
  expect(Math.max(...frames.map(({ length }) => length))).toBe(longest);
  for (const frame of frames) expect([frame.buffer.byteLength, frame[3] + 4]).toEqual([frame.length, frame.length]);
});

test("each fault has its code, and leaves nothing behind for the next message", () => {
  const got = [];
  const core = new BlufiCore(128, (_, __, bytes) => got.push(bytes));
  const codes = [
    fromHex("4d04"),
    frameOf(Type.customData, 4, 5, [1]),
    frameOf(Type.customData, 4, 0, [1]).subarray(0, 4),
    frameOf(Type.customData, 4, 0),
    frameOf(Type.customData, 5, 1, [1]),
    frameOf(Type.ack, 4, 2, [1]),
    frameOf(Type.error, 4, 3, [9]),
    frameOf(Type.version, 4, 4, [1, 3]),
    frameOf(Type.negotiate, 4, 5, [1, 2, 3]),
    frameOf(Type.customData, 0x16, 6, [3, 0, 1]).with(6, 7),
    frameOf(Type.customData, 6, 7, [2, 3]),
    frameOf(Type.customData, 0x14, 8, [9, 0, 1]),
    frameOf(Type.customData, 4, 9, [2]),
    frameOf(Type.customData, 6, 10, [0xca, 0xfe]).buffer,
    new DataView(frameOf(Type.customData, 4, 11, [0xbe, 0xef]).buffer),
  ].map((frame) => core.onReceiveData(frame));
  expect(codes).toEqual([0x10, 0x20, 0x10, 0x30, 0x40, 0x50, 0x79, 0x80, 0x80, 0x60, 0, 0, 0x60, 0, 0]);
  expect(got.map(toHex)).toEqual(["cafe", "beef"]);
});

test.each([
  ["strict", { version: "1.3" }, ["9", "9", "version", "9", "9", "0"]],
  ["lax", { version: "1.3", strict: false }, ["", "9", "9", "", "9", "0"]],
  ["1.2", { version: "1.2" }, ["", "9", "9", "", "version", "version"]],
])("the %s simulator treats bad frames as its releases do", async (_, options, expected) => {
  const client = await rawClient(new SimulatedEsp32({ ...options, onCustomData: () => undefined }).connect());
  const after = async (...frames) => {
    const replies = [];
    for (const frame of frames) replies.push(...(await client.write(frame)));
    return replies.map((reply) => (reply[0] === Type.error ? reply[4] : "version")).join();
  };
  expect([
    await after(frameOf(Type.staBssid, 0, 0, [3])),
    await after(frameOf(Type.customData, 16, 1, [4, 0, 1]), frameOf(Type.customData, 0, 2, [2])),
    await after(frameOf(Type.getVersion, 0, 3)),
    await after(frameOf(Type.customData, 16, 4, [1]), frameOf(Type.customData, 0, 5, [2, 3, 4])),
    await after(Uint8Array.of(...frameOf(Type.getVersion, 0, 6), 0)),
    await after(frameOf(Type.getVersion, 0, 7)),
  ]).toEqual(expected);
});
