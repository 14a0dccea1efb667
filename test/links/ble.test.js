// ble: links on noble's real stack, over a virtual radio. Many tests check a workaround for a bug in noble.

import { expect, onTestFinished, test, vi } from "vitest";
import { openLink, scan } from "../../dist/host/index.js";
import { toHex } from "../support/bytes.js";
import { virtualRadio } from "../support/virtual-radio/index.js";
import { addEcho, addRing, firstOf, open, until } from "./ble-helpers.js";
import { ble, ECHO_CHANNELS, services, uuid } from "./echo.js";

const { writeTo, hearOn } = ECHO_CHANNELS;
const ACKNOWLEDGED = { withResponse: true };
const Att = {
  error: 1,
  mtu: 2,
  mtuAnswer: 3,
  findInfo: 4,
  read: 0x0a,
  write: 0x12,
  prepare: 0x16,
  execute: 0x18,
  command: 0x52,
};
const counting = (length) => Uint8Array.from({ length }, (_, index) => index);
const refuse = (opcode, code) => (request) =>
  request[0] === opcode && [Att.error, opcode, request[1], request[2], code];

async function connected(settings, options) {
  const radio = await virtualRadio();
  const peer = await addEcho(radio, settings);
  return { radio, peer, link: await open(peer.link, options) };
}

async function hear(link, channel = hearOn) {
  const heard = [];
  await link.subscribe(channel, (bytes) => heard.push(toHex(bytes)), {});
  return heard;
}

test("a scan lists each device once with the files that fit it, and filters by name, address and service", async () => {
  const radio = await virtualRadio();
  const ring = await addRing(radio, "R02_A1B2", { rssi: -48 });
  // It has no name, and so no scan response.
  const strap = await addEcho(radio, { advertised: [uuid("180d"), uuid("00ff")] });
  const found = (options, count = 1) => firstOf(count, scan({ durationMs: 60_000, ...options }));
  const [all, byName, byAddress, byService] = await Promise.all([
    found({ protocols: { "mine.json": { deviceNames: ["A1B2"] } } }, 2),
    found({ match: "r02_" }),
    found({ match: "C0-FF-EE-00-00-02" }),
    found({ service: "00FF" }),
  ]);
  expect(all.sort((a, b) => b.rssi - a.rssi)).toEqual([
    {
      link: ring.link,
      name: "R02_A1B2",
      rssi: -48,
      connectable: true,
      services: [],
      manufacturerData: {},
      serviceData: {},
      protocols: ["colmi-r02", "mine.json"],
    },
    {
      link: strap.link,
      rssi: -60,
      connectable: true,
      services: [uuid("180d"), uuid("00ff")],
      manufacturerData: {},
      serviceData: {},
      protocols: [],
    },
  ]);
  expect([byName, byAddress, byService].map(([{ link }]) => link)).toEqual([ring.link, strap.link, strap.link]);
  await until(() => radio.centrals.size === 0);
});

test("a name means the one device that fits it, a whole name wins, and several are listed", async () => {
  const radio = await virtualRadio();
  const [, near] = [await addRing(radio, "R02_A"), await addRing(radio, "R02_B", { rssi: -40 })];
  const [whole, , only] = [
    await addEcho(radio, { name: "Lamp" }),
    await addEcho(radio, { name: "Lamp 2" }),
    await addEcho(radio, { name: "Insole-L" }),
  ];
  const strap = await addEcho(radio, { advertised: [uuid("180d")] });
  const serial = await addEcho(radio, { name: "A4C138000001" });
  const [error, ...links] = await Promise.all([
    openLink("ble:R02_").catch((error) => error),
    ...["ble:Lamp", "ble:insole", "ble:service=180d", "ble:A4C138000001"].map((name) => open(name)),
  ]);
  expect(links.map(({ identity }) => identity)).toEqual([whole.link, only.link, strap.link, serial.link]);
  expect(error).toMatchObject({
    code: "AMBIGUOUS_DEVICE",
    actual: [{ link: near.link, name: "R02_B" }, { name: "R02_A" }],
  });
  expect(error.message).toContain(near.link);
  await expect(openLink("ble:Absent", { timeoutMs: 1500 })).rejects.toMatchObject({ code: "DEVICE_NOT_FOUND" });
  await expect(openLink("ble:Absent", { signal: AbortSignal.timeout(20) })).rejects.toMatchObject({ code: "ABORTED" });
});

