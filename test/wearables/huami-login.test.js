import { createCipheriv } from "node:crypto";
import { describe, expect, test } from "vitest";
import { StepwireError, traceLink } from "../../dist/devices/index.js";
import { SimulatedLink, SimulatedRing } from "../../dist/simulators/devices/index.js";
import { fromHex, toHex } from "../support/bytes.js";
import { bandOf, KEY, replaceCrypto, virtualClock, visit } from "./huami-support.js";

const WRONG = "fedcba9876543210fedcba9876543210";
const VARIANTS = [
  ...[2, 3, 4, 5, 6].flatMap((model) =>
    ["refuse", "ignore", "refuseAnswer", "hangUp"].map((otherLogins) => [model, { otherLogins }]),
  ),
  ...[{}, { control: "04" }, { service: "1530" }, { encrypted: false }, { mtu: 247 }].map((options) => [7, options]),
];

/** A user's own link, which lists no services, and refuses a characteristic that the band lacks. */
function withoutServices(link) {
  const { services } = link;
  const subscribe = link.subscribe.bind(link);
  link.services = undefined;
  link.subscribe = async (channel, ...rest) => {
    const characteristics = services.find(({ uuid }) => uuid === channel.service)?.characteristics;
    if (characteristics?.some(({ uuid }) => uuid === channel.characteristic)) return subscribe(channel, ...rest);
    throw new StepwireError("CHANNEL_NOT_FOUND", "No such characteristic.");
  };
  return link;
}

function setUp(model, options) {
  const clock = virtualClock();
  const band = bandOf(model, { transferMinutes: 400, ...options });
  const links = [];
  const reconnect = async () => links[links.push(band.connect()) - 1];
  return { band, links, read: (settings) => visit(clock, band, { reconnect, ...settings }) };
}

describe.each(VARIANTS)("model %i with %o", (model, options) => {
  test("is read by either reader, with or without a list of services, and is sent nothing forbidden", async () => {
    const { band, links, read } = setUp(model, options);
    const protocols = options.control ? ["zepp-os"] : ["huami", "zepp-os"];
    const visits = [...protocols.map((protocol) => ({ protocol })), { link: withoutServices(band.connect()) }];
    for (const settings of visits) {
      const { error, steps, problems, all } = await read(settings);
      expect([error, steps, problems, all("battery")[0]?.percent]).toEqual([undefined, band.total, [], 81]);
    }
    expect([band.total > 0, band.forbidden]).toEqual([true, []]);
    await Promise.all(links.map((link) => link.closed));
  });

  test("says that a wrong key is wrong", async () => {
    const { band, read } = setUp(model, options);
    const { error, readings } = await read({ key: WRONG });
    expect([error.code, readings, band.forbidden]).toEqual(["WRONG_KEY", [], []]);
    expect(`${error.message} ${JSON.stringify(error)}`).not.toContain(WRONG);
  });
});

test.each([2, 4, 6, 7])(
  "a reply that is lost or damaged in the login of model %i is not a wrong key",
  async (model) => {
    const { band, read } = setUp(model, { history: false });
    const damage = (packets) => [...packets.slice(0, -1), packets.at(-1).map((byte, at) => (at > 12 ? ~byte : byte))];
    for (const change of [() => [], damage]) {
      for (let victim = 0; victim < 4; victim++) {
        let index = 0;
        band.tamper = (packets, [command]) => (command !== 1 && index++ === victim ? change(packets) : packets);
        const { error } = await read();
        // A watch whose list of endpoints is damaged fails later.
        expect(error?.code).not.toBe("WRONG_KEY");
        if (model < 7) expect(error).toBeUndefined();
      }
    }
  },
);

test("only the low four bits of a reply's command count", async () => {
  const { band, read } = setUp(4);
  band.tamper = (packets, [command]) => (command > 0x80 ? [packets[0].with(1, command & 15)] : packets);
  expect((await read()).steps).toBe(band.total);
});

test("a band that takes three seconds for each reply is read", async () => {
  const { band, read } = setUp(4, { history: false, otherLogins: "ignore" });
  const link = band.connect();
  const subscribe = link.subscribe.bind(link);
  link.subscribe = (channel, onData) => subscribe(channel, (bytes) => setTimeout(() => onData(bytes), 3000));
  expect((await read({ link })).error).toBeUndefined();
});

test.each([
  ["another status", 4, (packet) => (packet[1] === 0x83 ? [packet.with(2, 8)] : [packet]), "DEVICE_ERROR", /0x08/],
  ["no challenge", 4, (packet) => [Uint8Array.of(0x10, packet[1], 4)], "DEVICE_ERROR", /has not seen the key/],
  ["silence", 4, () => [], "TIMEOUT", /close the phone app/],
  ["no verdict", 4, (packet) => (packet[1] === 0x83 ? [] : [packet]), "TIMEOUT", /stopped answering/],
  ["a rejected point", 7, () => [fromHex("0303000100030000008200100428")], "DEVICE_ERROR", /0x28/],
  [
    "a point off the curve",
    7,
    (packet) => [packet[4] === 2 ? packet.with(9, ~packet[9]) : packet],
    "BAD_VALUE",
    /point/,
  ],
])("%s is not called a wrong key", async (_, model, change, code, message) => {
  const { band, read } = setUp(model);
  band.tamper = (packets) => packets.flatMap(change);
  expect((await read()).error).toMatchObject({ code, message: expect.stringMatching(message) });
});

