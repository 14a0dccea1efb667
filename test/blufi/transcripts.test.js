// Conversations recorded from Espressif's own device code, played against each side.

import { BlufiClient, BlufiCore, parseStatus, parseWifi } from "stepwire/blufi";
import { SimulatedEsp32 } from "stepwire/testing";
import { describe, expect, test } from "vitest";
import {
  FrameFlag,
  GROUPS,
  nameOf,
  Receiver,
  Sender,
  STATION_STATES,
  Strictness,
  Type,
  WIFI_MODES,
} from "../../dist/devices/blufi/internal.js";
import { KeyOffer } from "../../dist/devices/blufi/key-exchange.js";
import { Firmware } from "../../dist/simulators/devices/esp32/firmware.js";
import { fromHex, toHex } from "../support/bytes.js";
import { sharedJson, withoutShared } from "../support/shared.js";
import { HOME, privateKeys, rawClient, tapped, virtualTime } from "./harness.js";
import { crc16 } from "./plain-frames.js";

const { transcripts = [], groups, crc } = sharedJson("vectors/blufi.json") ?? {};
const named = (list) => list.map((transcript) => [transcript.id, transcript]);
const versionOf = ({ device }) => (device.startsWith("esp-idf-v6") ? "1.4" : "1.3");
const hexOf = (steps, dir) => steps.filter((step) => step.dir === dir).map(({ hex }) => hex);
const byAndroid = transcripts.filter(({ client, id }) => client.startsWith("android") && !id.endsWith("fails"));

/** Applies an event of the transcript to the board. `sent` is the payload that the board's application then sends. */
function applyEvent(firmware, world, sent, scan) {
  const handlers = {
    networks: () => {
      scan.found = world.list.map(({ ssid, rssi }) => ({ ssid: fromHex(ssid), rssi }));
    },
    scanWillFail: () => {
      scan.found = undefined;
    },
    associated: () => firmware.station.onAssociated(fromHex(world.bssid), fromHex(world.ssid)),
    staDisconnected: () => firmware.station.onDisconnected(world.reason, world.rssi),
    gotIp: () => {
      firmware.station.onAddress();
      firmware.sendStatus();
    },
    softApStarted: () => {
      firmware.softApStations = world.stations;
      firmware.sendStatus();
    },
    sendCustomData: () => firmware.send(Type.customData, fromHex(world.data)),
    sendStatusWithEveryField: () => firmware.send(Type.status, fromHex(sent)),
    sendStatusWithNoFields: () => firmware.send(Type.status, fromHex(sent)),
  };
  handlers[world.event]();
}