test("a device that does not answer is cancelled without harm to the one that waits behind it", async () => {
  const radio = await virtualRadio();
  const [deaf, other] = [await addEcho(radio), await addEcho(radio)];
  deaf.ignoresConnects = true;
  const cancel = new AbortController();
  const stuck = openLink(deaf.link, { signal: cancel.signal }).catch(({ code }) => code);
  await until(() => deaf.attempts.length === 1);
  const waiting = open(other.link);
  cancel.abort();
  expect([await stuck, (await waiting).identity, other.attempts.length]).toEqual(["ABORTED", other.link, 1]);
});

test("long writes and reads go whole, and a write without response is split, paced and sent before closing", async () => {
  const { peer, link } = await connected();
  expect(link.maxWriteBytes).toBe(20);
  await link.write(writeTo, counting(500), ACKNOWLEDGED);
  expect(await link.read(hearOn, {})).toEqual(counting(500));
  await expect(link.write(writeTo, counting(513), ACKNOWLEDGED)).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
  peer.airtimeMs = 2;
  await link.write(writeTo, counting(1000), { withResponse: false });
  // The controller holds four packets, and no more than those may be outstanding.
  expect(peer.requests.filter(([opcode]) => opcode === Att.command).length).toBeGreaterThanOrEqual(46);
  await link.close();
  expect(peer.written.slice(1).map(({ length }) => length)).toEqual(Array(50).fill(20));
  expect(toHex(Buffer.concat(peer.written.slice(1)))).toBe(toHex(counting(1000)));
});

test("an MTU above noble's own does not cut a read short, and none is kept from the last link", async () => {
  const { radio, link: bystander } = await connected();
  const peer = await addEcho(radio, { mtu: 256 });
  peer.rewrite = ([opcode]) => opcode === Att.mtuAnswer && Buffer.of(Att.mtuAnswer, 5, 2);
  const link = await open(peer.link);
  await link.write(writeTo, counting(400), ACKNOWLEDGED);
  expect([link.maxWriteBytes, (await link.read(hearOn, {})).length]).toEqual([253, 400]);
  await link.close();
  // This refusal is the one that jams noble.
  peer.intercept = refuse(Att.mtu, 0x04);
  expect([(await open(peer.link)).maxWriteBytes, bystander.maxWriteBytes]).toEqual([20, 20]);
});

test("a refusal fails its own call at once, and the link goes on", async () => {
  const { peer, link } = await connected();
  const refusals = [
    [Att.read, 0x02, () => link.read(hearOn, {}), /reading is not permitted/],
    [Att.write, 0x03, () => link.write(writeTo, counting(2), ACKNOWLEDGED), /writing is not permitted/],
    [Att.write, 0x04, () => link.write(writeTo, counting(2), ACKNOWLEDGED), /0x04/],
    [Att.write, 0xfd, () => hear(link), /0xfd/],
  ];
  for (const [opcode, code, call, message] of refusals) {
    peer.intercept = refuse(opcode, code);
    await expect(call()).rejects.toMatchObject({ code: "GATT_REFUSED", message: expect.stringMatching(message) });
  }
  peer.intercept = (request) => request[3] > 0 && refuse(Att.prepare, 0x09)(request);
  await expect(link.write(writeTo, counting(100), ACKNOWLEDGED)).rejects.toMatchObject({ code: "GATT_REFUSED" });
  await link.write(writeTo, counting(3), ACKNOWLEDGED);
  expect(peer.written).toEqual([counting(3)]);
  await expect(link.read(writeTo, {})).rejects.toMatchObject({ code: "UNSUPPORTED" });
  await expect(link.read(ble("abcd"), {})).rejects.toMatchObject({ code: "CHANNEL_NOT_FOUND" });
});

test("indications are confirmed, are chosen when asked for, and a characteristic with no CCCD is still heard", async () => {
  const characteristics = {
    fff1: ["writeWithoutResponse"],
    fff2: ["indicate"],
    fff3: ["notify", "indicate"],
    "00ff": ["notify"],
  };
  const { peer, link } = await connected({ services: services(characteristics) });
  const heard = await hear(link);
  // Asked for with response, which this characteristic does not have.
  await link.write(writeTo, Uint8Array.of(1), ACKNOWLEDGED);
  await until(() => heard.length === 1 && peer.requests.some(([opcode]) => opcode === 0x1e));
  await hear(link, ble("fff3", { indicate: true }));
  expect([...peer.requests.at(-1).subarray(3)]).toEqual([2, 0]);
  peer.intercept = refuse(Att.findInfo, 0x0a);
  const unasked = await hear(link, { kind: "ble", service: "", characteristic: "00FF" });
  peer.sendAtt(0x1b, peer.requests.at(-1)[1] - 1, 0, 42);
  await until(() => unasked.length > 0);
  expect([heard, unasked]).toEqual([["01"], ["2a"]]);
});

