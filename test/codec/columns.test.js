// The values in columns are tested in properties.test.js. This is about the call.

import { expect, test } from "vitest";
import { Protocol } from "../../dist/devices/index.js";
import { fromHex } from "../support/bytes.js";
import { bundled, failureOf, fileOf } from "./support/protocols.js";

const watch = bundled("infinitime");
const ring = bundled("colmi-r02");
const motion = (count) => new Uint8Array(Int16Array.from({ length: 3 * count }, (_, index) => index).buffer);

test("columns are exactly as long as the count, and belong to the caller", () => {
  const first = watch.decodeColumns("MOTION", motion(2));
  watch.decodeColumns("MOTION", new Uint8Array(600));
  expect(first).toEqual({
    count: 2,
    rejected: 0,
    columns: { x: Int16Array.of(0, 3), y: Int16Array.of(1, 4), z: Int16Array.of(2, 5) },
  });
});

test("into reuses an earlier result's memory where it is large enough, and never other memory", () => {
  const large = watch.decodeColumns("MOTION", motion(100));
  const small = watch.decodeColumns("MOTION", motion(3), { into: large });
  expect(small.columns.x).toEqual(Int16Array.of(0, 3, 6));
  expect(watch.decodeColumns("MOTION", motion(100), { into: small }).columns.x.buffer).toBe(large.columns.x.buffer);
  expect(watch.decodeColumns("MOTION", motion(101), { into: small }).columns.z.at(-1)).toBe(302);
  const foreign = new Int16Array(8);
  watch.decodeColumns("MOTION", motion(3), { into: { columns: { y: foreign } } });
  expect(foreign).toEqual(new Int16Array(8));
});

test("across many blocks, corrupt frames and those of other layouts are left out and counted", () => {
  const date = { year: 2026, month: 3, day: 14, slot: 0, index: 0, count: 1, calories: 0, distanceM: 0 };
  const frames = Array.from({ length: 20_000 }, (_, steps) =>
    ring.encodeReply("STEPS", { frame: "row", values: { ...date, steps } }),
  );
  frames[7][9] ^= 1;
  frames[9000] = ring.encodeReply("STEPS", { frame: "header", values: { count: 1, caloriesInTens: true } });
  frames[19_999] = ring.encodeReply("STEPS", { frame: "noData" });
  const { columns, rejected } = ring.decodeColumns("STEPS", Buffer.concat(frames), { frame: "row" });
  expect(rejected).toBe(3);
  expect(columns.steps.join()).toBe([...frames.keys()].filter((index) => ![7, 9000, 19_999].includes(index)).join());
  expect(new Set(columns.year)).toEqual(new Set([2026]));
});

test("a field outside a repeat is repeated in every row", () => {
  const protocol = Protocol.parse(
    fileOf([
      { name: "t", type: "UINT8" },
      { name: "v", type: "INT8", repeat: 2 },
    ]),
  );
  expect(protocol.decodeColumns("C", fromHex("01 0aff 02 0b0c")).columns).toEqual({
    t: Uint8Array.of(1, 1, 2, 2),
    v: Int8Array.of(10, -1, 11, 12),
  });
});

test("a layout that cannot be decoded into columns is refused, with the reason", () => {
  expect(failureOf(() => watch.decodeColumns("MOTION", new Uint8Array(8)))).toMatchObject({
    code: "WRONG_LENGTH",
    offset: 6,
  });
  expect(failureOf(() => ring.decodeColumns("STEPS", new Uint8Array(16))).message).toContain(
    "Name one: noData, header, row",
  );
  expect(failureOf(() => bundled("sig-heart-rate").decodeColumns("HEART_RATE", new Uint8Array(2))).message).toContain(
    "varies",
  );
});

test("repeats of different counts make no columns, even if the first count is one", () => {
  const list = (name, repeat) => ({ name, type: "UINT8", repeat });
  const protocol = Protocol.parse(fileOf([list("a", 1), list("b", 3)]));
  expect(failureOf(() => protocol.decodeColumns("C", Uint8Array.of(1, 2, 3, 4))).code).toBe("UNSUPPORTED");
});
