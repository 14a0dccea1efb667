import { copyOut, coreView } from "../codec/copy.js";
import * as core from "../core.js";

const u8 = core.u8;
const view = /* @__PURE__ */ new DataView(u8.buffer);

/** Up to this size, a loop is quicker than making a view to copy from. It covers every frame at the smallest MTU. */
const LOOP_BYTES_MAX = 24;

export function copyFromCore(address: number, size: number, secret: boolean): Uint8Array {
  if (size > LOOP_BYTES_MAX) return copyOut(coreView(address, size), secret);
  const bytes = new Uint8Array(size);
  let at = 0;
  for (; at + 4 <= size; at += 4) {
    const word = view.getInt32(address + at, true);
    bytes[at] = word;
    bytes[at + 1] = word >> 8;
    bytes[at + 2] = word >> 16;
    bytes[at + 3] = word >> 24;
  }
  for (; at < size; at++) bytes[at] = u8[address + at] as number;
  return bytes;
}
