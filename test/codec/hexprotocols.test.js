// The vectors of the HexProtocols format, and its two real files.

import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Protocol } from "../../dist/devices/index.js";
import { modelOf } from "../../dist/language/index.js";
import { fromHex, toHex } from "../support/bytes.js";
import { sharedJson, sharedPath, withoutShared } from "../support/shared.js";
import { bundled, failureOf, problemsOf } from "./support/protocols.js";

const vectors = sharedJson("vectors/protocol-files.json");
const GROUPS = ["fileCommands", "upstreamTests", "encodeEdgeCases", "decodeCases"];
const realFile = (name) => readFileSync(sharedPath(`protocol-files/${name}`), "utf8");

/** What our code and message must say, for each category of error that the vectors name. */
const ERRORS = {
  "value out of range": /^OUT_OF_RANGE|^INVALID_PROTOCOL.*must be from/s,
  "value too long": /^WRONG_LENGTH.*too long/,
  "unknown argument": /^UNKNOWN_ARGUMENT/,
  "missing argument": /^MISSING_ARGUMENT/,
  "does not fit": /^OUT_OF_RANGE|^INVALID_PROTOCOL.*does not fit/s,
  "ambiguous number": /^INVALID_PROTOCOL.*octal/s,
  "not a number": /^INVALID_PROTOCOL.*must be a number/s,
  "not an integer": /^INVALID_ARGUMENT.*whole number/,
  "not hex": /^INVALID_ARGUMENT.*hex/,
  "wrong length": /^WRONG_LENGTH/,
  "constant mismatch": /^OUT_OF_RANGE.*the constant/,
  "frame too short": /^FRAME_TOO_SHORT/,
  "invalid file: start without end": /^INVALID_PROTOCOL.*without "end"/s,
  "invalid file: fields overlap": /^INVALID_PROTOCOL.*overlaps/s,
  "invalid file: field outside frame": /^INVALID_PROTOCOL.*outside the frame/s,
  "invalid file: unknown type": /^INVALID_PROTOCOL.*Unknown type/s,
  "invalid file: commandId contradicts the constant": /^INVALID_PROTOCOL.*contradicts/s,
};

function outcomeOf({ file, command = "C", request, frames, args, hex }, generateCode) {
  const source = file ? realFile(file) : { commands: [{ identifier: "C", request, response: frames && { frames } }] };
  const protocol = Protocol.parse(source, { generateCode });
  if (!frames) return { hex: toHex(protocol.encode(command, args)) };
  const decoded = protocol.decode(command, fromHex(hex));
  return decoded ? { values: decoded.values } : { unmatched: true };
}

test("timeouts have their defaults, and a broadcast may be marked under the response", () => {
  const find = {
    identifier: "FIND",
    request: { type: "udp", port: 9, timeout: 0 },
    response: { type: "udp", isBroadcast: true },
  };
  const ask = {
    identifier: "ASK",
    request: { characteristic: "FFF1", timeout: 70 },
    response: { type: "indication", timeout: "80" },
  };
  const ble = { kind: "ble", characteristic: "0000fff1-0000-1000-8000-00805f9b34fb" };
  expect([...modelOf(Protocol.parse({ commands: [find, ask] })).commands.values()]).toMatchObject([
    { request: { timeoutMs: 5000, channel: { kind: "udp", port: 9, broadcast: true } }, response: { timeoutMs: 3000 } },
    { request: { timeoutMs: 70, channel: ble }, response: { timeoutMs: 80, channel: { ...ble, indicate: true } } },
  ]);
});

describe.skipIf(withoutShared)("HexProtocols", () => {
  test("every group of vectors is run", () => {
    const groups = Object.keys(vectors).filter((key) => Array.isArray(vectors[key]));
    expect(groups).toEqual(GROUPS);
  });

  test.each(GROUPS)("%s", (group) => {
    for (const vector of vectors[group]) {
      for (const generateCode of [true, false]) {
        const attempt = () => outcomeOf(vector, generateCode);
        if (vector.expect.error === undefined) expect(attempt(), vector.id).toEqual(vector.expect);
        else {
          const { code, message } = failureOf(attempt);
          expect(`${code} ${message}`, vector.id).toMatch(ERRORS[vector.expect.error]);
        }
      }
    }
  });

  test("its real files load unchanged, with no warning", () => {
    for (const name of ["minger.json", "led_ribbon.json"]) expect(problemsOf(realFile(name))).toEqual([]);
  });

  test("the bundled bulb and strip give the bytes of its files, with the checksum worked out", () => {
    const renamed = {
      GET_REMOTE_ADDRESS: "DISCOVER",
      SEND_ACK: "ENTER_SETUP",
      SEND_SSID: "SET_SSID",
      SEND_WSKEY: "SET_PASSWORD",
      CHANGE_MODE: "SET_MODE",
    };
    const sound = vectors.fileCommands.filter(({ expect: { hex }, args }) => hex && !args?.PREFIX);
    expect(sound.length).toBeGreaterThan(10);
    for (const { file, command, args: { CHECKSUM: _, ...args } = {}, expect: expected } of sound) {
      const [name, defaults] =
        file === "minger.json" ? ["minger-p50", { RED: 255, GREEN: 255, BLUE: 255 }] : ["led-strip"];
      expect(toHex(bundled(name).encode(renamed[command] ?? command, { ...defaults, ...args }))).toBe(expected.hex);
    }
  });
});
