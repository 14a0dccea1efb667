import { traceLink } from "stepwire";
import { BlufiClient } from "stepwire/blufi";
import { openLink } from "stepwire/node";
import { SimulatedEsp32 } from "stepwire/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { FrameFlag, GROUPS, nameOf, Type } from "../../dist/devices/blufi/internal.js";
import { Firmware } from "../../dist/simulators/devices/esp32/firmware.js";
import { serveBlufiOverTcp } from "../../dist/simulators/services/internal.js";
import { fromHex, toHex } from "../support/bytes.js";
import { HOME, privateKeys, rig, tapped, utf8, virtualTime } from "./harness.js";
import { frameOf } from "./plain-frames.js";

const BSSID = fromHex("02a1b2c3d4e5");
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const namesOf = (frames) => frames.filter((frame) => !(frame[1] & FrameFlag.More)).map(([type]) => nameOf(type));
const failure = (promise) =>
  promise.then(
    (value) => expect.unreachable(`It gave ${JSON.stringify(value)}`),
    (error) => error,
  );

/** The example's firmware under a driver that the test writes, as `{ messageName(firmware, payload) }`. */
function product(handlers, options = {}) {
  const firmware = new Firmware(options, options.mtu ?? 23, (name, payload) => handlers[name]?.(firmware, payload));
  return firmware;
}

function arrive(firmware, ssid = "HomeNet") {
  firmware.station.onAssociated(BSSID, utf8(ssid));
  firmware.station.onAddress();
}

