// Every kind of field, as bytes beside values. Each case runs in both directions, with generated code and without.

import { describe, expect, test } from "vitest";
import { toJson } from "../../dist/common/index.js";
import { Protocol } from "../../dist/devices/index.js";
import { fromHex, toHex } from "../support/bytes.js";
import { bothWays, expectBothDirections, failureOf, fileOf, replyFile, u8 } from "./support/protocols.js";

const a = (type, more) => [{ name: "a", type, ...more }];
const POINT = [u8("x"), u8("y")];
const TLV = [
  { tag: 1, name: "flags", type: "UINT8" },
  { tag: 9, name: "label", type: "TEXT" },
];

/** Title, fields, bytes, values, and settings of the file or message. */
const CASES = [
  ["one byte", a("UINT8"), "fe", { a: 254 }],
  ["a signed byte", a("INT8"), "fe", { a: -2 }],
  ["24 signed bits", a("INT24"), "800001", { a: -8388607 }],
  ["32 bits with the top one set", a("UINT32"), "fffffffe", { a: 4294967294 }],
  ["48 bits as a number", a("UINT48"), "ffffffffffff", { a: 2 ** 48 - 1 }],
  ["56 bits as a bigint, however small", a("INT56"), "fffffffffffffe", { a: -2n }],
  ["64 bits above 2^53", a("UINT64"), "ffffffffffffffff", { a: 2n ** 64n - 1n }],
  ["the least of 64 signed bits", a("INT64", { byteOrder: "little" }), "0000000000000080", { a: -(2n ** 63n) }],
  [
    "the file's byte order, and a field's",
    [...a("UINT16"), { name: "b", type: "UINT16", byteOrder: "big" }],
    "0102 0102",
    { a: 513, b: 258 },
    { byteOrder: "little" },
  ],
  ["a 32-bit float", a("FLOAT32"), "c0490000", { a: -3.140625 }],
  ["a 64-bit float", a("FLOAT64", { byteOrder: "little" }), "9a9999999999b93f", { a: 0.1 }],
  [
    "floats that are not finite",
    a("FLOAT32", { repeat: 2 }),
    "ff800000 7fc00000",
    { a: [Number.NEGATIVE_INFINITY, Number.NaN] },
  ],
  ["BCD of several bytes", a("BCD", { size: 3 }), "120599", { a: 120599 }],
  ["BCD of eight bytes", a("BCD", { size: 8 }), "9999999999999999", { a: 9999999999999999n }],
  ["a boolean", a("BOOLEAN"), "01", { a: true }],
  ["a decimal scale, exactly", a("UINT8", { scale: 0.1 }), "03", { a: 0.3 }],
  ["a fraction and an offset", a("UINT16", { scale: "1/128", offset: -40 }), "1440", { a: 0.5 }],
  ["an offset below zero", a("UINT8", { offset: -40 }), "01", { a: -39 }],
  ["an enum's name", a("UINT8", { enum: { on: "0x23" } }), "23", { a: "on" }],
  ["a code that an enum does not name", a("UINT8", { enum: { on: 1 } }), "07", { a: 7 }],
  ["no value", a("INT16", { noValue: "0x8000", scale: 0.01 }), "8000", { a: null }],
  [
    "bit fields across big-endian bytes",
    [
      {
        type: "UINT16",
        bitFields: [
          { name: "a", bits: [4, 11] },
          { name: "b", bits: [0, 3], signed: true },
          { name: "c", type: "BOOLEAN", bits: 15 },
        ],
      },
    ],
    "8abf",
    { a: 0xab, b: -1, c: true },
  ],
  [
    "bit fields across little-endian bytes",
    [
      {
        type: "UINT24",
        byteOrder: "little",
        bitFields: [
          { name: "a", bits: [0, 11] },
          { name: "b", bits: [12, 23] },
        ],
      },
    ],
    "236145",
    { a: 0x123, b: 0x456 },
  ],
  [
    "a named word, with a constant and BCD inside",
    a("UINT8", {
      bitFields: [
        { bits: 7, const: 1 },
        { name: "seconds", type: "BCD", bits: [0, 6] },
      ],
    }),
    "d9",
    { a: { seconds: 59 } },
  ],
  ["text padded with zeros", a("TEXT", { size: 4 }), "c3a90000", { a: "é" }],
  ["Latin-1 text", a("TEXT", { encoding: "latin1" }), "e9", { a: "é" }],
  [
    "text with a length in front",
    [...a("TEXT", { size: { prefix: "UINT16" } }), u8("b")],
    "0002 6869 07",
    { a: "hi", b: 7 },
  ],
  ["text up to a terminator", [...a("TEXT", { until: "\r\n" }), u8("b")], "680d69 0d0a 07", { a: "h\ri", b: 7 }],
  ["bytes that leave room for later fields", [...a("BYTES"), u8("b")], "010203 07", { a: fromHex("010203"), b: 7 }],
  ["no bytes at all", [u8("b"), ...a("BYTES")], "07", { a: fromHex(""), b: 7 }],
  [
    "bytes sized by an earlier field",
    [u8("n"), u8("b"), ...a("BYTES", { size: { field: "n" } })],
    "02 07 0102",
    { a: fromHex("0102"), b: 7 },
  ],
  [
    "a size in words",
    [u8("n", { scale: 2 }), ...a("BYTES", { size: { field: "n" } })],
    "01 0102",
    { a: fromHex("0102") },
  ],
  [
    "a list of texts",
    a("TEXT", { repeat: "toEnd", size: { prefix: "UINT8" } }),
    "0161 00 026263",
    { a: ["a", "", "bc"] },
  ],
  [
    "constants, padding and offsets",
    [{ const: "aa55" }, { size: 1 }, u8("a"), u8("b", { start: 5 }), { type: "UINT16", const: 258 }],
    "aa55 00 01 00 02 0102",
    { a: 1, b: 2 },
  ],
  [
    "a constant past the first sixteen bytes",
    [u8("a"), { start: 19, const: "0d" }],
    `01${"00".repeat(18)}0d`,
    { a: 1 },
  ],
  ["a number that straddles byte sixteen", a("UINT32", { start: 14 }), `${"00".repeat(14)}01020304`, { a: 0x01020304 }],
  ["a stated length", a("UINT8"), "01000000", { a: 1 }, { length: 4 }],
  [
    "a field that is present",
    [{ name: "has", type: "BOOLEAN" }, u8("a", { when: "has" }), u8("b")],
    "01 05 06",
    { has: true, a: 5, b: 6 },
  ],
  [
    "a field that is absent",
    [{ name: "has", type: "BOOLEAN" }, u8("a", { when: "has" }), u8("b")],
    "00 06",
    { has: false, a: null, b: 6 },
  ],
  [
    "an absent field that keeps its place",
    [u8("has"), u8("a", { when: "has", start: 1 }), u8("b")],
    "00 00 06",
    { has: 0, a: null, b: 6 },
  ],
  [
    "one name with two forms",
    [
      u8("kind", { enum: { text: 1 } }),
      ...a("TEXT", { when: { field: "kind", is: "text" } }),
      ...a("UINT16", { when: { field: "kind", not: [1] } }),
    ],
    "01 6869",
    { kind: "text", a: "hi" },
  ],
  [
    "a group on a condition",
    [u8("has"), { when: { field: "has", is: [2, 3] }, payloads: POINT }],
    "03 0102",
    { has: 3, x: 1, y: 2 },
  ],
  ["a fixed repeat", a("INT16", { repeat: 2 }), "ffff 0002", { a: [-1, 2] }],
  ["a repeat to the end", a("UINT16", { repeat: "toEnd" }), "0001 0002", { a: [1, 2] }],
  [
    "a counted repeat of groups",
    [u8("n"), { name: "a", repeat: { field: "n" }, payloads: POINT }],
    "02 0102 0304",
    {
      a: [
        { x: 1, y: 2 },
        { x: 3, y: 4 },
      ],
    },
  ],
  [
    "two repeats with one count",
    [u8("n"), u8("a", { repeat: { field: "n" } }), u8("b", { repeat: { field: "n" } })],
    "02 0102 0304",
    { a: [1, 2], b: [3, 4] },
  ],
  [
    "a repeat sized in bytes",
    [...a("UINT16", { repeat: "toEnd", size: { prefix: "UINT8" } }), u8("b")],
    "04 00010002 07",
    { a: [1, 2], b: 7 },
  ],
  [
    "repeats inside repeats",
    [{ name: "a", repeat: 2, payloads: [u8("b", { repeat: { prefix: "UINT8" } })] }],
    "00 020102",
    { a: [{ b: [] }, { b: [1, 2] }] },
  ],
  [
    "tagged items, known and not",
    [{ name: "a", tlv: {}, payloads: TLV }],
    "090268 69 7701ff 010106",
    {
      a: [
        { tag: "label", value: "hi" },
        { tag: 0x77, value: fromHex("ff") },
        { tag: "flags", value: 6 },
      ],
    },
  ],
  [
    "tagged items as Bluetooth advertises them",
    [{ name: "a", tlv: { lengthFirst: true, lengthAlsoCounts: 1 }, payloads: TLV }],
    "020106 03096869",
    {
      a: [
        { tag: "flags", value: 6 },
        { tag: "label", value: "hi" },
      ],
    },
  ],
  ["the length of the rest", [{ type: "UINT8", lengthOf: "toEnd" }, ...a("TEXT")], "02 6869", { a: "hi" }],
  [
    "the length of the whole frame",
    [{ const: "68" }, { type: "UINT8", lengthOf: { from: 0, to: -1 } }, ...a("TEXT")],
    "68 04 6869",
    { a: "hi" },
  ],
  ["a length that follows its field", [...a("TEXT"), { type: "UINT8", lengthOf: "a" }], "6869 02", { a: "hi" }],
  [
    "a length among bit fields",
    [
      {
        type: "UINT8",
        bitFields: [
          { name: "kind", bits: [4, 7] },
          { bits: [0, 3], lengthOf: "toEnd" },
        ],
      },
      ...a("UINT16"),
    ],
    "a2 0102",
    { kind: 10, a: 258 },
  ],
  [
    "a shared layout, pasted and named",
    [{ use: "point" }, { name: "to", use: "point" }],
    "0102 0304",
    { x: 1, y: 2, to: { x: 3, y: 4 } },
    { layouts: { point: POINT } },
  ],
  [
    "a prefix and a suffix",
    a("TEXT"),
    "07 6869 0d",
    { unit: 7, a: "hi" },
    { prefix: [u8("unit")], suffix: [{ const: "0d" }] },
  ],
  [
    "text before padding and a suffix",
    a("TEXT"),
    "6869 0000 d1",
    { a: "hi" },
    { length: 5, suffix: [{ type: "UINT8", checksum: "sum" }] },
  ],
];