test("a late Band 6 that refuses the classic login and then fails in the newer one has no wrong key", async () => {
  const { band, read } = setUp(6, { otherLogins: "refuseAnswer" });
  band.tamper = (packets, [command]) => (command === 5 ? [] : packets);
  expect((await read()).error.code).toBe("TIMEOUT");
});

test("a band that hangs up for good fails with a lost link, or with the refusal before it", async () => {
  const { band, read } = setUp(4);
  for (const [key, lastCommand, code] of [
    [KEY, 0x82, "LINK_LOST"],
    [WRONG, 0x02, "WRONG_KEY"],
  ]) {
    const link = band.connect();
    band.tamper = (packets, [command]) => (command === lastCommand ? (link.drop() ?? []) : packets);
    expect((await read({ link, key, reconnect: () => Promise.reject(new Error("Gone.")) })).error.code).toBe(code);
  }
});

test.each([4, 7])("model %i has refused the key, even if it then stays silent or hangs up at once", async (model) => {
  const { band, read } = setUp(model, { mtu: 247 });
  const isAnswer = (request) => request[0] === (model === 4 ? 0x83 : 5);
  let hasRefused = false;
  band.tamper = (packets, request) => {
    const sent = hasRefused ? [] : packets;
    hasRefused ||= isAnswer(request);
    return sent;
  };
  expect((await read({ key: WRONG })).error.code).toBe("WRONG_KEY");
  const link = band.connect();
  band.tamper = (packets, request) => {
    if (isAnswer(request)) queueMicrotask(() => queueMicrotask(() => link.drop()));
    return packets;
  };
  const reconnect = () => Promise.reject(new Error("Gone."));
  expect((await read({ link, key: WRONG, reconnect })).error.code).toBe("WRONG_KEY");
});

test("another kind of device, and a missing key, are refused before anything is sent", async () => {
  const { read } = setUp(4);
  const link = Object.assign(new SimulatedRing().connect(), { services: [{ uuid: "180f", characteristics: [] }] });
  expect(await read({ link })).toMatchObject({ error: { code: "CHANNEL_NOT_FOUND" }, writes: [] });
  expect(await read({ key: undefined })).toMatchObject({ error: { code: "INVALID_ARGUMENT" }, writes: [] });
});

test("a watch with its history on 04 is not sent 03 by the huami reader, whose error names the other", async () => {
  const { band, read } = setUp(7, { control: "04" });
  const { error, writes } = await read({ protocol: "huami" });
  expect(error.message).toMatch(/use the protocol "zepp-os"/);
  expect(writes.filter((write) => write.startsWith("04 03"))).toEqual([]);
  expect(band.forbidden).not.toContain("a command that erases");
});

describe.each([
  ["a browser", undefined],
  ["an OpenSSL without binary curves", (crypto) => ({ ...crypto, getCurves: () => ["prime256v1"] })],
])("in %s", (_, replace) => {
  test("zepp-os fails before it sends anything", async () => {
    replaceCrypto(replace);
    const { error, writes } = await setUp(7).read();
    expect([error.code, writes]).toEqual(["UNSUPPORTED", []]);
    expect(error.message).toMatch(/sect163r2/);
  });

  test("the classic login works, and a late Band 6 does not get the blame for its key", async () => {
    replaceCrypto(replace);
    const { band, read } = setUp(5);
    for (const protocol of ["huami", "zepp-os"]) expect((await read({ protocol })).steps).toBe(band.total);
    expect((await read({ key: WRONG })).error.code).toBe("WRONG_KEY");
    const { error } = await read({ link: bandOf(6, { otherLogins: "refuseAnswer" }).connect() });
    expect([error.code, /Either the key is wrong, or/.test(error.message)]).toEqual(["UNSUPPORTED", true]);
  });
});

test.each([2, 4, 6, 7])("a trace of model %i has nothing that depends on the key", async (model) => {
  const clock = virtualClock();
  const traceWith = async (key) => {
    const [band, events] = [bandOf(model, { key, history: false }), []];
    const link = traceLink(band.connect(), (event) => events.push(event.hex));
    expect((await visit(clock, band, { link, key })).error).toBeUndefined();
    const answer = createCipheriv("aes-128-ecb", fromHex(key), null).update(band.challenge);
    expect(events.join()).not.toContain(toHex(answer.subarray(0, 4)));
    return events;
  };
  // With the same private key, two traces can differ only by the band's key.
  replaceCrypto((crypto) => ({
    ...crypto,
    createECDH(curve) {
      const ecdh = crypto.createECDH(curve);
      ecdh.setPrivateKey(fromHex("0123456789"));
      return Object.assign(ecdh, { generateKeys: () => ecdh.getPublicKey() });
    },
  }));
  expect(await traceWith(KEY)).toEqual(await traceWith(WRONG));
});

test("cancelling ends a login at once", async () => {
  const clock = virtualClock();
  const cancel = new AbortController();
  setTimeout(() => cancel.abort(), 100);
  const { error, tookMs } = await visit(clock, undefined, {
    link: new SimulatedLink(() => ({})),
    signal: cancel.signal,
  });
  expect([error.code, tookMs]).toEqual(["ABORTED", 100]);
});
