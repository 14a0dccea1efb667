// A BluFi device that shares no code with the package, with Node's ciphers. Unlike the simulator's, its Wi-Fi driver
// tells the application of each change late, and every answer arrives before the write of its request is confirmed.

import { createCipheriv, createDecipheriv, createHash } from "node:crypto";
import { frameOf, PlainReceiver } from "./plain-frames.js";

const hash = (name, ...parts) => createHash(name).update(Buffer.concat(parts)).digest();
const numberOf = (bytes) => BigInt(`0x${Buffer.from(bytes).toString("hex")}`);
const bytesOf = (number, size = 0) => {
  const hex = number.toString(16);
  return Buffer.from(hex.padStart(Math.max(2 * size, hex.length + (hex.length & 1)), "0"), "hex");
};
const PRIVATE_KEY = 5n;

function agree(offer, minor) {
  const size = minor < 4 ? 128 : 384;
  const prime = numberOf(offer.subarray(3, 3 + size));
  const secret = numberOf(offer.subarray(-size)) ** PRIVATE_KEY % prime;
  const publicKey = bytesOf(2n ** PRIVATE_KEY, size);
  if (minor < 4) {
    const cipher = (create) => (data, sequence) =>
      create("aes-128-cfb", hash("md5", bytesOf(secret)), Buffer.alloc(16).fill(sequence, 0, 1)).update(data);
    return { publicKey, encrypt: cipher(createCipheriv), decrypt: cipher(createDecipheriv) };
  }
  const stream = (label) => {
    const iv = hash("sha256", Buffer.from(label), bytesOf(secret, size)).subarray(0, 16);
    const cipher = createCipheriv("aes-256-ctr", hash("sha256", bytesOf(secret, size)), iv);
    return (data) => cipher.update(data);
  };
  return { publicKey, encrypt: stream("blufi_enc"), decrypt: stream("blufi_dec") };
}

/**
 * A link to a device within reach of HomeNet, whose password is "correct horse". `starts` is "idle", or "joined" or
 * "connecting" with those settings. `quirks` replaces what it does on a `connect` or a `disconnect`.
 */
export function awkwardDevice({ minor, starts = "idle", attemptMs = 1200, lagMs = 50, padding = "", quirks = {} }) {
  const receiver = new PlainReceiver();
  const wanted = { ssid: "HomeNet", password: "correct horse" };
  let [stored, state, reason] = [{ ...wanted }, starts === "joined" ? 0 : 1, 255];
  let [sequence, mode] = [0, 0];
  let [notify, keys, timer, hangUp] = [];

  function send(type, data) {
    const flags = type & 1 && type !== 0x01 ? mode : 0;
    for (let at = 0; at < data.length; at += 200) {
      const left = data.length - at;
      const part = [...(left > 200 ? [left, left >> 8] : []), ...data.slice(at, at + 200)];
      const frame = frameOf(type, 4 | flags | (left > 200 ? 16 : 0), sequence, part);
      if (flags & 1) frame.set(keys.encrypt(Uint8Array.from(part), sequence), 4);
      sequence = (sequence + 1) & 255;
      notify?.(frame);
    }
  }
  function report() {
    const name = Buffer.from(`HomeNet${padding}`);
    if (state === 0 || state === 3) send(0x3d, [1, minor < 3 ? 0 : state, 0, 2, name.length, ...name]);
    else send(0x3d, minor < 3 ? [1, 1, 0] : [1, state, 0, ...(state === 1 ? [0x15, 1, reason] : [])]);
  }
  function later(ms, step) {
    clearTimeout(timer);
    timer = setTimeout(step, ms);
  }
  function attempt({ ssid, password }) {
    state = 2;
    later(attemptMs, () => {
      if (ssid !== wanted.ssid || password !== wanted.password) [state, reason] = [1, ssid === wanted.ssid ? 15 : 201];
      else {
        state = 3;
        later(attemptMs / 4, () => {
          state = 0;
          report();
        });
      }
    });
  }
  const usual = {
    connect: () => setTimeout(() => attempt({ ...stored }), lagMs),
    disconnect() {
      clearTimeout(timer);
      setTimeout(() => ([state, reason] = [1, 8]), lagMs);
    },
    report,
    hangUp: () => hangUp(new Error("It hung up.")),
  };
  function act({ type, payload }) {
    const name = { 9: "ssid", 13: "password", 12: "connect", 16: "disconnect" }[type];
    // ESP-IDF's driver refuses new settings while it is connecting, and the example does not notice.
    if (name in stored && (state !== 2 || minor < 3)) stored[name] = Buffer.from(payload).toString();
    else if (name in usual) (quirks[name] ?? usual[name])(usual);
    else if (type === 0x1c) send(0x41, [1, minor]);
    else if (type === 0x14) report();
    else if (type === 0x04) mode = payload[0];
    else if (type === 0x01 && payload[0] === 1) {
      keys = agree(payload, minor);
      send(0x01, keys.publicKey);
    }
  }

  if (starts === "connecting") attempt(wanted);
  const closed = new Promise((resolve) => {
    hangUp = resolve;
  });
  return {
    maxWriteBytes: 250,
    closed,
    close: async () => hangUp(),
    async subscribe(_, onData) {
      notify = onData;
      return async () => {};
    },
    async write(_, bytes) {
      const frame = Uint8Array.from(bytes);
      if (frame[1] & 1 && frame[3] > 0) frame.set(keys.decrypt(frame.slice(4, 4 + frame[3]), frame[2]), 4);
      const message = receiver.take(frame);
      if (frame[1] & 8) send(0x00, [frame[2]]);
      if (message) act(message);
      await new Promise((resolve) => setTimeout(resolve, 10));
    },
  };
}