describe("both directions", () => {
  test.each(CASES)("%s", (_, payloads, hex, values, settings) => {
    const file = fileOf(payloads, settings);
    expectBothDirections(file, hex, values);
    for (const protocol of bothWays(file)) {
      expect(toHex(protocol.encode("C", JSON.parse(toJson(values))))).toBe(toHex(fromHex(hex)));
    }
  });
});

describe("arguments", () => {
  test.each([
    ["a default", a("UINT8", { value: 7 }), {}, "07"],
    ["a default that is a name", a("UINT8", { enum: { on: 1 }, value: "on" }), undefined, "01"],
    ["numbers as text", a("INT16", { repeat: 3 }), { a: ["-2", "0x10", " 1e3 "] }, "fffe001003e8"],
    ["a typed array for a list", a("UINT16", { repeat: "toEnd" }), { a: Uint16Array.of(1, 2) }, "00010002"],
    ["a safe number for a wide field", a("UINT64"), { a: 5 }, "0000000000000005"],
    ["the nearest step of a scale", a("UINT8", { scale: 0.5 }), { a: 1.3 }, "03"],
    ["nothing for a field that may have no value", a("UINT8", { noValue: 255 }), {}, "ff"],
  ])("%s", (_, payloads, args, hex) => {
    for (const protocol of bothWays(fileOf(payloads))) expect(toHex(protocol.encode("C", args))).toBe(hex);
  });

  test.each([
    "0A1b",
    "0a 1B",
    "0a:1b",
    "0A-1B",
    "0x0a1b",
    "0x0a, 0x1b",
    "[0xa, 0x1b]",
    "\\x0a\\x1b",
    "b'\\x0a\\x1b'",
    "<Buffer 0a 1b>",
    "(0x) 0A-1B",
    "0a\r\n1b\n",
  ])("hex pasted as %j", (hex) =>
    expect(toHex(Protocol.parse(fileOf(a("BYTES"))).encode("C", { a: hex }))).toBe("0a1b"),
  );

  test.each([
    [[u8("b"), u8("a", { max: 9 })], { b: 0, a: 10 }, "OUT_OF_RANGE", "C: a at byte 1 must be from 0 to 9, not 10."],
    [a("UINT8", { scale: 0.1 }), { a: 26 }, "OUT_OF_RANGE", "from 0 to 25.5, not 26"],
    [a("UINT8", { noValue: 255 }), { a: 255 }, "OUT_OF_RANGE", "except 255, which means no value"],
    [a("UINT64"), { a: 2n ** 64n }, "OUT_OF_RANGE", "not 18446744073709551616"],
    [a("UINT64"), { a: -1 }, "OUT_OF_RANGE", "not -1"],
    [a("UINT64"), { a: 2 ** 60 }, "INVALID_ARGUMENT", "pass a bigint"],
    [a("BCD"), { a: 100 }, "OUT_OF_RANGE", "from 0 to 99"],
    [a("FLOAT32"), { a: 1e39 }, "OUT_OF_RANGE", "32-bit float"],
    [a("UINT8"), { a: Number.NaN }, "INVALID_ARGUMENT", "whole number"],
    [a("UINT8"), { a: true }, "INVALID_ARGUMENT", "must be a number, not true"],
    [a("UINT8"), { a: "" }, "INVALID_ARGUMENT", "must be a number"],
    [a("UINT8"), { a: "010" }, "INVALID_ARGUMENT", "octal"],
    [a("BOOLEAN"), { a: 2 }, "INVALID_ARGUMENT", "true or false"],
    [a("UINT8", { enum: { heating: 1 } }), { a: "heatign" }, "INVALID_ARGUMENT", 'Did you mean "heating"?'],
    [a("UINT8"), {}, "MISSING_ARGUMENT", "a is missing"],
    [[u8("level", { value: 1 })], { levle: 2 }, "UNKNOWN_ARGUMENT", 'Did you mean "level"?'],
    [[u8("n"), u8("a", { repeat: { field: "n" } })], { n: 1, a: [1] }, "UNKNOWN_ARGUMENT", "encoder computes"],
    [a("UINT8"), null, "INVALID_ARGUMENT", "a plain object"],
    [a("UINT8", { value: 1 }), [], "INVALID_ARGUMENT", "a plain object"],
    [a("UINT8", { value: 1 }), new Map([["a", 2]]), "INVALID_ARGUMENT", "a plain object"],
    [a("UINT8", { repeat: 2 }), { a: [1] }, "WRONG_LENGTH", "must have 2 items, not 1"],
    [a("UINT8", { repeat: 2 }), { a: [1, 256] }, "OUT_OF_RANGE", "a at byte 1"],
    [a("UINT8", { repeat: 2 }), { a: "12" }, "INVALID_ARGUMENT", "a list"],
    [a("UINT8", { repeat: { prefix: "UINT8" } }), { a: Array(256).fill(0) }, "WRONG_LENGTH", "cannot hold 256"],
    [
      [u8("n"), u8("a", { repeat: { field: "n" } }), u8("b", { repeat: { field: "n" } })],
      { a: [1], b: [] },
      "WRONG_LENGTH",
      "shares its count",
    ],
    [[u8("has"), u8("a", { when: "has" })], { has: 0, a: 1 }, "INVALID_ARGUMENT", "sent only when has is not 0"],
    [a("TEXT", { size: 2 }), { a: "éa" }, "WRONG_LENGTH", "room for 2 bytes, not 3"],
    [a("TEXT", { until: "\r" }), { a: "x\rAT+Z" }, "INVALID_ARGUMENT", "its own terminator"],
    [a("TEXT", { encoding: "ascii" }), { a: "é" }, "INVALID_ARGUMENT", "ascii text"],
    [a("BYTES"), { a: "abc" }, "INVALID_ARGUMENT", "bytes or hex"],
  ])("refused, case %#", (payloads, args, code, words) => {
    for (const protocol of bothWays(fileOf(payloads))) {
      expect(failureOf(() => protocol.encode("C", args))).toMatchObject({
        code,
        command: "C",
        message: expect.stringContaining(words),
      });
    }
  });
});

