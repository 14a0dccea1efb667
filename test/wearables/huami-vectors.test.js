// The readers and the simulated bands, each held to the published packets on its own.

import { createCipheriv, createDecipheriv } from "node:crypto";
import { crc32 } from "node:zlib";
import { describe, expect, test } from "vitest";
import { chunksOf, encrypt } from "../../dist/devices/wearables/huami/index.js";
import { loadProtocol } from "../../dist/host/protocol-files.js";
import { SimulatedLink } from "../../dist/simulators/devices/index.js";
import { fromHex, toHex } from "../support/bytes.js";
import { sharedJson, withoutShared } from "../support/shared.js";
import { MINUTE } from "../support/virtual-clock.js";
import { bandOf, channel, KEY, replaceCrypto, virtualClock, visit } from "./huami-support.js";

const VECTORS = Object.fromEntries((sharedJson("vectors/more-wearables.json")?.vectors ?? []).map((v) => [v.id, v]));
const EMPTY = "100101000000000000000000000000";
const SET_TO = { year: 2022, month: 12, day: 15, hour: 20, minute: 38, second: 53, utcOffsetMinutes: 60 };

const hexOf = (value, bytes) => toHex(Uint8Array.from({ length: bytes }, (_, index) => value >>> (8 * index)));
const xor = (a, b) => toHex(fromHex(a).map((byte, index) => byte ^ fromHex(b)[index % (b.length / 2)]));
const aes = (key, hex, create = createCipheriv) =>
  toHex(create("aes-128-ecb", fromHex(key), null).setAutoPadding(false).update(fromHex(hex)));
const said = ({ dialogue }, side) => dialogue.filter(([who]) => who === side).map(([, packets]) => packets);
/** The data of the chunks of one message. */
const joined = (chunks) => chunks.map((hex, index) => hex.slice(index === 0 ? 22 : 10)).join("");
const chunk = (handle, endpoint, hex, flags = "03") =>
  `03${flags}00${hexOf(handle, 1)}00${hexOf(hex.length / 2, 4)}${hexOf(endpoint, 2)}${hex}`;

/** `answer` gets each write as "04 0101…", and returns notifications in the same form. */
function scripted(answer) {
  return new SimulatedLink((notify) => ({
    onWrite({ characteristic }, bytes) {
      for (const line of answer(`${characteristic.slice(6, 8)} ${toHex(bytes)}`) ?? []) {
        notify(channel(line.slice(0, 2)), fromHex(line.slice(3)));
      }
    },
  }));
}

/** Takes any key. It has one transfer, which it sends `times` times. */
function scriptedHuami({ header, packets = [], trailer = "100201" }, times = 1) {
  let left = times;
  return scripted((write) => {
    if (write.startsWith("09 82")) return [`09 108201${KEY}`];
    if (write.startsWith("09 83")) return ["09 108301"];
    if (write.startsWith("04 0101")) return [`04 ${left-- > 0 ? header : EMPTY}`];
    return write === "04 02" ? [...packets.map((hex) => `05 ${hex}`), `04 ${trailer}`] : [];
  });
}

function usePrivateKey(littleEndian) {
  replaceCrypto((crypto) => ({
    ...crypto,
    createECDH(curve) {
      const ecdh = crypto.createECDH(curve);
      ecdh.setPrivateKey(fromHex(littleEndian).slice(0, 21).reverse());
      return Object.assign(ecdh, { generateKeys: () => ecdh.getPublicKey() });
    },
  }));
}

/** Plays the published login. `answer` gets each later message, and `messages` has them all. */
function scriptedZeppOs(answer, loginReplies = said(VECTORS["zepp-login-20"], "notify")) {
  const messages = [];
  let chunks = [];
  const link = scripted((write) => {
    if (write.startsWith("04 0101")) return [`04 ${EMPTY}`];
    if (!write.startsWith("16") || !(fromHex(chunks[chunks.push(write.slice(3)) - 1])[1] & 2)) return [];
    const message = { chunks, endpoint: fromHex(chunks[0])[9], hex: joined(chunks) };
    messages.push(message);
    chunks = [];
    const replies = message.endpoint === 0x82 ? loginReplies[message.hex.startsWith("04") ? 0 : 1] : answer(message);
    return replies?.map((hex) => `17 ${hex}`);
  });
  return { link, messages };
}

