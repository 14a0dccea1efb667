// A notification full of samples: 25 records of four fields.

import { Parser } from "binary-parser";
import { container, fileOf, fixedSizeProtodef, int16At, valueAt } from "./common.js";

const RECORDS = 25;

export default {
  title: "a repeat of 25 records, 200 bytes",
  frameBytes: 8 * RECORDS,
  file: fileOf([
    {
      name: "samples",
      repeat: RECORDS,
      payloads: [
        { name: "tick", type: "UINT16" },
        { name: "x", type: "INT16" },
        { name: "y", type: "INT16" },
        { name: "z", type: "INT16" },
      ],
    },
  ]),
  command: "DATA",
  frame: "reply",
  valuesAt: (index) => ({
    samples: Array.from({ length: RECORDS }, (_, record) => ({
      tick: (index * RECORDS + record) & 0xffff,
      x: valueAt(index, 3 * record, 65536) - 32768,
      y: valueAt(index, 3 * record + 1, 65536) - 32768,
      z: valueAt(index, 3 * record + 2, 65536) - 32768,
    })),
  }),
  binaryParser: () =>
    new Parser().array("samples", {
      length: RECORDS,
      type: new Parser().uint16le("tick").int16le("x").int16le("y").int16le("z"),
    }),
  protodef: (options) =>
    fixedSizeProtodef(
      container({
        samples: ["array", { count: RECORDS, type: container({ tick: "lu16", x: "li16", y: "li16", z: "li16" }) }],
      }),
      8 * RECORDS,
      options,
    ),

  decode(bytes) {
    const samples = new Array(RECORDS);
    for (let record = 0, at = 0; record < RECORDS; record++, at += 8) {
      samples[record] = {
        tick: bytes[at] | (bytes[at + 1] << 8),
        x: int16At(bytes, at + 2),
        y: int16At(bytes, at + 4),
        z: int16At(bytes, at + 6),
      };
    }
    return { samples };
  },
  encode({ samples }) {
    const bytes = Buffer.allocUnsafe(8 * RECORDS);
    for (let record = 0, at = 0; record < RECORDS; record++, at += 8) {
      const { tick, x, y, z } = samples[record];
      bytes[at] = tick;
      bytes[at + 1] = tick >> 8;
      bytes[at + 2] = x;
      bytes[at + 3] = x >> 8;
      bytes[at + 4] = y;
      bytes[at + 5] = y >> 8;
      bytes[at + 6] = z;
      bytes[at + 7] = z >> 8;
    }
    return bytes;
  },
  fillColumns(view, count, { "samples.tick": tick, "samples.x": x, "samples.y": y, "samples.z": z }) {
    for (let row = 0, at = 0; row < count * RECORDS; row++, at += 8) {
      tick[row] = view.getUint16(at, true);
      x[row] = view.getInt16(at + 2, true);
      y[row] = view.getInt16(at + 4, true);
      z[row] = view.getInt16(at + 6, true);
    }
  },
};