describe("a bad frame", () => {
  test.each([
    [
      [u8("b"), u8("a", { max: 9 })],
      "00 0a",
      { code: "OUT_OF_RANGE", field: "a", offset: 1, expected: "from 0 to 9", actual: 10 },
    ],
    [[u8("b"), ...a("UINT32")], "00 0102", { code: "FRAME_TOO_SHORT", field: "a", offset: 1, expected: 4, actual: 2 }],
    [
      [{ name: "g", repeat: "toEnd", payloads: POINT }],
      "0102 03",
      { code: "FRAME_TOO_SHORT", field: "g.y", offset: 3 },
    ],
    [
      a("BYTES", { size: { prefix: "UINT8" } }),
      "05 01",
      { code: "FRAME_TOO_SHORT", field: "a", offset: 1, expected: 5, actual: 1 },
    ],
    [a("UINT8", { repeat: { prefix: "UINT32" } }), "ffffffff 01", { code: "FRAME_TOO_SHORT", field: "a", offset: 5 }],
    [a("UINT8", { repeat: "toEnd", minCount: 2 }), "01", { code: "FRAME_TOO_SHORT", expected: 2, actual: 1 }],
    [a("TEXT", { until: "," }), "6869", { code: "FRAME_TOO_SHORT", field: "a" }],
    [[u8("b"), ...a("BCD")], "00 1a", { code: "BAD_VALUE", field: "a", offset: 1, expected: "BCD", actual: 0x1a }],
    [a("TEXT", { encoding: "utf-8" }), "ff", { code: "BAD_VALUE", field: "a", expected: "utf-8", actual: "ff" }],
    [
      [{ type: "UINT8", lengthOf: "toEnd" }, ...a("BYTES")],
      "03 0102",
      { code: "WRONG_LENGTH", offset: 0, expected: 2, actual: 3 },
    ],
    [
      [u8("a", { max: 1 }), { type: "UINT8", checksum: "sum" }],
      "05 01",
      { code: "BAD_CHECKSUM", offset: 1, expected: 5, actual: 1 },
    ],
  ])("is explained, case %#", (payloads, hex, facts) => {
    for (const protocol of bothWays(fileOf(payloads))) {
      expect(failureOf(() => protocol.decode("C", fromHex(hex)))).toMatchObject({ command: "C", ...facts });
    }
  });

  test("of another size than the response's length is refused, and without a length extra bytes are ignored", () => {
    const error = failureOf(() => Protocol.parse(fileOf(a("UINT8"), { length: 2 })).decode("C", fromHex("010203")));
    expect(error).toMatchObject({ code: "WRONG_LENGTH", expected: 2, actual: 3 });
    expect(Protocol.parse(fileOf(a("UINT8"))).decode("C", fromHex("010203")).values).toEqual({ a: 1 });
  });

  test("that is not bytes is refused", () => {
    for (const protocol of bothWays(fileOf(a("UINT8")))) {
      for (const frame of ["01", [1], new ArrayBuffer(1), Int8Array.of(1), undefined]) {
        expect(failureOf(() => protocol.decode("C", frame)).code).toBe("INVALID_ARGUMENT");
      }
    }
  });
});