describe.skipIf(withoutShared)("the transcripts", () => {
  test("are all present, and agree with us on the groups and the CRC", () => {
    expect(transcripts).toHaveLength(27);
    for (const scheme of [1, 2]) expect(GROUPS[scheme].prime.toString(16)).toBe(groups[scheme].p);
    for (const each of crc) expect(crc16(fromHex(each.input))).toBe(Number.parseInt(each.crc, 16));
  });

  test.each(named(transcripts))("the simulator gives every frame and event of %s", async (_, transcript) => {
    const { keys = [], steps } = transcript;
    privateKeys(...keys.map(({ devicePrivate }) => devicePrivate));
    const [events, frames, scan] = [[], [], { found: [] }];
    const firmware = new Firmware({ version: versionOf(transcript) }, 23, (name, payload) => {
      events.push([name, toHex(payload)]);
      if (name === "getWifiList") firmware.sendNetworks(scan.found);
    });
    let link;
    let client;
    for (const [index, step] of steps.entries()) {
      if (step.link || step.world || step.dir === "c2d") expect([...frames, ...events], `before ${index}`).toEqual([]);
      if (step.link === "connect") {
        link = firmware.connect();
        client = await rawClient(link);
      } else if (step.link === "disconnect") await link.close();
      else if (step.link === "mtu") firmware.mtu = step.mtu;
      else if (step.world) applyEvent(firmware, step.world, steps[index + 1]?.message, scan);
      else if (step.dir === "c2d") frames.push(...(await client.write(fromHex(step.hex))));
      else if (step.dir === "d2c") expect(toHex(frames.shift() ?? []), `step ${index}`).toBe(step.hex);
      else if (step.deviceEvent) expect(events.shift(), `step ${index}`).toEqual([step.deviceEvent, step.data ?? ""]);
      frames.push(...(await client.drain()));
    }
    expect([...frames, ...events]).toEqual([]);
  });

  test.each(named(transcripts))("the client's receiver reads every message of %s", (_, { keys = [], steps }) => {
    privateKeys(...keys.map(({ clientPrivate }) => clientPrivate));
    const offers = keys.map(({ scheme }) => new KeyOffer(scheme));
    let receiver;
    let last;
    for (const { link, dir, hex, meaning, message, clientResult: { networks, status } = {} } of steps) {
      if (link === "connect") receiver = new Receiver(Strictness.Client);
      if (networks) expect(parseWifi(last.payload)).toEqual(networks.map((each) => ({ rssi: -128, ...each })));
      if (status) {
        const parsed = parseStatus(last.payload);
        expect(parsed).toMatchObject({ mode: WIFI_MODES[status.opMode], state: STATION_STATES[status.staState] });
        expect(parsed.reason ?? 255).toBe(status.endReason ?? 255);
        expect([parsed.rssi, parsed.softApStations]).toEqual([status.rssi, status.softApStations]);
      }
      if (dir !== "d2c") continue;
      last = receiver.take(fromHex(hex));
      expect(last && [nameOf(last.type), toHex(last.payload)], hex).toEqual(
        message && [meaning.split(" ")[0], message],
      );
      if (last?.type === Type.negotiate) receiver.cipher = offers.shift().accept(last.payload).decrypt;
    }
    expect(offers).toEqual([]);
  });

  test.each(named(byAndroid))("the client's sender gives every frame of %s", (_, transcript) => {
    const { keys = [], steps, clientFrameLimit } = transcript;
    privateKeys(...keys.map(({ clientPrivate }) => clientPrivate));
    const sender = new Sender();
    const [made, recorded] = [[], []];
    let [limit, offer, offered] = [20, undefined, []];
    for (const { link, dir, hex, meaning, message, call } of steps) {
      if (link === "mtu") limit = clientFrameLimit;
      if (call?.op === "negotiate") {
        offer = new KeyOffer(keys[0].scheme);
        offered = [...offer.payloads];
      }
      if (dir === "d2c" && meaning === "negotiate" && message) sender.cipher = offer.accept(fromHex(message)).encrypt;
      if (dir !== "c2d") continue;
      const frame = fromHex(hex);
      // Android can ask for an ack of every fragment, where we ask only with the last.
      if (frame[1] & FrameFlag.More) frame[1] &= ~FrameFlag.WantsAck;
      recorded.push(toHex(frame));
      if (message === undefined) continue;
      const payload = meaning === "negotiate" ? offered.shift() : fromHex(message);
      made.push(...sender.frames(frame[0], payload, frame[1], limit).map(toHex));
    }
    expect(made).toEqual(recorded);
  });

  const withOneKey = transcripts.filter(({ id }) => /^v\d-(mtu|leading-zero-(secret|public))/.test(id));
  test.each(named(withOneKey))("BlufiClient agrees the key of %s, and provisions under it", async (_, transcript) => {
    const [{ clientPrivate, devicePrivate, scheme, clientPublic, devicePublic }] = transcript.keys;
    const clock = virtualTime();
    privateKeys(clientPrivate, devicePrivate);
    const link = tapped(new SimulatedEsp32({ version: versionOf(transcript), mtu: transcript.mtu }).connect());
    const esp = await BlufiClient.connect(link);
    const keysIn = (frames) =>
      frames
        .map((frame) => (frame[0] === Type.negotiate ? toHex(frame.subarray(frame[1] & FrameFlag.More ? 6 : 4)) : ""))
        .join("");
    expect(esp.scheme).toBe(scheme);
    expect(keysIn(link.written).endsWith(clientPublic)).toBe(true);
    expect(keysIn(link.received)).toBe(devicePublic);
    expect(await clock.until(esp.provision(HOME))).toMatchObject({ state: "joined", ssid: "HomeNet" });
  });

  test("BlufiCore repeats the recorded conversation of blufi-core, and corrects its one wrong frame", () => {
    const { keys, steps, mtu } = transcripts.find(({ client }) => client === "blufi-core");
    privateKeys(keys[0].clientPrivate);
    const calls = [];
    const core = new BlufiCore(mtu, (type, subType, bytes) => calls.push([type, subType, toHex(bytes)]));
    const [made, codes] = [[], []];
    for (const { call, dir, hex } of steps) {
      if (call)
        made.push(
          ...core[call.op](...(call.data ? [fromHex(call.data)] : call.ssid ? [call.ssid, call.password] : [])),
        );
      if (dir === "d2c") codes.push(core.onReceiveData(fromHex(hex)));
    }
    // All but the frame that was meant to set the security mode are the same.
    expect(made.map(toHex)).toEqual(hexOf(steps, "c2d").filter((hex) => hex !== "0500040103"));
    expect(codes).toEqual(steps.flatMap(({ clientResult }) => clientResult?.returned ?? []));
    const said = steps.filter(({ dir, message }) => dir === "d2c" && message).map(({ message }) => message);
    expect(calls).toEqual([
      [1, 0, "0402040103f1ec"],
      [1, 0x11, said[2]],
      [1, 0x0f, said[3]],
      [1, 0x13, said[4]],
    ]);
  });

  test("every field of a status is read, and no password is kept", () => {
    const { steps } = transcripts.find(({ id }) => id === "v1-softap-and-status-fields");
    const { message } = steps[steps.findIndex(({ world }) => world?.event === "sendStatusWithEveryField") + 1];
    expect(parseStatus(fromHex(message))).toEqual({
      mode: "both",
      state: "joined",
      softApStations: 2,
      bssid: "02:11:22:33:44:55",
      ssid: "HomeNet",
      softApSsid: "ESP-AP",
      softApAuthMode: "wpa2",
      softApMaxConnections: 4,
      softApChannel: 11,
      maxRetries: 5,
      reason: 201,
      rssi: -77,
    });
  });
});