describe("connecting", () => {
  test.each([
    ["1.2", 1, 128],
    ["1.3", 1, 128],
    ["1.4", 2, 384],
  ])("version %s gets scheme %i, and a private key of %i random bytes", async (version, scheme, keyBytes) => {
    const random = vi.spyOn(crypto, "getRandomValues");
    onTestFinished(() => random.mockRestore());
    const link = tapped(new SimulatedEsp32({ version }).connect());
    const esp = await BlufiClient.connect(link);
    expect([esp.version, esp.scheme]).toEqual([version, scheme]);
    expect(random.mock.calls[0][0]).toHaveLength(keyBytes);
    expect(namesOf(link.written)).toEqual(["getVersion", "negotiate", "negotiate", "setSecurityMode", "getVersion"]);
    expect(link.received.at(-1)[1]).toBe(FrameFlag.FromDevice | FrameFlag.Encrypted | FrameFlag.Crc);
    await esp.close();
  });

  test("writes stay single and in order when every answer arrives before its write is confirmed", async () => {
    let [writing, most] = [0, 0];
    const confirm = async () => {
      most = Math.max(most, ++writing);
      await pause(30);
      writing--;
    };
    const { esp, link, until } = await rig({ hooks: { confirm } });
    const [, joined] = await until(Promise.all([esp.scan(), esp.provision(HOME), esp.status()]));
    expect(joined.state).toBe("joined");
    expect(most).toBe(1);
    expect(link.written.map((frame) => frame[2])).toEqual(link.written.map((_, index) => index));
  });

  test("a key that arrives before the whole offer is written is used only afterwards", async () => {
    privateKeys("7f0001", "7f0002");
    const first = tapped(new SimulatedEsp32({ version: "1.3" }).connect());
    await (await BlufiClient.connect(first)).close();
    const key = first.received.filter(([type]) => type === Type.negotiate);
    const hooks = {
      toDevice: (frame) => {
        if (frame[2] === 3) for (const each of key) link.inject(each);
      },
      toClient: ([type]) => (type === Type.negotiate ? [] : undefined),
    };
    const link = tapped(new SimulatedEsp32({ version: "1.3" }).connect(), hooks);
    await (await BlufiClient.connect(link)).close();
    expect(link.written.map(toHex)).toEqual(first.written.map(toHex));
  });

  test("the client waits for a chip that needs 24 s to compute its key", async () => {
    const confirm = (frame) =>
      frame[0] === Type.negotiate && frame[3] > 3 && !(frame[1] & FrameFlag.More) && pause(24_000);
    expect((await rig({ hooks: { confirm } })).esp.scheme).toBe(2);
  });

  const keyOf = (value) => (frame) =>
    frame[0] === Type.negotiate
      ? [frameOf(frame[0], 4, frame[2], fromHex(value.toString(16).padStart(256, "0")))]
      : undefined;
  const inClear = (frame) => (frame[1] & FrameFlag.Encrypted ? [frameOf(frame[0], 6, frame[2], [1, 3])] : undefined);
  test.each([
    ["a key of 0", keyOf(0n), /too weak/],
    ["a key of 1", keyOf(1n), /too weak/],
    ["a key of P - 1", keyOf(GROUPS[1].prime - 1n), /too weak/],
    ["a key of P", keyOf(GROUPS[1].prime), /too weak/],
    ["a key that is too long", keyOf(1n << 1028n), /129 bytes/],
    ["another key than the device uses", keyOf(123_456_789n), /not the same as ours/],
    ["a device that does not start to encrypt", inClear, /without encryption/],
    [
      "a version that changes",
      (frame) => (frame[2] === 0 ? [frameOf(frame[0], 4, 0, [1, 2])] : undefined),
      /intercepting/,
    ],
  ])("%s is refused", async (_, toClient, message) => {
    const error = await failure(rig({ board: { version: "1.3", mtu: 255 }, hooks: { toClient } }));
    expect(error).toMatchObject({ code: "BLUFI_KEY_FAILED", message: expect.stringMatching(message) });
  });

  test("a device with another scheme than its version implies is not probed, and works if the scheme is given", async () => {
    privateKeys();
    const board = new SimulatedEsp32({ version: "1.3", scheme: 2 });
    const links = [];
    const open = async () => links[links.push(tapped(board.connect())) - 1];
    await expect(BlufiClient.connect(open)).rejects.toMatchObject({ code: "BLUFI_KEY_FAILED", values: { error: 6 } });
    expect(namesOf(links[0].written)).toEqual(["getVersion", "negotiate", "negotiate"]);
    const esp = await BlufiClient.connect(open, { scheme: 2 });
    expect(esp.scheme).toBe(2);
    await esp.close();
  });

  test("firmware with no security is an error, with no fallback to plaintext", async () => {
    const toClient = ([type]) => (type === Type.negotiate ? [] : undefined);
    await expect(rig({ hooks: { toClient } })).rejects.toMatchObject({
      code: "TIMEOUT",
      message: expect.stringMatching(/plaintext/),
    });
  });

  test("in plaintext no key is offered", async () => {
    const { esp, link, until } = await rig({ client: { plaintext: true } });
    await until(esp.provision(HOME));
    expect(esp.scheme).toBeUndefined();
    expect(namesOf(link.written)).not.toContain("negotiate");
  });

  test.each([
    ["says nothing", { toClient: () => [] }, 10_000],
    ["confirms no write", { confirm: () => new Promise(() => {}) }, 45_000],
  ])("a device that %s times out", async (_, hooks, ms) => {
    const clock = virtualTime();
    const startMs = clock.nowMs;
    const connecting = BlufiClient.connect(tapped(new SimulatedEsp32().connect(), hooks));
    await expect(clock.until(connecting)).rejects.toMatchObject({ code: "TIMEOUT" });
    expect(clock.nowMs - startMs).toBe(ms);
  });

  test("connecting can be cancelled, and closes the link that it opened", async () => {
    const clock = virtualTime();
    const link = tapped(new SimulatedEsp32().connect(), { toClient: () => [] });
    const cancel = new AbortController();
    setTimeout(() => cancel.abort(), 100);
    const connecting = BlufiClient.connect(async () => link, { signal: cancel.signal });
    await expect(clock.until(connecting)).rejects.toMatchObject({ code: "ABORTED" });
    expect(await link.closed).toBeUndefined();
  });

  test("a link that was given stays open, and a second client on it is told why it cannot work", async () => {
    const { esp, link } = await rig();
    await esp.close();
    await expect(esp.status()).rejects.toMatchObject({ code: "CLOSED" });
    await expect(BlufiClient.connect(link)).rejects.toMatchObject({
      code: "BLUFI_BAD_SEQUENCE",
      message: expect.stringMatching(/another client/),
    });
  });

  test.each([[{ scheme: 3 }], [{ scheme: 1, plaintext: true }], [{ timeoutMs: 0 }], [{ signal: {} }]])(
    "%j is refused",
    async (options) => {
      await expect(BlufiClient.connect(() => expect.unreachable(), options)).rejects.toMatchObject({
        code: "INVALID_ARGUMENT",
      });
    },
  );

  test("it works over a serial bridge, where frames are a stream", async () => {
    privateKeys();
    const bridge = await serveBlufiOverTcp(new SimulatedEsp32({ stepMs: 1, mtu: 517 }));
    onTestFinished(() => bridge.close());
    const esp = await BlufiClient.connect(() => openLink(`tcp:127.0.0.1:${bridge.port}`));
    expect(await esp.provision(HOME)).toMatchObject({ state: "joined" });
    await esp.close();
  });
});