test("a layout is chosen by masked constants, in order, and by its own length", () => {
  const frames = [
    { name: "error", payloads: [{ const: "80 00", mask: "80 0f" }] },
    { name: "short", length: 2, payloads: [{ const: "01" }] },
    { name: "byId", commandId: 9, commandIndex: 2 },
    { name: "any", payloads: [{ const: "01" }] },
  ];
  for (const protocol of bothWays(replyFile({ frames }))) {
    const names = ["c3f0", "c3f1", "0100", "010009", "010000", "01", ""].map(
      (hex) => protocol.decode("C", fromHex(hex))?.frame,
    );
    expect(names).toEqual(["error", undefined, "short", "byId", "any", "any", undefined]);
    expect(toHex(protocol.encodeReply("C", { frame: "byId" }))).toBe("000009");
  }
});

test("a secret's value is in no error", () => {
  const payloads = [
    { name: "pin", type: "UINT16", max: 9999, secret: true },
    { name: "key", type: "TEXT", size: 4, secret: true },
  ];
  for (const protocol of bothWays(fileOf(payloads))) {
    const errors = [
      failureOf(() => protocol.encode("C", { pin: 31337, key: "" })),
      failureOf(() => protocol.encode("C", { pin: "31337x", key: "" })),
      failureOf(() => protocol.encode("C", { pin: 1, key: "31337" })),
      failureOf(() => protocol.decode("C", fromHex("7a69 00000000"))),
    ];
    for (const error of errors) expect(`${error.message} ${JSON.stringify(error)}`).not.toContain("31337");
  }
});