describe.skipIf(withoutShared)("the readers", () => {
  const read = (link, settings) => visit(virtualClock(), undefined, { link, ...settings });
  function readZeppOs(link, settings) {
    const { key, privateKey } = VECTORS["zepp-login-20"];
    usePrivateKey(privateKey);
    return read(link, { protocol: "zepp-os", key, ...settings });
  }

  test.each(["huami-login-band2", "huami-login-neo"])("%s", async (id) => {
    const [requests, replies] = [said(VECTORS[id], "write"), said(VECTORS[id], "notify")];
    const link = scripted((write) => {
      const reply = replies[requests.indexOf(write.slice(3))];
      return write.startsWith("04") ? [`04 ${EMPTY}`] : reply && [`09 ${reply}`];
    });
    const { error, writes } = await read(link, { key: VECTORS[id].key });
    expect(error).toBeUndefined();
    expect(writes.slice(-3, -1)).toEqual(requests.map((hex) => `09 ${hex}`));
  });

  test("huami-login-refused", async () => {
    const replies = { "09 82": `09 108201${KEY}`, "09 83": `09 ${VECTORS["huami-login-refused"].packets[0]}` };
    const link = scripted((write) => [replies[write.slice(0, 5)] ?? []].flat());
    expect((await read(link)).error.code).toBe("WRONG_KEY");
  });

  test("huami-set-time and huami-since-india", async () => {
    const { args, packets } = VECTORS["huami-since-india"];
    const settings = { setTo: SET_TO, zone: "Asia/Kolkata", sinceMs: Date.parse(args.since) };
    const { writes } = await read(scriptedHuami({ header: EMPTY }), settings);
    expect(writes.slice(2)).toEqual([`04 ${packets[0]}`, `2a2b ${VECTORS["huami-set-time"].packets[0]}`]);
  });

  test.each(["huami-header-india", "zepp-header-1"])("%s", async (id) => {
    const { count, start } = VECTORS[id].expect;
    const packets = Array.from({ length: count }, (_, index) => `${hexOf(index, 1)}012801ff05008080`);
    const { buckets, cursorMs } = await read(scriptedHuami({ header: VECTORS[id].packets[0], packets }));
    expect([buckets.length, buckets[0].clockMs]).toEqual([count, Date.parse(start)]);
    expect(cursorMs).toBe(Date.parse(start) + count * MINUTE);
  });

  test.each(["huami-header-empty", "huami-header-empty-no-date"])("%s", async (id) => {
    const { error, writes, cursorMs } = await read(scriptedHuami({ header: VECTORS[id].packets[0] }));
    expect([error, cursorMs, writes.includes("04 02")]).toEqual([undefined, undefined, false]);
  });

  test("huami-nothing-to-send", async () => {
    const [header, trailer] = ["huami-header-india", "huami-nothing-to-send"].map((id) => VECTORS[id].packets[0]);
    const { error, cursorMs, problems } = await read(scriptedHuami({ header, trailer }));
    expect([error, cursorMs, problems]).toEqual([undefined, undefined, []]);
  });

  test("zepp-trailers", async () => {
    const { packets, expect: expected } = VECTORS["zepp-trailers"];
    expect(loadProtocol("huami").decode("FETCH", fromHex(packets[0])).values.crc).toBe(expected[0].crc32);
    const errorWith = async (clock, trailer) =>
      (await visit(clock, undefined, { link: scriptedHuami({ ...VECTORS["zepp-transfer-8-wrap"], trailer }, 3) }))
        .error;
    const clock = virtualClock();
    expect((await errorWith(clock, packets[0])).code).toBe("BAD_CHECKSUM");
    expect((await errorWith(clock, packets[1])).message).toMatch(/gave up the transfer with status 0x32/);
  });

  test.each(["huami-band4-walk", "huami-band5-eight-bytes", "huami-gtr2-records"])("%s", async (id) => {
    const { data, recordBytes, expect: expected } = VECTORS[id];
    const header = `100101${hexOf(expected.records.length, 4)}ea0705010a000008`;
    const packets = data.match(/.{1,32}/g).map((hex, index) => hexOf(index, 1) + hex);
    const { error, steps } = await read(scriptedHuami({ header, packets }));
    expect([error, steps]).toEqual([undefined, expected.total]);
    const records = data.match(new RegExp(`.{${2 * recordBytes}}`, "g"));
    expect(records.map((hex) => loadProtocol("huami").decode("RECORD", fromHex(hex)).values)).toEqual(expected.records);
  });

  test("huami-bip-end-of-transfer", async () => {
    const { packets: last, trailer, expect: expected } = VECTORS["huami-bip-end-of-transfer"];
    const first = Array.from({ length: 1160 - 4 }, (_, index) => hexOf(index, 1) + "500000ff".repeat(4));
    const header = `100101${hexOf(expected.recordsInTransfer, 4)}e5070505092a0008`;
    const { steps, cursorMs } = await read(scriptedHuami({ header, packets: [...first, ...last], trailer }));
    expect([steps, cursorMs]).toEqual([0, Date.parse(expected.lastRecordStart) + MINUTE]);
  });

  test.each(["huami-transfer-4", "zepp-transfer-8-wrap"])("%s", async (id) => {
    const { start, steps } = VECTORS[id].expect;
    const minutes = steps.map((count, index) => [Date.parse(start) + index * MINUTE, count]);
    const { buckets } = await read(scriptedHuami(VECTORS[id]));
    expect(buckets.map(({ clockMs, steps }) => [clockMs, steps])).toEqual(minutes.filter(([, count]) => count > 0));
  });

  test("huami-transfer-gap", async () => {
    const { error, cursorMs } = await read(scriptedHuami(VECTORS["huami-transfer-gap"], 3));
    expect([error.code, cursorMs]).toEqual(["INCOMPLETE_REPLY", undefined]);
  });

  test("zepp-ecdh", async () => {
    const { privateKey, devicePublicKey, expect: expected } = VECTORS["zepp-ecdh"];
    usePrivateKey(privateKey);
    const replies = [[chunk(1, 0x82, `100401${KEY}${devicePublicKey}`)], [chunk(2, 0x82, "100501")]];
    const { link, messages } = scriptedZeppOs(() => [], replies);
    await read(link, { protocol: "zepp-os" });
    expect(messages[0].hex).toBe(`04020002${expected.publicKey}`);
    expect(messages[1].hex).toBe(`05${aes(KEY, KEY)}${aes(xor(expected.sharedX.slice(16), KEY), KEY)}`);
  });

  test("zepp-login-20 and zepp-services", async () => {
    const vector = VECTORS["zepp-login-20"];
    const { sessionKey, firstSequence, lastMessage } = vector.expect;
    const list = [chunk(3, 0, VECTORS["zepp-services"].payload)];
    const { link, messages } = scriptedZeppOs(({ endpoint }) => (endpoint === 0 ? list : []));
    await readZeppOs(link, { zone: "America/New_York", sinceMs: Date.parse("2026-06-15T03:50:00Z") });
    expect(messages.slice(0, 2).map(({ chunks }) => chunks)).toEqual(said(vector, "write").slice(0, 2));
    // The list has taken handle 3, so the request has another key than in the vector.
    const plain = aes(xor(sessionKey, "04"), messages[3].hex, createDecipheriv);
    expect(plain).toBe(aes(xor(sessionKey, "03"), joined(said(vector, "write")[2]), createDecipheriv));
    const envelope = { endpoint: lastMessage.endpoint, handle: 3, length: 10, encrypted: true };
    const body = encrypt(fromHex(lastMessage.payload), envelope, { key: fromHex(sessionKey), sequence: firstSequence });
    expect(chunksOf(body, envelope).map(toHex)).toEqual(said(vector, "write")[2]);
  });

  test("zepp-chunk-33-bytes", () => {
    const { args, packets } = VECTORS["zepp-chunk-33-bytes"];
    expect(chunksOf(fromHex(args.payload), { ...args, length: 33, encrypted: false }).map(toHex)).toEqual(packets);
  });

  test("zepp-battery-33, zepp-ping and zepp-set-time", async () => {
    const [battery, ping, time] = ["zepp-battery-33", "zepp-ping", "zepp-set-time"].map((id) => VECTORS[id]);
    const replies = { 0: [chunk(3, 0, "040200290000470000"), ...ping.packets], 41: battery.packets };
    const { link, messages } = scriptedZeppOs(({ endpoint }) => replies[endpoint]);
    const { all, writes } = await readZeppOs(link, { setTo: SET_TO });
    expect(all("battery")).toEqual([{ kind: "battery", percent: battery.expect.percent }]);
    expect(writes.filter((write) => write.startsWith("17"))).toEqual([`17 ${ping.expect.ack}`]);
    const later = Object.fromEntries(messages.slice(3).map(({ endpoint, hex }) => [endpoint, hex]));
    expect(later).toEqual({ 21: "04", 41: "03", 71: `05${time.packets[0]}` });
  });

  test("zepp-wrong-key", async () => {
    const replies = [said(VECTORS["zepp-login-20"], "notify")[0], VECTORS["zepp-wrong-key"].packets];
    expect((await readZeppOs(scriptedZeppOs(() => [], replies).link)).error.code).toBe("WRONG_KEY");
  });
});