describe("provision", () => {
  const releases = ["1.2", "1.3", "1.4"].flatMap((version) => [true, false].map((strict) => ({ version, strict })));
  test.each(releases)("resolves on %j only once there is an address", async (release) => {
    const { esp, clock, until } = await rig({ board: { ...release, stepMs: 1200 } });
    const [stages, startMs] = [[], clock.nowMs];
    const status = await until(esp.provision(HOME, { onProgress: ({ stage }) => stages.push(stage) }));
    expect(status).toEqual({
      mode: "station",
      state: "joined",
      softApStations: 0,
      ssid: "HomeNet",
      bssid: "02:00:00:00:00:01",
    });
    expect(stages).toEqual(["sending", "joining", "addressing", "joined"]);
    expect(clock.nowMs - startMs).toBeGreaterThanOrEqual(2400);
  });

  test.each([
    ["1.4", { ...HOME, password: "wrong horse" }, "WIFI_WRONG_PASSWORD", /^Wrong password: "HomeNet"/],
    ["1.3", { ssid: "Elsewhere" }, "WIFI_NOT_FOUND", /^Network not found/],
    ["1.4", { ...HOME, bssid: "02:00:00:00:00:99" }, "WIFI_NOT_FOUND", /^Network not found/],
    ["1.4", { ssid: "HomeNet" }, "WIFI_JOIN_FAILED", /reason 210.*needs one/],
    ["1.4", { ssid: "No DHCP" }, "WIFI_NO_ADDRESS", /^No address/],
    ["1.2", { ssid: "No DHCP" }, "WIFI_NO_ADDRESS", /^No address/],
    ["1.2", { ...HOME, password: "wrong horse" }, "TIMEOUT", /^Timed out.*Check the name and the password/],
  ])("on %s, %j fails with %s, and the right settings then work", async (version, settings, code, message) => {
    const { esp, clock, until } = await rig({ board: { version } });
    const startMs = clock.nowMs;
    const error = await failure(until(esp.provision(settings, { timeoutMs: 8000 })));
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
    expect(clock.nowMs - startMs).toBeLessThanOrEqual(error.values.reason ? 1500 : 8000);
    expect(await until(esp.provision({ ...HOME, bssid: "02-00-00-00-00-01" }))).toMatchObject({ state: "joined" });
  });

  test("an open network clears the password that was stored", async () => {
    const { esp, until } = await rig();
    await until(esp.provision(HOME));
    expect(await until(esp.provision({ ssid: "Café Guest" }))).toMatchObject({ ssid: "Café Guest" });
  });

  test("a device that is slow to leave the same network is not taken to have joined it again", async () => {
    const device = product({});
    arrive(device);
    const { station } = device;
    const [leave, connect] = [station.leave.bind(station), station.connect.bind(station)];
    station.leave = () => setTimeout(leave, 700);
    station.connect = () =>
      setTimeout(() => {
        station.leave = leave;
        connect();
        while (station.onDisconnected(15, -50));
      }, 700);
    const { esp, until } = await rig({ device });
    await expect(until(esp.provision({ ...HOME, password: "wrong horse" }))).rejects.toMatchObject({
      code: "WIFI_WRONG_PASSWORD",
    });
  });

  test("an earlier attempt's failure is not reported for the new attempt", async () => {
    const device = product({ connect: (firmware) => setTimeout(() => arrive(firmware), 2000) });
    device.station.onDisconnected(201, -128);
    device.station.connect = () => {};
    const { esp, until } = await rig({ device });
    expect(await until(esp.provision(HOME))).toMatchObject({ state: "joined" });
  });

  test("joining another network is an error", async () => {
    const { esp, until } = await rig({ device: product({ connect: (firmware) => arrive(firmware, "Old\x1b[2J") }) });
    await expect(until(esp.provision(HOME))).rejects.toMatchObject({
      code: "WIFI_WRONG_NETWORK",
      message: expect.stringContaining('"Old\\x1b[2J"'),
    });
  });

  test("a product that announces success and hangs up has succeeded", async () => {
    const connect = (firmware) =>
      setTimeout(() => {
        arrive(firmware);
        firmware.sendStatus();
        firmware.disconnect();
      }, 900);
    const { esp, until } = await rig({ device: product({ connect }) });
    expect(await until(esp.provision(HOME))).toMatchObject({ state: "joined" });
  });

  test.each([
    ["hangs up", (link) => link.drop(), "LINK_LOST"],
    ["falls silent", (link) => Object.assign(link.hooks, { toClient: () => [] }), "TIMEOUT"],
  ])("if the device %s before it joins, the error says that the outcome is unknown", async (_, fault, code) => {
    const { esp, link, until } = await rig({ board: { stepMs: 5000 } });
    setTimeout(() => fault(link), 1200);
    await expect(until(esp.provision(HOME))).rejects.toMatchObject({
      code,
      message: expect.stringMatching(/is not known/),
    });
  });

  test("a setting that a product refuses stops it from connecting with the old one", async () => {
    const device = product({ staPassword: (firmware) => firmware.send(Type.error, Uint8Array.of(9)) });
    const { esp, link, until } = await rig({ device });
    await expect(until(esp.provision(HOME))).rejects.toMatchObject({ code: "DEVICE_ERROR", values: { error: 9 } });
    expect(namesOf(link.written)).not.toContain("connect");
  });

  test("bad settings are refused before anything is sent, and are not shown", async () => {
    const { esp, link } = await rig();
    const sent = link.written.length;
    const access = { ssid: "Mine", password: "long enough" };
    for (const [call, field] of [
      [() => esp.provision(), "ssid"],
      [() => esp.provision({ ssid: "" }), "ssid"],
      [() => esp.provision({ ssid: "s".repeat(32) }), "ssid"],
      [() => esp.provision({ ssid: "咖".repeat(11) }), "ssid"],
      [() => esp.provision({ ssid: "a\0b" }), "ssid"],
      [() => esp.provision({ ssid: "a\ud83d" }), "ssid"],
      [() => esp.provision({ ssid: "a", password: "hush".repeat(16) }), "password"],
      [() => esp.provision({ ssid: "a", password: "hush\0" }), "password"],
      [() => esp.provision({ ssid: "a", password: 12_345_678 }), "password"],
      [() => esp.provision({ ssid: "a", bssid: "02:00" }), "bssid"],
      [() => esp.startSoftAp({ ...access, password: "hush" }), "password"],
      [() => esp.startSoftAp({ ...access, authMode: "open" }), "password"],
      [() => esp.startSoftAp({ ...access, authMode: "wep" }), "authMode"],
      [() => esp.startSoftAp({ ...access, channel: 14 }), "channel"],
      [() => esp.startSoftAp({ ...access, maxConnections: 5 }), "maxConnections"],
      [() => esp.setMode("mesh"), "mode"],
      [() => esp.sendCustom("text"), "bytes"],
    ]) {
      const error = await failure(call());
      expect(error, String(call)).toMatchObject({ code: "INVALID_ARGUMENT", field });
      expect(error.message).not.toMatch(/hush|12345678/);
    }
    await expect(esp.sendCustom(new Uint8Array(65_536))).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
    expect(link.written).toHaveLength(sent);
  });

  test("the longest SSID that is not UTF-8 goes from a scan back to the device, with the longest password", async () => {
    const [ssid, password] = [new Uint8Array(31).fill(0xe9), " p".repeat(31).padEnd(63)];
    const { esp, until } = await rig({ board: { networks: [{ ssid, password }] } });
    const [found] = await until(esp.scan());
    expect(await until(esp.provision({ ssid: found.ssid, password }))).toMatchObject({ ssid: found.ssid });
  });

  test.each([0, 40])(
    "in scheme 1 the password shares no key stream with the device, after %i networks",
    async (count) => {
      const crowd = Array.from({ length: count }, (_, index) => ({ ssid: `Neighbour ${index}` }));
      const { esp, link, until } = await rig({ board: { version: "1.3", stepMs: 6000, networks: [HOME, ...crowd] } });
      await until(esp.scan());
      await until(esp.provision(HOME));
      const numbers = link.written.filter(([type]) => type === Type.staPassword).map((frame) => frame[2]);
      const twins = link.received.filter((frame) => numbers.includes(frame[2]));
      expect(twins.map((frame) => frame[1] & FrameFlag.Encrypted)).toEqual(numbers.map(() => 0));
    },
  );
});

