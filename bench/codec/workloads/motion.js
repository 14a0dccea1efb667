// InfiniTime's motion characteristic, from the bundled file.

import { Parser } from "binary-parser";
import { bundled, container, fixedSizeProtodef, int16At, valueAt } from "./common.js";

export default {
  title: "InfiniTime motion, 6 bytes",
  frameBytes: 6,
  file: bundled("infinitime", ({ MOTION }) => MOTION.payloads),
  request: "ECHO",
  command: "MOTION",
  frame: "reply",
  valuesAt: (index) => ({
    x: valueAt(index, 0, 4096) - 2048,
    y: valueAt(index, 1, 4096) - 2048,
    z: valueAt(index, 2, 4096) - 2048,
  }),
  binaryParser: () => new Parser().int16le("x").int16le("y").int16le("z"),
  protodef: (options) => fixedSizeProtodef(container({ x: "li16", y: "li16", z: "li16" }), 6, options),

  decode: (bytes) => ({ x: int16At(bytes, 0), y: int16At(bytes, 2), z: int16At(bytes, 4) }),
  encode({ x, y, z }) {
    const bytes = new Uint8Array(6);
    bytes[0] = x;
    bytes[1] = x >> 8;
    bytes[2] = y;
    bytes[3] = y >> 8;
    bytes[4] = z;
    bytes[5] = z >> 8;
    return bytes;
  },
  fillColumns(view, count, { x, y, z }) {
    for (let row = 0, at = 0; row < count; row++, at += 6) {
      x[row] = view.getInt16(at, true);
      y[row] = view.getInt16(at + 2, true);
      z[row] = view.getInt16(at + 4, true);
    }
  },
};