test("after a firmware update moves the handles, the next link finds them", async () => {
  const { radio } = await connected();
  const peer = await addEcho(radio);
  const before = await open(peer.link);
  peer.intercept = () => [];
  const inFlight = before.read(hearOn, {}).catch(({ code }) => code);
  await until(() => peer.requests.at(-1)[0] === Att.read);
  peer.drop();
  expect([await inFlight, (await before.closed).message]).toEqual(["LINK_LOST", expect.stringMatching(/out of range/)]);
  peer.intercept = () => undefined;
  peer.setServices(services({ fff9: ["read"], fff2: ["notify"], fff1: ["write"] }));
  const after = await open(before.identity);
  const heard = await hear(after);
  await after.write(writeTo, Uint8Array.of(5), ACKNOWLEDGED);
  await until(() => heard.length > 0);
  expect([heard, after.services.at(-1).characteristics[0].uuid]).toEqual([["05"], uuid("fff9")]);
});

test("bond pairs, a device can demand pairing, and a refusal says what to do", async () => {
  const { radio, peer } = await connected({}, { bond: true });
  expect(peer.connection.encrypted).toBe(true);
  const demanding = await addEcho(radio, { services: services(undefined, ["write"]) });
  await (await open(demanding.link)).write(writeTo, counting(2), ACKNOWLEDGED);
  expect([demanding.connection.encrypted, demanding.written]).toEqual([true, [counting(2)]]);
  const refusing = await addEcho(radio, { services: services(undefined, ["write"]) });
  refusing.interceptPairing = () => [0x05, 0x05];
  const refused = { code: "PAIRING_FAILED", message: expect.stringContaining("passkey") };
  await expect(openLink(refusing.link, { bond: true })).rejects.toMatchObject(refused);
  const jammed = await open(refusing.link);
  await expect(jammed.write(writeTo, counting(2), ACKNOWLEDGED)).rejects.toMatchObject(refused);
  expect(await jammed.closed).toBeInstanceOf(Error);
});

test("what crashes noble on one link leaves the others alone", async () => {
  const { radio, peer, link } = await connected();
  peer.encryptUnasked();
  const other = await addEcho(radio);
  const doomed = await open(other.link);
  // noble answers a request of the device's, and the answer meets the disconnection.
  const [socket] = radio.centrals.keys();
  socket.cork();
  other.sendAtt(Att.read, 1, 0);
  other.drop();
  socket.uncork();
  await doomed.closed;
  await link.write(writeTo, counting(2), ACKNOWLEDGED);
  expect(peer.written).toEqual([counting(2)]);
});

test.each([
  [{ adapter: "none" }, "BLUETOOTH_NO_ADAPTER", "Plug one in"],
  [{ adapter: "noKernelSupport" }, "BLUETOOTH_NO_ADAPTER", "Plug one in"],
  [{ adapter: "noKernelSupport", backEnd: "abandonware" }, "BLUETOOTH_NO_ADAPTER", "Plug one in"],
  [{ adapter: "off" }, "BLUETOOTH_OFF", "rfkill"],
  [{ adapter: "denied" }, "BLUETOOTH_DENIED", "CAP_NET_RAW"],
  [{ adapter: "unbuilt" }, "BLUETOOTH_BUILD_FAILED", "npm rebuild"],
  [{ hidden: ["@abandonware", "@stoprocent"] }, "BLUETOOTH_NOT_INSTALLED", "--ignore-scripts @stoprocent/noble"],
])("%j is %s, with advice", async (settings, code, advice) => {
  await virtualRadio(settings);
  await expect(openLink("ble:R02_")).rejects.toMatchObject({ code, message: expect.stringContaining(advice) });
});

test("the adapter's exclusive mode is refused where it would hang", async () => {
  await virtualRadio({ backEnd: "abandonware" });
  vi.stubEnv("HCI_CHANNEL_USER", "1");
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(openLink("ble:R02_")).rejects.toMatchObject({ code: "UNSUPPORTED" });
});