test.each(["__proto__", "constructor", "toString", 'a"]; throw 1; //', "\u2028", "0"])(
  "a field called %j is only a name",
  (name) => {
    const text = JSON.stringify(fileOf([{ name, payloads: [u8(name)] }, u8("b")]));
    for (const protocol of bothWays(text)) {
      const { values } = protocol.decode("C", fromHex("0102"));
      expect(Object.getPrototypeOf(values)).toBe(Object.prototype);
      expect(Object.entries(values).map(([key, value]) => [key, Object.entries(value)])).toEqual([
        [name, [[name, 1]]],
        ["b", []],
      ]);
      expect(toHex(protocol.encode("C", values))).toBe("0102");
      expect(failureOf(() => protocol.encode("C", { b: 2 })).code).toBe("MISSING_ARGUMENT");
    }
  },
);

test("results belong to the caller, before and after code is generated", () => {
  for (const size of [1, 100, 5000]) {
    const protocol = Protocol.parse(fileOf([u8("n"), ...a("BYTES", { size })]));
    const frames = Array.from({ length: 250 }, (_, n) => protocol.encode("C", { n, a: new Uint8Array(size).fill(n) }));
    const results = frames.map((bytes) => protocol.decode("C", bytes).values);
    expect(results.map(({ n, a: bytes }) => [n, bytes.at(-1)])).toEqual(frames.map((_, n) => [n, n]));
  }
});

