import { createCipheriv, createHash } from "node:crypto";
import { BlufiClient, BlufiCore, parseStatus, parseWifi } from "stepwire/blufi";
import { SimulatedEsp32 } from "stepwire/testing";
import { expect, test } from "vitest";
import {
  bytesOfSsid,
  ciphersOf,
  FrameFlag,
  FrameSplitter,
  GROUPS,
  KeyPair,
  Receiver,
  ReceiveStatus,
  Sender,
  Strictness,
  showSsid,
  Type,
  textOfSsid,
} from "../../dist/devices/blufi/internal.js";
import { toHex } from "../support/bytes.js";
import { Luck } from "../support/luck.js";
import { HOME, privateKeys, rawClient, rig, tapped, virtualTime } from "./harness.js";
import { frameOf, PlainReceiver, PlainSender } from "./plain-frames.js";

/** properties.long.test.js runs this file with every MTU and all the rounds. */
const IS_LONG = import.meta.env.MODE !== "test";
/** A step of 13 also ends at the largest MTU. */
const MTU_STEP = IS_LONG ? 1 : 13;
const rounds = (count) => (IS_LONG ? count : count / 4);

const randomBytes = (luck, size) => new Uint8Array(size).map(() => luck.between(0, 255));
const joined = (frames) => Buffer.concat(frames).toString("hex");
const takeAll = (receiver, frames) => frames.flatMap((frame) => receiver.take(frame) ?? []);

test("from the smallest MTU to the largest, frames match a plain model and are reassembled", () => {
  const luck = new Luck(1);
  const source = randomBytes(luck, 65_535);
  const [sender, model, receiver] = [new Sender(), new PlainSender(), new Receiver(Strictness.Client)];
  const [device, modelReceiver] = [new Sender(), new PlainReceiver()];
  for (let mtu = 23; mtu <= 517; mtu += MTU_STEP) {
    const flags = luck.pick([0, FrameFlag.Crc]);
    const room = Math.min(mtu - 3, 255) - 4 - flags;
    const longest = mtu % 19 === 4 ? 65_535 : luck.between(0, 4000);
    for (const size of [0, 1, room - 1, room, room + 1, 2 * room - 2, 2 * room - 1, longest]) {
      const payload = source.subarray(source.length - size);
      const frames = sender.frames(Type.customData, payload, flags, mtu - 3);
      const expected = model.frames(Type.customData, payload, flags, mtu - 3);
      const fromDevice = device.deviceFrames(Type.customData, payload, flags, mtu);
      const messages = [...takeAll(receiver, frames), ...takeAll(modelReceiver, fromDevice)];
      const right =
        frames.length === expected.length &&
        joined(frames) === joined(expected) &&
        [...frames, ...fromDevice].every(({ length }) => length <= mtu - 3) &&
        messages.length === 2 &&
        messages.every((message) => Buffer.compare(message.payload, payload) === 0);
      expect(right, `${size} bytes at MTU ${mtu}`).toBe(true);
    }
  }
});

test("from the smallest MTU to the largest, a client gets its custom data back from the simulator", async () => {
  privateKeys();
  const luck = new Luck(2);
  for (let mtu = 23; mtu <= 517; mtu += MTU_STEP) {
    const link = tapped(new SimulatedEsp32({ mtu, version: luck.pick(["1.2", "1.3", "1.4"]) }).connect());
    await using(await BlufiClient.connect(link), async (esp) => {
      const [payload, replies] = [randomBytes(luck, luck.between(1, 700)), esp.customData()];
      await esp.sendCustom(payload);
      expect(toHex((await replies.next()).value), `MTU ${mtu}`).toBe(toHex(payload));
    });
    expect(Math.max(...link.written.map(({ length }) => length))).toBe(Math.min(mtu - 3, 255));
  }
});

function using(esp, work) {
  return work(esp).finally(() => esp.close());
}

test.each(["1.3", "1.4"])("65,535 bytes go both ways under the key of %s, as the counters wrap", async (version) => {
  const { esp, link, until } = await rig({ board: { version, mtu: 64 } });
  const [payload, replies] = [randomBytes(new Luck(3), 65_535), esp.customData()];
  await until(esp.sendCustom(payload));
  expect(toHex((await replies.next()).value)).toBe(toHex(payload));
  expect(Math.min(link.written.length, link.received.length)).toBeGreaterThan(4 * 256);
  expect(await until(esp.provision(HOME))).toMatchObject({ state: "joined" });
});

