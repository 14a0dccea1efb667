// The two noble packages on Linux: which one runs, on which adapter, and what reaches the controller.

import { fork } from "node:child_process";
import { once } from "node:events";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { openLink, scan } from "../../dist/host/index.js";
import { linkContract } from "../../dist/simulators/devices/index.js";
import { virtualRadio } from "../support/virtual-radio/index.js";
import { addEcho, firstOf, open, until } from "./ble-helpers.js";
import { ECHO_CHANNELS, uuid } from "./echo.js";

const PACKAGES = ["noble", "abandonware"];
const failure = (code, words) => ({ code, message: expect.stringContaining(words) });
const field = (type, ...bytes) => [bytes.length + 1, type, ...bytes];

/** A Bluetooth process, to see its answers as they are. `call` resolves to the result or the failure. */
function startChild() {
  const main = new URL("../../dist/host/links/ble/child/main.js", import.meta.url);
  const child = fork(main, { execArgv: [], serialization: "advanced", stdio: ["ignore", "ignore", "inherit", "ipc"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  const advertisements = [];
  child.on("message", (message) => {
    if (message.kind === "answer") child.emit("answer", message.failure ?? message.result);
    if (message.kind === "advertisement") advertisements.push(message.advertisement);
  });
  const call = async (call, ...args) => {
    child.send({ id: 1, call, args });
    return (await once(child, "answer"))[0];
  };
  return { call, advertisements };
}

async function started(radioSettings, settings = {}) {
  const radio = await virtualRadio(radioSettings);
  return { radio, outcome: await startChild().call("start", settings) };
}

describe("the package", () => {
  test.each([
    [[], undefined, { name: "noble" }],
    [[], "abandonware", { name: "abandonware" }],
    // What npm leaves on Linux when there is no compiler.
    [["@stoprocent/noble", "@abandonware"], undefined, { name: "noble" }],
    [["@stoprocent"], undefined, { name: "abandonware" }],
    [["@stoprocent"], "noble", failure("BLUETOOTH_NOT_INSTALLED", "@stoprocent/noble")],
    [["@abandonware"], "abandonware", failure("BLUETOOTH_NOT_INSTALLED", "Unset STEPWIRE_BLUETOOTH")],
  ])("without %j, asking for %s", async (hidden, backEnd, expected) => {
    expect((await started({ hidden }, { backEnd })).outcome).toMatchObject(expected);
  });
});

describe.each(PACKAGES)("the adapter of %s", (backEnd) => {
  test.each([
    [["on", "on"], undefined, ["hci0"]],
    [["on", "held"], undefined, ["hci0"]],
    [["held", "off", "classic", "on"], undefined, ["hci2", "hci3"]],
    [["on", "on"], "hci1", ["hci1"]],
  ])("of %j, asking for %s, it opens %j", async (states, adapter, opened) => {
    const { radio, outcome } = await started({ adapter: states }, { backEnd, adapter });
    expect([outcome.adapter, radio.opened]).toEqual([opened.at(-1), opened]);
  });

  test.each([
    [["on", "held"], "hci1", failure("BLUETOOTH_BUSY", "holds the adapter hci1")],
    [["on", "held"], "hci7", failure("BLUETOOTH_NO_ADAPTER", "has hci0, hci1")],
    [["held", "off"], undefined, failure("BLUETOOTH_OFF", "btmgmt --index hci1 power on")],
    ["confined", undefined, failure("BLUETOOTH_DENIED", "CAP_NET_RAW")],
  ])("of %j, asking for %s, fails with the cause", async (states, adapter, expected) => {
    expect((await started({ adapter: states }, { backEnd, adapter })).outcome).toMatchObject(expected);
  });
});

test("NOBLE_HCI_DEVICE_ID still chooses an adapter, and the adapter option wins over it", async () => {
  const radio = await virtualRadio({ adapter: ["on", "on", "on"] });
  const { link } = await addEcho(radio);
  vi.stubEnv("NOBLE_HCI_DEVICE_ID", "1");
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const options of [{}, { adapter: "hci2" }]) await (await openLink(link, options)).close();
  expect(radio.opened).toEqual(["hci1", "hci2"]);
});

test("the exclusive mode says that it needs CAP_NET_ADMIN too", async () => {
  vi.stubEnv("HCI_CHANNEL_USER", "1");
  onTestFinished(() => void vi.unstubAllEnvs());
  const { outcome } = await started({ adapter: "off" });
  expect(outcome).toMatchObject(failure("BLUETOOTH_DENIED", "=CAP_NET_RAW CAP_NET_ADMIN"));
});

test("listing gives each adapter's problem, and opens none", async () => {
  const radio = await virtualRadio({ adapter: ["off", "on", "held"] });
  const { backEnd, adapters } = await startChild().call("listAdapters", {});
  expect([backEnd, radio.opened]).toEqual(["noble", []]);
  expect(adapters.map(({ name, problem }) => [name, problem?.code])).toEqual([
    ["hci0", "BLUETOOTH_OFF"],
    ["hci1", undefined],
    ["hci2", "BLUETOOTH_BUSY"],
  ]);
});

test("a link on an adapter that is unplugged ends with that cause", async () => {
  const radio = await virtualRadio();
  const link = await open((await addEcho(radio)).link);
  await radio.inflict("unplug");
  expect((await link.closed).message).toContain("hci0 has gone");
});

describe("an adapter that accepts only extended commands", () => {
  test("passes the contract by default, and is never reset", async () => {
    const radio = await virtualRadio({ extendedOnly: true });
    const [, device] = [await open((await addEcho(radio)).link), await addEcho(radio, { mtu: 185 })];
    for (const { run } of linkContract) {
      await run({ link: await openLink(device.link), ...ECHO_CHANNELS, drop: () => device.drop() });
    }
    expect(radio.resets).toBe(0);
  });

  test("makes abandonware say what to choose", async () => {
    await addEcho(await virtualRadio({ extendedOnly: true, backEnd: "abandonware" }));
    const advice = failure("BLUETOOTH_BUSY", "STEPWIRE_BLUETOOTH=noble");
    await expect(firstOf(1, scan({ durationMs: 60_000 }))).rejects.toMatchObject(advice);
  });
});

describe("advertisements", () => {
  async function scanning(radioSettings, backEnd) {
    const device = await addEcho(await virtualRadio(radioSettings), { rssi: 127 });
    const { call, advertisements } = startChild();
    await call("start", { backEnd });
    await call("setScanning", true);
    /** Resolves to a report that was made after the device's packets changed. */
    return async (advertisement, scanResponse = []) => {
      Object.assign(device, { advertisement: Buffer.from(advertisement), scanResponse: Buffer.from(scanResponse) });
      await call("setScanning", false);
      await call("setScanning", true);
      const before = advertisements.length;
      await until(() => advertisements.length >= before + 3);
      return advertisements.at(-1);
    };
  }

  test.each([
    ["noble", false],
    ["noble", true],
    ["abandonware", false],
  ])("%s has the latest data of both packets, and no more (extended: %s)", async (backEnd, extendedOnly) => {
    const hear = await scanning({ extendedOnly }, backEnd);
    const both = await hear(
      [...field(0xff, 0x99, 4, 1, 2), ...field(0xff, 1, 0, 3), ...field(0x16, 0xd2, 0xfc, 4)],
      [...field(0xff, 0x4c, 0, 5), ...field(0x20, 0x0f, 0x18, 0, 0, 6)],
    );
    expect([both.rssi, both.manufacturerData, both.serviceData]).toEqual([
      undefined,
      { 1177: Buffer.of(1, 2), 1: Buffer.of(3), 76: Buffer.of(5) },
      { [uuid("fcd2")]: Buffer.of(4), [uuid("180f")]: Buffer.of(6) },
    ]);
    // Every field but the first is too short, and noble throws on the empty transmit power.
    const next = await hear([...field(0xff, 2, 0, 7), ...field(0x0a)], [...field(0xff, 1), ...field(0x16, 1), 9, 0xff]);
    expect([next.manufacturerData, next.serviceData]).toEqual([{ 2: Buffer.of(7) }, {}]);
  });

  test("the fragments of a long one are joined", async () => {
    const hear = await scanning({ extendedOnly: true });
    const long = await hear([...field(0xff, 1, 0, ...Array(240).fill(7)), ...field(0x09, ...Buffer.from("Far"))]);
    expect([long.name, long.manufacturerData]).toEqual(["Far", { 1: Buffer.alloc(240, 7) }]);
  });
});

describe.each(PACKAGES)("connecting through %s", (backEnd) => {
  test("the interval and the timeout reach the controller, and a long interval waits for discovery", async () => {
    const radio = await virtualRadio({ backEnd });
    const updates = async (intervalMs, count, faults) => {
      const device = Object.assign(await addEcho(radio), faults);
      await open(device.link, { intervalMs });
      await until(() => device.connection.parameters.length > count);
      return device.connection.parameters.slice(1).map(Object.values);
    };
    expect(await updates(undefined, 1)).toEqual([[6, 18, 400]]);
    expect(await updates(7.5, 1, { refusedUpdates: 1 })).toEqual([[6, 6, 400]]);
    expect(await updates(1000, 2)).toEqual([
      [6, 18, 400],
      [800, 800, 600],
    ]);
  });

  test.each([{ ignoresConnects: true }, { lostConnects: 1 }])("a device can be tried again after %j", async (fault) => {
    const radio = await virtualRadio({ backEnd });
    // This link keeps the process alive.
    await open((await addEcho(radio)).link);
    const device = Object.assign(await addEcho(radio), fault);
    const cancel = new AbortController();
    const stuck = openLink(device.link, { signal: cancel.signal }).catch(({ code }) => code);
    await until(() => device.attempts.length === 1);
    cancel.abort();
    device.ignoresConnects = false;
    expect([await stuck, (await open(device.link)).identity]).toEqual(["ABORTED", device.link]);
  });

  test("an addon that blocks does not cost the process its other links", async () => {
    const radio = await virtualRadio({ backEnd, blocksToConnect: true });
    const first = await open((await addEcho(radio)).link);
    await open((await addEcho(radio)).link);
    await first.write(ECHO_CHANNELS.writeTo, Uint8Array.of(1), { withResponse: true });
    expect(radio.opened).toEqual(["hci0"]);
  });
});

test("a pairing is temporary, and asking for the bonds says that noble keeps none", async () => {
  const device = await addEcho(await virtualRadio());
  const { call, advertisements } = startChild();
  await call("start", {});
  await call("setScanning", true);
  await until(() => advertisements.length > 0);
  expect((await call("connect", 1, advertisements[0].id, { bond: true })).bond).toBe("temporary");
  expect([device.connection.encrypted, await call("listBonds")]).toEqual([true, failure("UNSUPPORTED", "keeps none")]);
});
