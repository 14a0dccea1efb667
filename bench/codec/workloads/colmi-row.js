// A row of the Colmi ring's step history, from the bundled file: the third of four layouts, with BCD, ranges and a sum.
// The other libraries have no checksums, so they get the loop that a user would add. They check no ranges.

import { Parser } from "binary-parser";
import { bundled, container, fixedSizeProtodef, valueAt } from "./common.js";

const fromBcd = (byte) => (byte >> 4) * 10 + (byte & 15);
const toBcd = (value) => (((value / 10) | 0) << 4) | (value % 10);

function sumOf(bytes, at) {
  let sum = 0;
  for (let index = 0; index < 15; index++) sum += bytes[at + index];
  return sum & 255;
}

function verify(bytes, at) {
  if (bytes[at] !== 0x43 || sumOf(bytes, at) !== bytes[at + 15]) throw new Error("Not a sound row.");
}

const bcdOf = (offset) => ({
  read: (bytes, at) => ({ value: fromBcd(bytes[at]) + offset, size: 1 }),
  write(value, bytes, at) {
    bytes[at] = toBcd(value - offset);
    return at + 1;
  },
});

const WORDS = { slot: "u8", index: "u8", count: "u8", calories: "lu16", steps: "lu16", distanceM: "lu16" };

export default {
  title: "Colmi row with its checksum, 16 bytes",
  frameBytes: 16,
  file: bundled("colmi-r02", ({ STEPS }) => STEPS.frames.find(({ name }) => name === "row").payloads),
  request: "ECHO",
  command: "STEPS",
  frame: "row",
  valuesAt: (index) => ({
    year: 2020 + valueAt(index, 0, 20),
    month: 1 + valueAt(index, 1, 12),
    day: 1 + valueAt(index, 2, 28),
    slot: valueAt(index, 3, 96),
    index: valueAt(index, 4, 24),
    count: 24,
    calories: valueAt(index, 5, 20_000),
    steps: valueAt(index, 6, 7000),
    distanceM: valueAt(index, 7, 5000),
  }),
  verify,
  binaryParser: () =>
    new Parser()
      .seek(1)
      .uint8("year", { formatter: (byte) => fromBcd(byte) + 2000 })
      .uint8("month", { formatter: fromBcd })
      .uint8("day", { formatter: fromBcd })
      .uint8("slot")
      .uint8("index")
      .uint8("count")
      .uint16le("calories")
      .uint16le("steps")
      .uint16le("distanceM")
      .seek(3),
  protodef: (options) =>
    fixedSizeProtodef(container({ year: "year", month: "bcd", day: "bcd", ...WORDS }), 16, {
      ...options,
      natives: { year: bcdOf(2000), bcd: bcdOf(0) },
      start: 1,
      seal(bytes) {
        bytes[0] = 0x43;
        bytes[13] = 0;
        bytes[14] = 0;
        bytes[15] = sumOf(bytes, 0);
      },
    }),

  decode(bytes) {
    verify(bytes, 0);
    return {
      year: fromBcd(bytes[1]) + 2000,
      month: fromBcd(bytes[2]),
      day: fromBcd(bytes[3]),
      slot: bytes[4],
      index: bytes[5],
      count: bytes[6],
      calories: bytes[7] | (bytes[8] << 8),
      steps: bytes[9] | (bytes[10] << 8),
      distanceM: bytes[11] | (bytes[12] << 8),
    };
  },
  encode(values) {
    const bytes = new Uint8Array(16);
    bytes[0] = 0x43;
    bytes[1] = toBcd(values.year - 2000);
    bytes[2] = toBcd(values.month);
    bytes[3] = toBcd(values.day);
    bytes[4] = values.slot;
    bytes[5] = values.index;
    bytes[6] = values.count;
    bytes[7] = values.calories;
    bytes[8] = values.calories >> 8;
    bytes[9] = values.steps;
    bytes[10] = values.steps >> 8;
    bytes[11] = values.distanceM;
    bytes[12] = values.distanceM >> 8;
    bytes[15] = sumOf(bytes, 0);
    return bytes;
  },
  fillColumns(view, frameCount, { year, month, day, slot, index, count, calories, steps, distanceM }) {
    for (let row = 0, at = 0; row < frameCount; row++, at += 16) {
      let sum = 0;
      for (let byte = 0; byte < 15; byte++) sum += view.getUint8(at + byte);
      if (view.getUint8(at) !== 0x43 || (sum & 255) !== view.getUint8(at + 15)) throw new Error("Not a sound row.");
      year[row] = fromBcd(view.getUint8(at + 1)) + 2000;
      month[row] = fromBcd(view.getUint8(at + 2));
      day[row] = fromBcd(view.getUint8(at + 3));
      slot[row] = view.getUint8(at + 4);
      index[row] = view.getUint8(at + 5);
      count[row] = view.getUint8(at + 6);
      calories[row] = view.getUint16(at + 7, true);
      steps[row] = view.getUint16(at + 9, true);
      distanceM[row] = view.getUint16(at + 11, true);
    }
  },
};