test("receivers that take turns in the middle of messages keep them apart", () => {
  const luck = new Luck(4);
  const lanes = Array.from({ length: 5 }, () => {
    const [sender, payloads] = [
      new Sender(),
      Array.from({ length: 40 }, () => randomBytes(luck, luck.between(0, 300))),
    ];
    const frames = payloads.flatMap((payload) =>
      sender.frames(Type.customData, payload, FrameFlag.Crc, luck.between(9, 80)),
    );
    return { payloads, frames, receiver: new Receiver(luck.pick([Strictness.Lax, Strictness.Client])), got: [] };
  });
  while (lanes.some(({ frames }) => frames.length > 0)) {
    const { frames, receiver, got } = luck.pick(lanes);
    got.push(...takeAll(receiver, frames.splice(0, luck.between(1, 6))));
  }
  for (const { payloads, got } of lanes) expect(got.map(({ payload }) => toHex(payload))).toEqual(payloads.map(toHex));
});

test("a damaged bit never gives a wrong message, and the next message is whole", () => {
  const luck = new Luck(5);
  const [sender, receiver] = [new Sender(), new Receiver(Strictness.Client)];
  for (let round = 0; round < rounds(2000); round++) {
    const [lost, next] = [randomBytes(luck, luck.between(1, 60)), randomBytes(luck, luck.between(1, 60))];
    const frames = sender.frames(Type.customData, lost, FrameFlag.Crc, 20);
    const victim = luck.pick(frames);
    victim[luck.between(4, victim.length - 1)] ^= 1 << luck.between(0, 7);
    const outcomes = takeAll(receiver, [...frames, ...sender.frames(Type.customData, next, FrameFlag.Crc, 20)]);
    expect(outcomes.map((each) => (each.payload ? toHex(each.payload) : each))).toEqual([
      ReceiveStatus.BadCrc,
      toHex(next),
    ]);
  }
});

test("a stream is cut into the same frames however it is chunked", () => {
  const luck = new Luck(6);
  const sender = new Sender();
  const frames = [0, 2, 0, 2].flatMap((flags) => sender.frames(Type.status, randomBytes(luck, 600 * flags), flags, 99));
  const stream = Buffer.concat(frames);
  for (const most of [1, 5, 300]) {
    const [splitter, found] = [new FrameSplitter(), []];
    for (let at = 0; at < stream.length; ) {
      const chunk = stream.subarray(at, at + luck.between(1, most));
      found.push(...splitter.push(chunk));
      at += chunk.length;
    }
    expect(found.map(toHex)).toEqual(frames.map(toHex));
  }
});

/** Mostly well formed and in sequence, so that it gets past the first checks. */
function randomFrame(luck, sequence) {
  if (luck.chance(0.05)) return randomBytes(luck, luck.pick([0, 3, 4, 20, 300, 70_000]) >> luck.between(0, 6));
  const data = randomBytes(luck, luck.pick([0, 1, 2, 3, 8, 40, 255])).map((byte) =>
    luck.chance(0.6) ? byte & 3 : byte,
  );
  const type = luck.chance(0.9) ? luck.pick(Object.values(Type)) : luck.between(0, 255);
  return frameOf(type, luck.between(0, 255) & luck.pick([0, 0x02, 0x12, 0xff]), sequence & 255, data);
}

const usesNumber = (frame, sequence) => frame[2] === (sequence & 255) && frame.length === 4 + frame[3] + (frame[1] & 2);

test.each([{ version: "1.2" }, { version: "1.3", strict: false }, { version: "1.3" }, { version: "1.4" }])(
  "random frames never break the simulator %j",
  async (options) => {
    virtualTime();
    privateKeys();
    const luck = new Luck(7);
    const [board, errors] = [new SimulatedEsp32(options), new Set()];
    for (let connection = 0; connection < 60; connection++) {
      const link = board.connect();
      const client = await rawClient(link);
      for (let sequence = 0; sequence < 40; ) {
        const frame = randomFrame(luck, sequence);
        if (frame[0] === Type.closeLink) continue;
        for (const reply of await client.write(frame)) if (reply[0] === Type.error) errors.add(reply[4]);
        if (usesNumber(frame, sequence)) sequence++;
      }
      await link.close();
    }
    expect(errors.size).toBeGreaterThanOrEqual(4);
  },
);

test("random frames get a return code from BlufiCore, and never an exception", () => {
  privateKeys();
  const luck = new Luck(8);
  const codes = new Set();
  for (let connection = 0; connection < 300; connection++) {
    const core = new BlufiCore(128, () => {});
    if (luck.chance(0.5)) core.negotiateKey();
    for (let sequence = 0; sequence < 30; ) {
      const frame = randomFrame(luck, luck.chance(0.02) ? sequence + 1 : sequence);
      codes.add(core.onReceiveData(frame) & 0xf0);
      if (usesNumber(frame, sequence)) sequence++;
    }
  }
  expect([...codes]).toEqual(expect.arrayContaining([0, 0x10, 0x20, 0x30, 0x40, 0x50, 0x60, 0x70, 0x80]));
});