describe.skipIf(withoutShared)("the simulated bands", () => {
  /** Returns a function that writes packets, and resolves to the notifications that follow. */
  async function connect(band) {
    const [link, heard] = [band.connect(), []];
    for (const digits of ["04", "05", "09", "17"]) {
      await link.subscribe(channel(digits), (bytes) => heard.push(toHex(bytes)));
    }
    return async (digits, ...packets) => {
      for (const hex of packets) await link.write(channel(digits), fromHex(hex));
      // The band's acknowledgements of our chunks are in no vector.
      return heard.splice(0).filter((hex) => digits !== "16" || !hex.startsWith("04"));
    };
  }

  /** The band takes the client's private key and gets the band's public key, which gives the vector's shared point. */
  async function logInAsInVector(band) {
    const vector = VECTORS["zepp-login-20"];
    const [[offer, answer], [challenge, verdict]] = [said(vector, "write"), said(vector, "notify")];
    const [random, bandKey] = [joined(challenge).slice(6, 38), joined(challenge).slice(38)];
    Object.assign(band, { challenge: fromHex(random), privateKey: fromHex(vector.privateKey) });
    const say = await connect(band);
    const reply = await say("16", ...withData(offer, `04020002${bandKey}`));
    expect(joined(reply)).toBe(`100401${random}${joined(offer).slice(8)}`);
    if (reply.length > 1) expect(reply).toEqual(withData(challenge, joined(reply)));
    expect(await say("16", ...answer)).toEqual(verdict);
    return say;
  }

  function withData(chunks, hex) {
    const rest = [...hex];
    return chunks.map((each, index) => {
      const header = each.slice(0, index === 0 ? 22 : 10);
      return header + rest.splice(0, each.length - header.length).join("");
    });
  }

  /** A band that has recorded these minutes, and a connection that is logged in. */
  async function withMinutes(model, start, steps, options) {
    let nowMs = Date.parse(start);
    const key = model === 7 ? VECTORS["zepp-login-20"].key : KEY;
    const band = bandOf(model, { key, history: false, now: () => nowMs, ...options });
    for (const count of steps) {
      band.walk(count);
      nowMs += MINUTE;
    }
    if (model === 7) return { band, say: await logInAsInVector(band) };
    const say = await connect(band);
    await say("09", "8200020100", `8300${aes(KEY, toHex(band.challenge))}`);
    return { band, say };
  }

  test.each([
    ["huami-login-band2", 2],
    ["huami-login-neo", 5],
  ])("%s", async (id, model) => {
    const [requests, replies] = [said(VECTORS[id], "write"), said(VECTORS[id], "notify")];
    const band = Object.assign(bandOf(model, { key: VECTORS[id].key }), { challenge: fromHex(replies[0].slice(6)) });
    expect(await (await connect(band))("09", ...requests)).toEqual(replies);
  });

  test("huami-login-refused", async () => {
    const replies = await (await connect(bandOf(4)))("09", ...said(VECTORS["huami-login-neo"], "write"));
    expect(replies.slice(1)).toEqual(VECTORS["huami-login-refused"].packets);
  });

  test("huami-set-time and zepp-set-time", async () => {
    const start = "2022-12-15T19:00:00Z";
    const [huami, zepp] = [await withMinutes(4, start, []), await withMinutes(7, start, [], { mtu: 247 })];
    await huami.say("2a2b", ...VECTORS["huami-set-time"].packets);
    await zepp.say("16", chunk(3, 0x47, `05${VECTORS["zepp-set-time"].packets[0]}`, "07"));
    for (const { band } of [huami, zepp]) {
      expect([band.clockAheadMs, band.utcOffsetMinutes]).toEqual([38 * MINUTE + 53_000, 60]);
    }
  });

  test("huami-since-india and huami-header-india", async () => {
    const { packets, expect: expected } = VECTORS["huami-header-india"];
    const { say } = await withMinutes(5, expected.start, Array(expected.count).fill(0), { utcOffsetMinutes: 330 });
    expect(await say("04", ...VECTORS["huami-since-india"].packets)).toEqual(packets);
  });

  test("zepp-header-1", async () => {
    const { packets, expect: expected } = VECTORS["zepp-header-1"];
    const { say } = await withMinutes(7, expected.start, Array(expected.count).fill(0), {
      offset: "echo",
      control: "04",
    });
    expect(await say("04", "0101e6070c080f320001")).toEqual(packets);
  });

  test("huami-header-empty-no-date and huami-nothing-to-send", async () => {
    const { say } = await withMinutes(4, "2026-01-01", [1]);
    const expected = ["huami-header-empty-no-date", "huami-nothing-to-send"].flatMap((id) => VECTORS[id].packets);
    expect(await say("04", ...VECTORS["huami-since-india"].packets, "02")).toEqual(expected);
  });

  test("huami-transfer-4", async () => {
    const { header, packets, trailer, expect: expected } = VECTORS["huami-transfer-4"];
    const { say } = await withMinutes(4, expected.start, expected.steps, { utcOffsetMinutes: 60 });
    expect(await say("04", `0101${header.slice(14)}`, "02")).toEqual([header, ...packets, trailer]);
  });

  test("huami-bip-end-of-transfer", async () => {
    const { packets, trailer, expect: expected } = VECTORS["huami-bip-end-of-transfer"];
    const minutes = Math.floor((Date.parse(expected.readAt) - Date.parse(expected.transferStart)) / MINUTE);
    const { say } = await withMinutes(4, expected.transferStart, Array(minutes).fill(0));
    const heard = await say("04", "0101e5070505092a0008", "02");
    const shapeOf = (hex) => [hex.slice(0, 2), hex.length];
    expect([heard.length, ...heard.slice(-5).map(shapeOf)]).toEqual([1162, ...[...packets, trailer].map(shapeOf)]);
  });

  test.each([
    ["huami-band4-walk", 4],
    ["huami-band5-eight-bytes", 5],
    ["huami-gtr2-records", 5],
  ])("%s has its steps at the same offsets", async (id, model) => {
    const { data, recordBytes, expect: expected } = VECTORS[id];
    const steps = expected.records.map((record) => record.steps);
    const { say } = await withMinutes(model, "2026-01-01", steps, { mtu: 247 });
    const [, packet] = await say("04", "0101ea07010100000000", "02");
    const stepsIn = (hex) => fromHex(hex).filter((_, index) => index % recordBytes === 2);
    expect([packet.length - 2, stepsIn(packet.slice(2))]).toEqual([data.length, stepsIn(data)]);
  });

  test("zepp-transfer-8-wrap and zepp-ping", async () => {
    const { header, packets, trailer, expect: expected } = VECTORS["zepp-transfer-8-wrap"];
    const options = { utcOffsetMinutes: -240, control: "04", encrypted: false };
    const { band, say } = await withMinutes(7, expected.start, expected.steps, options);
    band.firstCounter = 0xfd;
    const ping = VECTORS["zepp-ping"].packets[0].replace("49", "03");
    const transfer = [header, ...packets.toSpliced(2, 0, ping), trailer];
    expect(await say("04", `0101${header.slice(14, 30)}`, "02")).toEqual(transfer);
    await say("17", VECTORS["zepp-ping"].expect.ack.replace("49", "03"));
    expect(band.forbidden).toEqual([]);
  });

  test("zepp-login-20", async () => {
    const vector = VECTORS["zepp-login-20"];
    const { header, expect: expected } = VECTORS["zepp-transfer-8-wrap"];
    const { say } = await withMinutes(7, expected.start, expected.steps, { utcOffsetMinutes: -240 });
    const reply = await say("16", ...said(vector, "write")[2]);
    const plain = aes(xor(vector.expect.sessionKey, "03"), joined(reply), createDecipheriv);
    expect(plain.slice(0, 32)).toBe(header);
    expect(plain.slice(40)).toBe(hexOf(crc32(fromHex(plain.slice(0, 40))), 4).padEnd(24, "0"));
  });

  test("zepp-ecdh, zepp-chunk-33-bytes and zepp-wrong-key", async () => {
    const { privateKey, devicePublicKey, expect: expected } = VECTORS["zepp-ecdh"];
    const [offer, answer] = said(VECTORS["zepp-login-20"], "write");
    const band = Object.assign(bandOf(7), { privateKey: fromHex(privateKey), challenge: fromHex(KEY) });
    const logIn = async (chunks) => {
      const say = await connect(band);
      const reply = await say("16", ...withData(offer, `04020002${devicePublicKey}`));
      expect(joined(reply)).toBe(`100401${KEY}${expected.publicKey}`);
      return say("16", ...chunks);
    };
    const { packets } = VECTORS["zepp-chunk-33-bytes"];
    const proof = `05${aes(KEY, KEY)}${aes(xor(expected.sharedX.slice(16), KEY), KEY)}`;
    expect(joined(await logIn(withData(packets, proof)))).toBe("100501");
    expect(await logIn(answer)).toEqual(VECTORS["zepp-wrong-key"].packets);
  });

  test("zepp-battery-33 and zepp-services", async () => {
    const { band, say } = await withMinutes(7, "2026-01-01", [], { mtu: 247 });
    const [list] = await say("16", chunk(3, 0, "03", "07"));
    for (const entry of VECTORS["zepp-services"].payload.slice(6).match(/.{6}/g)) {
      expect(list.slice(28).match(/.{6}/g)).toContain(entry);
    }
    expect([list.slice(22, 28), band.forbidden]).toEqual(["040500", []]);
    const plain = await withMinutes(7, "2026-01-01", [], { mtu: 247, encrypted: false });
    plain.band.batteryLevel = 33;
    const [[reply], [captured]] = [
      await plain.say("16", chunk(3, 0x29, "03", "07")),
      VECTORS["zepp-battery-33"].packets,
    ];
    expect([reply.length, reply.slice(8, 30)]).toEqual([captured.length, captured.slice(8, 30)]);
  });

  test.each([
    [4, "03"],
    [7, "0301"],
  ])("model %i really erases on %s", async (model, command) => {
    const { band, say } = await withMinutes(model, "2026-01-01", [5, 6], model === 7 ? { control: "04" } : {});
    await say("04", "0101ea07010100000000", "02");
    expect(band.total).toBe(11);
    await say("04", command);
    expect([band.total, band.forbidden]).toEqual([0, ["a command that erases"]]);
  });

  test("the command that gives a band a key replaces it", async () => {
    const band = bandOf(2);
    await (await connect(band))("09", `0108${"11".repeat(16)}`);
    expect(band.forbidden).toEqual(["a new key"]);
    expect((await visit(virtualClock(), band)).error.code).toBe("WRONG_KEY");
  });
});