test("a wrong command is named, with the likely one", () => {
  const protocol = Protocol.parse({ commands: [{ identifier: "BATTERY", request: { payloads: [{ const: "03" }] } }] });
  expect(failureOf(() => protocol.encode("battery"))).toMatchObject({
    code: "UNKNOWN_COMMAND",
    message: expect.stringContaining('"BATTERY"?'),
  });
  expect(failureOf(() => protocol.decode("BATTERY", fromHex("03"))).code).toBe("UNSUPPORTED");
  expect(toHex(protocol.encode("BATTERY"))).toBe("03");
});

test("a 32-bit float takes the bounds that it states, in both directions, and NaN only if it states none", () => {
  for (const protocol of bothWays(fileOf([{ name: "a", type: "FLOAT32", min: 0.7, max: 1.1 }]))) {
    for (const a of [0.7, 1.1]) expect(protocol.decode("C", protocol.encode("C", { a })).values.a).toBe(Math.fround(a));
    for (const a of [0.6999, 1.1001, Number.NaN]) {
      expect(failureOf(() => protocol.encode("C", { a })).code).toBe("OUT_OF_RANGE");
    }
    expect(failureOf(() => protocol.decode("C", fromHex("7fc00000"))).code).toBe("OUT_OF_RANGE");
  }
  expectBothDirections(fileOf([{ name: "a", type: "FLOAT32" }]), "7fc00000", { a: Number.NaN });
});