describe("other calls", () => {
  test("scan gives what the device lists, and nothing if it stays silent", async () => {
    const networks = [
      { ssid: "A", rssi: -40 },
      { ssid: "A", rssi: -70 },
      { ssid: "B", rssi: -90, hidden: true },
    ];
    const found = [networks.map(({ ssid, rssi, hidden }) => ({ ssid: utf8(hidden ? "" : ssid), rssi })), [], undefined];
    const { esp, until } = await rig({
      device: product({ getWifiList: (firmware) => firmware.sendNetworks(found.shift()) }),
    });
    expect(await until(esp.scan())).toEqual([
      { ssid: "A", rssi: -40 },
      { ssid: "A", rssi: -70 },
      { ssid: "", rssi: -90 },
    ]);
    expect(await until(esp.scan())).toEqual([]);
    await expect(until(esp.scan())).rejects.toMatchObject({ code: "DEVICE_ERROR", values: { error: 11 } });
  });

  test("an incomplete list is a timeout, not an empty list", async () => {
    const toClient = ([type, flags]) => (type === Type.wifiList && !(flags & FrameFlag.More) ? [] : undefined);
    const { esp, until } = await rig({ hooks: { toClient } });
    await expect(until(esp.scan())).rejects.toMatchObject({ code: "TIMEOUT" });
  });

  test("a list that comes late does not disturb the next call", async () => {
    const { esp, problems, until } = await rig({ board: { stepMs: 3000 } });
    expect(await until(esp.scan({ timeoutMs: 1000 }))).toEqual([]);
    await until(esp.provision(HOME));
    expect(problems).toEqual([]);
  });

  test("an access point starts beside the station, and disconnect and setMode end each", async () => {
    const device = product({ connect: (firmware) => arrive(firmware) });
    const { esp, until } = await rig({ device });
    await until(esp.startSoftAp({ ssid: "Mine", password: "long enough", channel: 11, maxConnections: 2 }));
    expect(Object.fromEntries([...device.settings].map(([name, bytes]) => [name, toHex(bytes)]))).toEqual({
      softApSsid: toHex(utf8("Mine")),
      softApPassword: toHex(utf8("long enough")),
      softApChannel: "0b",
      softApMaxConnections: "02",
      softApAuthMode: "03",
    });
    expect(await until(esp.provision(HOME))).toMatchObject({ mode: "both", state: "joined" });
    await esp.disconnect();
    await esp.setMode("station");
    expect(await esp.status()).toMatchObject({ mode: "station", state: "disconnected" });
  });

  test("custom data reaches every loop, which ends with the client", async () => {
    const { esp, device } = await rig({ board: { onCustomData: (bytes) => bytes.reverse() } });
    const collect = async () => {
      const all = [];
      for await (const bytes of esp.customData()) all.push(toHex(bytes));
      return all;
    };
    const loops = [collect(), collect()];
    device.sendCustom(fromHex("cafe"));
    await esp.sendCustom(fromHex("010203"));
    await esp.status();
    await esp.close();
    expect(await Promise.all(loops)).toEqual([
      ["cafe", "030201"],
      ["cafe", "030201"],
    ]);
  });

  test("a message that is cancelled halfway is finished, so that the next is understood", async () => {
    const { esp, until } = await rig({ hooks: { confirm: () => pause(10) } });
    const cancel = new AbortController();
    setTimeout(() => cancel.abort(), 35);
    const sending = esp.sendCustom(new Uint8Array(500), { signal: cancel.signal });
    await expect(until(sending)).rejects.toMatchObject({ code: "ABORTED" });
    expect(await until(esp.status())).toMatchObject({ mode: "station" });
  });
});

