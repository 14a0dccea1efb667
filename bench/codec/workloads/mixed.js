// Nine fields of seven types, in both byte orders.

import { Parser } from "binary-parser";
import { container, fileOf, fixedSizeProtodef, int16At, valueAt } from "./common.js";

const scratch = new DataView(new ArrayBuffer(4));

const int32At = (bytes, at) => bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);

function float32At(bytes, at) {
  scratch.setInt32(0, int32At(bytes, at), true);
  return scratch.getFloat32(0, true);
}

export default {
  title: "nine mixed fields, 20 bytes",
  frameBytes: 20,
  file: fileOf([
    { name: "kind", type: "UINT8" },
    { name: "sequence", type: "UINT16", byteOrder: "big" },
    { name: "time", type: "UINT32" },
    { name: "x", type: "INT16" },
    { name: "y", type: "INT16" },
    { name: "z", type: "INT16" },
    { name: "pressure", type: "FLOAT32" },
    { name: "voltage", type: "UINT16" },
    { name: "signal", type: "INT8" },
  ]),
  command: "DATA",
  frame: "reply",
  valuesAt: (index) => ({
    kind: valueAt(index, 0, 256),
    sequence: index & 0xffff,
    time: 20 * index,
    x: valueAt(index, 1, 65536) - 32768,
    y: valueAt(index, 2, 65536) - 32768,
    z: valueAt(index, 3, 65536) - 32768,
    pressure: Math.fround(950.01 + valueAt(index, 4, 1000) / 10),
    voltage: valueAt(index, 5, 4200),
    signal: -1 - valueAt(index, 6, 100),
  }),
  binaryParser: () =>
    new Parser()
      .uint8("kind")
      .uint16be("sequence")
      .uint32le("time")
      .int16le("x")
      .int16le("y")
      .int16le("z")
      .floatle("pressure")
      .uint16le("voltage")
      .int8("signal"),
  protodef: (options) =>
    fixedSizeProtodef(
      container({
        kind: "u8",
        sequence: "u16",
        time: "lu32",
        x: "li16",
        y: "li16",
        z: "li16",
        pressure: "lf32",
        voltage: "lu16",
        signal: "i8",
      }),
      20,
      options,
    ),

  decode: (bytes) => ({
    kind: bytes[0],
    sequence: (bytes[1] << 8) | bytes[2],
    time: int32At(bytes, 3) >>> 0,
    x: int16At(bytes, 7),
    y: int16At(bytes, 9),
    z: int16At(bytes, 11),
    pressure: float32At(bytes, 13),
    voltage: bytes[17] | (bytes[18] << 8),
    signal: (bytes[19] << 24) >> 24,
  }),
  encode({ kind, sequence, time, x, y, z, pressure, voltage, signal }) {
    const bytes = new Uint8Array(20);
    scratch.setFloat32(0, pressure, true);
    const pressureBits = scratch.getInt32(0, true);
    bytes[0] = kind;
    bytes[1] = sequence >> 8;
    bytes[2] = sequence;
    for (let byte = 0; byte < 4; byte++) bytes[3 + byte] = time >> (8 * byte);
    bytes[7] = x;
    bytes[8] = x >> 8;
    bytes[9] = y;
    bytes[10] = y >> 8;
    bytes[11] = z;
    bytes[12] = z >> 8;
    for (let byte = 0; byte < 4; byte++) bytes[13 + byte] = pressureBits >> (8 * byte);
    bytes[17] = voltage;
    bytes[18] = voltage >> 8;
    bytes[19] = signal;
    return bytes;
  },
  fillColumns(view, count, { kind, sequence, time, x, y, z, pressure, voltage, signal }) {
    for (let row = 0, at = 0; row < count; row++, at += 20) {
      kind[row] = view.getUint8(at);
      sequence[row] = view.getUint16(at + 1);
      time[row] = view.getUint32(at + 3, true);
      x[row] = view.getInt16(at + 7, true);
      y[row] = view.getInt16(at + 9, true);
      z[row] = view.getInt16(at + 11, true);
      pressure[row] = view.getFloat32(at + 13, true);
      voltage[row] = view.getUint16(at + 17, true);
      signal[row] = view.getInt8(at + 19);
    }
  },
};