test("a device that says random things gets an answer or a named error within the deadline", async () => {
  const clock = virtualTime();
  privateKeys();
  const luck = new Luck(9);
  const codes = new Set();
  for (let round = 0; round < rounds(250); round++) {
    const toClient = (frame) => (luck.chance(0.12) ? [randomFrame(luck, frame[2])] : undefined);
    const link = tapped(new SimulatedEsp32({ version: "1.3", mtu: 200 }).connect(), { toClient });
    const startMs = clock.nowMs;
    const work = BlufiClient.connect(link, { plaintext: luck.chance(0.6), timeoutMs: 2000 }).then((esp) =>
      using(esp, () => esp.scan({ timeoutMs: 2000 }).then(() => esp.provision(HOME, { timeoutMs: 2000 }))),
    );
    await clock.until(work).catch((error) => {
      // LINK_FAILED is what a bug's exception would be reported as.
      expect([error.name, error.code === "LINK_FAILED"], error.stack).toEqual(["StepwireError", false]);
      codes.add(error.code);
    });
    expect(clock.nowMs - startMs).toBeLessThanOrEqual(6000);
  }
  expect(codes.size).toBeGreaterThan(5);
});

test("random statuses and network lists are parsed, or refused with WRONG_LENGTH", () => {
  const luck = new Luck(10);
  const outcomes = new Set();
  for (let round = 0; round < rounds(2000); round++) {
    const bytes = randomBytes(luck, luck.between(0, 12)).map((byte) => byte & luck.pick([3, 31, 255]));
    for (const parse of [parseStatus, parseWifi]) {
      try {
        outcomes.add(typeof parse(bytes));
      } catch (error) {
        outcomes.add(error.code);
      }
    }
  }
  expect([...outcomes].sort()).toEqual(["WRONG_LENGTH", "object"]);
});

test("any SSID survives being text and JSON, and is shown without a control character", () => {
  const luck = new Luck(11);
  const pieces = ["é", "咖", "📶", "💀", "\ufeff", "\ufffd", "\u202e", "\u009b", "\x1b[2J", "\n"].map((text) =>
    Buffer.from(text),
  );
  for (let round = 0; round < rounds(1000); round++) {
    const parts = Array.from({ length: 6 }, () => (luck.chance(0.5) ? luck.pick(pieces) : randomBytes(luck, 1)));
    const bytes = Buffer.concat(parts).subarray(luck.between(0, 1));
    const text = JSON.parse(JSON.stringify(textOfSsid(bytes)));
    expect(toHex(bytesOfSsid(text))).toBe(toHex(bytes));
    expect(showSsid(text)).not.toMatch(/[\p{Cc}\p{Cs}\u202e]/u);
  }
});

test("the ciphers are OpenSSL's, with each scheme's rule for leading zeros", () => {
  const luck = new Luck(12);
  const hash = (name, ...parts) => createHash(name).update(Buffer.concat(parts)).digest();
  for (const zeros of [0, 1, 2, 5]) {
    const [narrow, wide] = [128, 384].map((size) =>
      randomBytes(luck, size)
        .fill(0, 0, zeros)
        .fill(9, zeros, zeros + 1),
    );
    const stream = createCipheriv(
      "aes-256-ctr",
      hash("sha256", wide),
      hash("sha256", Buffer.from("blufi_dec"), wide).subarray(0, 16),
    );
    const [first, second] = [ciphersOf(1, narrow, "client"), ciphersOf(2, wide, "client")];
    for (let sequence = 0; sequence < 20; sequence++) {
      const plain = randomBytes(luck, luck.between(1, 255));
      const [one, two] = [plain.slice(), plain.slice()];
      first.encrypt(one, sequence);
      second.encrypt(two, sequence);
      const iv = Buffer.alloc(16).fill(sequence, 0, 1);
      expect(toHex(one)).toBe(
        toHex(createCipheriv("aes-128-cfb", hash("md5", narrow.subarray(zeros)), iv).update(plain)),
      );
      expect(toHex(two)).toBe(toHex(stream.update(plain)));
    }
  }
});

test.each([
  [1, "1.3"],
  [2, "1.4"],
])("a secret that begins with a zero byte works in scheme %i", async (scheme, version) => {
  // With the device's key at 0x7f01, the secret is (2^0x7f01)^key, so the search takes one product a try.
  const { prime, widthBytes } = GROUPS[scheme];
  const devicePublic = (1n << 0x7f01n) % prime;
  let [key, secret] = [1, devicePublic];
  while (key < 2 || secret >> BigInt(8 * widthBytes - 8) !== 0n)
    [key, secret] = [key + 1, (secret * devicePublic) % prime];
  const clientKey = key.toString(16).padStart(8, "0");
  const clock = virtualTime();
  privateKeys(clientKey, clientKey, "7f01");
  expect(new KeyPair(GROUPS[scheme]).secretWith(devicePublic)[0]).toBe(0);
  const esp = await BlufiClient.connect(new SimulatedEsp32({ version }).connect());
  expect(await clock.until(esp.provision(HOME))).toMatchObject({ state: "joined" });
});