describe("faults", () => {
  const only = (type, change) => (frame) => (frame[0] === type ? change(frame) : undefined);
  const says = (type, flags, data) => only(Type.wifiList, (frame) => [frameOf(type, flags, frame[2], data)]);
  test.each([
    ["a wrong CRC", false, only(Type.wifiList, (frame) => [frame.with(-1, ~frame.at(-1))]), "BAD_CHECKSUM"],
    [
      "a lost frame",
      false,
      only(Type.wifiList, (frame) => (frame[1] & FrameFlag.More ? [] : [frame])),
      "BLUFI_BAD_SEQUENCE",
    ],
    ["a repeated frame", false, only(Type.wifiList, (frame) => [frame, frame]), "BLUFI_BAD_SEQUENCE"],
    ["a frame cut by the MTU", false, only(Type.wifiList, (frame) => [frame.subarray(0, 10)]), "FRAME_TOO_SHORT"],
    ["an empty notification", false, only(Type.wifiList, () => [new Uint8Array(0)]), "FRAME_TOO_SHORT"],
    ["a frame with an extra byte", false, only(Type.wifiList, (frame) => [Uint8Array.of(...frame, 0)]), "WRONG_LENGTH"],
    ["a message in the clear", false, says(Type.wifiList, 6, [2, 200, 65]), "BLUFI_NOT_ENCRYPTED"],
    ["an encrypted message before any key", true, says(Type.wifiList, 7, [2, 200, 65]), "BLUFI_KEY_FAILED"],
    [
      "a wrong total",
      true,
      only(Type.wifiList, (frame) => [frame.with(4, frame[4] + (frame[2] & 1))]),
      "BLUFI_BAD_FRAGMENTS",
    ],
    [
      "fragments of two types",
      true,
      only(Type.wifiList, (frame) => [frame[2] & 1 ? frame : frame.with(0, 0x4d)]),
      "BLUFI_BAD_FRAGMENTS",
    ],
    ["the device's sequence error", false, says(Type.error, 4, [0]), "DEVICE_ERROR"],
  ])("%s ends the connection, and the next call makes another", async (_, plaintext, toClient, code) => {
    const clock = virtualTime();
    privateKeys();
    const [board, hooks] = [new SimulatedEsp32(), { toClient }];
    const esp = await BlufiClient.connect(async () => tapped(board.connect(), hooks), { plaintext });
    await expect(clock.until(esp.scan())).rejects.toMatchObject({ code });
    hooks.toClient = undefined;
    expect(await clock.until(esp.scan())).toHaveLength(3);
  });

  test("on a link that the client cannot reopen, later calls fail with the same fault", async () => {
    const { esp, link, problems } = await rig();
    link.inject(frameOf(Type.status, 4, 200, [1, 1, 0]));
    await expect(esp.status()).rejects.toMatchObject({ code: "BLUFI_BAD_SEQUENCE" });
    expect(problems).toMatchObject([{ code: "BLUFI_BAD_SEQUENCE" }]);
  });

  test.each([Type.negotiate, Type.version, Type.wifiList, Type.ack, Type.staPassword, 0xfe])(
    "an unexpected message of type %i fails the call, or is reported if there is none",
    async (type) => {
      const sendUnexpected = (firmware) => firmware.send(type, Uint8Array.of(1, 2));
      const device = product({});
      const { esp, problems, until } = await rig({ device });
      sendUnexpected(device);
      await until(pause(1));
      expect(problems).toMatchObject([{ code: "UNMATCHED_FRAME" }]);
      device.sendStatus = () => sendUnexpected(device);
      await expect(until(esp.status())).rejects.toMatchObject({ code: "UNMATCHED_FRAME" });
    },
  );

  test("a lost link fails the running call, the queued calls and the custom data loops", async () => {
    const { esp, link, until } = await rig();
    const outcomes = Promise.all([esp.scan(), esp.status(), esp.customData().next()].map(failure));
    setTimeout(() => link.drop(), 50);
    expect((await until(outcomes)).map(({ code }) => code)).toEqual(["LINK_LOST", "LINK_LOST", "LINK_LOST"]);
  });
});

