import { describe, expect, test } from "vitest";
import { Protocol } from "../../dist/devices/index.js";
import { toHex } from "../support/bytes.js";
import { bothWays, failureOf, fileOf, u8 } from "./support/protocols.js";

test.each(bothWays(fileOf([u8("a", { value: 1 }), u8("b", { value: 2 })])))(
  "no argument is mistaken for one that was left out (%#)",
  (protocol) => {
    class Settings {
      b = 5;
      get a() {
        return 9;
      }
    }
    expect(toHex(protocol.encode("C", new Settings()))).toBe("0905");
    expect(toHex(protocol.encode("C", { b: 5, a: 9 }))).toBe("0905");
    for (const args of [Promise.resolve({ a: 9 }), new Map([["a", 9]]), [9], null]) {
      expect(failureOf(() => protocol.encode("C", args)).code).toBe("INVALID_ARGUMENT");
    }
    const nested = {
      a: 5,
      get b() {
        return protocol.encode("C", { a: 7, b: 8 })[1];
      },
    };
    expect(toHex(protocol.encode("C", nested))).toBe("0508");
  },
);

describe.each(bothWays(fileOf([u8("a", { value: 1 }), u8("b", { value: 2 })])))("an object (%#)", (protocol) => {
  class Backed {
    _a = 9;
    get a() {
      return this._a;
    }
  }

  test.each([
    ["with a getter and the key that holds its value", new Backed(), "0902"],
    ["with inherited keys", Object.create({ a: 9 }), "0902"],
    ["with a key that is not enumerable", Object.defineProperty({ b: 5 }, "a", { value: 9 }), "0905"],
    ["with a tag, as a module has", { __proto__: null, [Symbol.toStringTag]: "Module", a: 9 }, "0902"],
    ["behind a proxy that lists no keys", new Proxy({}, { get: (_, key) => ({ b: 5 })[key] }), "0105"],
  ])("%s is read", (_, args, hex) => {
    expect(toHex(protocol.encode("C", args))).toBe(hex);
  });

  test("with a getter and a misspelt key is refused", () => {
    const args = Object.assign(new Backed(), { bb: 5 });
    expect(failureOf(() => protocol.encode("C", args)).code).toBe("UNKNOWN_ARGUMENT");
  });
});

test("a getter that counts gives each frame the next number, also once code is generated", () => {
  const protocol = Protocol.parse(fileOf([u8("sequence")]));
  class Sender {
    #sent = 0;
    get sequence() {
      return this.#sent++;
    }
  }
  const sender = new Sender();
  const numbers = Array.from({ length: 250 }, (_, index) => index);
  expect(numbers.map(() => protocol.encode("C", sender)[0])).toEqual(numbers);
});

test.each(bothWays(fileOf([u8("a"), { name: "items", repeat: 2, payloads: [u8("b")] }])))(
  "a getter inside a list may itself encode and decode (%#)",
  (protocol) => {
    const item = {
      get b() {
        return protocol.decode("C", protocol.encode("C", { a: 7, items: [{ b: 8 }, { b: 8 }] })).values.a;
      },
    };
    expect(toHex(protocol.encode("C", { a: 1, items: [{ b: 2 }, item] }))).toBe("010207");
  },
);

test.each(bothWays(fileOf([u8("length", { value: 3 }), u8("constructor", { value: 4 })])))(
  "built-in properties are not arguments (%#)",
  (protocol) => {
    expect(toHex(protocol.encode("C", {}))).toBe("0304");
    expect(toHex(protocol.encode("C", { constructor: 9 }))).toBe("0309");
    expect(failureOf(() => protocol.encode("C", { typo: 9 })).code).toBe("UNKNOWN_ARGUMENT");
    expect(failureOf(() => protocol.encode("C", [9])).code).toBe("INVALID_ARGUMENT");
  },
);

const INTEGERS = [
  { const: "7e" },
  { name: "a", type: "INT24", min: -5 },
  { name: "b", type: "UINT32", byteOrder: "little" },
  u8("c", { max: 100, value: 3 }),
  { const: "0d" },
];

test.each(bothWays(fileOf(INTEGERS)))("integer arguments are checked for range and name (%#)", (protocol) => {
  const good = { a: -5, b: 0x01020304, c: 100 };
  expect(toHex(protocol.encode("C", good))).toBe("7efffffb04030201640d");
  expect(toHex(protocol.encode("C", { a: "0x10", b: 2 ** 32 - 1 }))).toBe("7e000010ffffffff030d");
  const refusals = [
    [{ a: -6 }, "OUT_OF_RANGE"],
    [{ a: 2 ** 23 }, "OUT_OF_RANGE"],
    [{ b: -1 }, "OUT_OF_RANGE"],
    [{ b: 2 ** 32 }, "OUT_OF_RANGE"],
    [{ c: 101 }, "OUT_OF_RANGE"],
    [{ c: 1.5 }, "INVALID_ARGUMENT"],
    [{ c: Number.NaN }, "INVALID_ARGUMENT"],
    [{ d: 1 }, "UNKNOWN_ARGUMENT"],
  ];
  for (const [change, code] of refusals) {
    expect(failureOf(() => protocol.encode("C", { ...good, ...change })).code).toBe(code);
  }
});

test("a range that lies wholly above 2^31 takes no small or negative number", () => {
  for (const protocol of bothWays(fileOf([{ name: "a", type: "UINT32", min: 2 ** 31 }]))) {
    for (const a of [0, 1, -(2 ** 31)]) expect(failureOf(() => protocol.encode("C", { a })).code).toBe("OUT_OF_RANGE");
  }
});