test("in a list of a type with no width, size applies to each item", () => {
  expectBothDirections(fileOf([{ name: "a", type: "BCD", size: 2, repeat: "toEnd" }]), "12345678", { a: [1234, 5678] });
  expectBothDirections(fileOf([{ name: "a", type: "BOOLEAN", size: 2, repeat: 2 }]), "00010000", { a: [true, false] });
});

test("an advertisement's tagged list ends where its zero padding begins", () => {
  const tlv = { lengthFirst: true, lengthAlsoCounts: 1 };
  const file = fileOf([{ name: "items", tlv, payloads: [{ tag: 1, name: "flags", type: "UINT8" }] }], { length: 6 });
  expectBothDirections(file, "020106 000000", { items: [{ tag: "flags", value: 6 }] });
  expectBothDirections(file, "000000 000000", { items: [] });
});

describe("the count of an absent field is sent as its minimum, so that the frame decodes", () => {
  const on = { name: "on", type: "BOOLEAN" };
  const list = u8("list", { repeat: { field: "n" }, when: "on" });
  const nibbles = [
    { name: "n", bits: [4, 7], min: 1 },
    { const: 15, bits: [0, 3] },
  ];

  test.each([
    ["no minimum", u8("n"), "00", "02"],
    ["a minimum", u8("n", { min: 1 }), "01", "02"],
    ["an offset", u8("n", { min: 1, offset: -4 }), "05", "06"],
    ["two bytes", { name: "n", type: "UINT16", byteOrder: "big", min: 1 }, "0001", "0002"],
    ["BCD", { name: "n", type: "BCD", min: 1, offset: -10 }, "11", "12"],
    ["bits", { type: "UINT8", bitFields: nibbles }, "1f", "2f"],
  ])("with %s", (_, count, absent, two) => {
    expectBothDirections(fileOf([on, count, list]), `00 ${absent}`, { on: false, list: null });
    expectBothDirections(fileOf([on, count, list]), `01 ${two} 0708`, { on: true, list: [7, 8] });
  });

  test("when it is a size, or is used only by the items of an empty list", () => {
    const text = { name: "text", type: "TEXT", size: { field: "n" } };
    expectBothDirections(fileOf([on, u8("n", { min: 3 }), { ...text, when: "on" }]), "00 03", {
      on: false,
      text: null,
    });
    const rows = { name: "rows", repeat: { prefix: "UINT8" }, payloads: [u8("id"), text] };
    expectBothDirections(fileOf([u8("n", { min: 3 }), rows]), "03 00", { rows: [] });
  });
});

test("a header's checksum is never computed before the count that it covers", () => {
  const header = (over) => [u8("id"), u8("n"), { type: "UINT8", checksum: "sum", over }];
  const list = (field) => u8("list", { repeat: { field } });
  const apart = (over) => fileOf([{ name: "head", payloads: header(over) }, list("head.n")]);
  const values = { head: { id: 1 }, list: [7, 8] };
  for (const protocol of bothWays(apart())) {
    expect(protocol.decode("C", fromHex("01 02 03 0708")).values).toEqual(values);
    expect(failureOf(() => protocol.encode("C", values))).toMatchObject({ code: "UNSUPPORTED", field: "head.n" });
  }
  expectBothDirections(apart("id"), "01 02 01 0708", values);
  expectBothDirections(fileOf([...header(), list("n")]), "01 02 03 0708", { id: 1, list: [7, 8] });
});