describe("a trace", () => {
  /** A product that repeats the password wherever it can. */
  async function traceOf(password, { plaintext, ...options }, clock) {
    const connect = (firmware) => {
      const stored = firmware.settings.get("staPassword");
      firmware.send(Type.customData, stored);
      firmware.send(Type.status, Uint8Array.of(1, 0, 0, 3, stored.length, ...stored));
    };
    const events = [];
    const link = traceLink(product({ connect }, options).connect(), ({ event, hex }) => events.push([event, hex]));
    const esp = await BlufiClient.connect(link, { plaintext });
    await clock.until(esp.startSoftAp({ ssid: "Mine", password }));
    expect(await clock.until(esp.provision({ ssid: "HomeNet", password }))).toEqual({
      mode: "station",
      state: "joined",
      softApStations: 0,
    });
    return events;
  }

  test.each([
    [{ plaintext: true, mtu: 23 }, "thirty-one letters in this one!"],
    [{ plaintext: true, mtu: 200 }, "shortest"],
    [{ version: "1.3", mtu: 23 }, "thirty-one letters in this one!"],
    [{ version: "1.3", mtu: 200 }, "shortest"],
    [{ version: "1.4", mtu: 23 }, "thirty-one letters in this one!"],
  ])("with %j is the same whatever the password", async (options, other) => {
    const clock = virtualTime();
    privateKeys(...(options.plaintext ? [] : ["7f01", "7f02", "7f01", "7f02"]));
    const first = await traceOf("A DIFFERENT SECRET, JUST AS BIG", options, clock);
    expect(await traceOf(other, options, clock)).toEqual(first);
    expect(first).toContainEqual(["write", expect.stringMatching(/^0d....\*\*$/)]);
  });
});
