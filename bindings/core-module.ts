// The Wasm module, embedded as text so that loading it needs no set-up. Cloudflare Workers may not compile Wasm from
// bytes, so their bundle replaces this file with an import of the .wasm file.

import { CORE_TEXT, DIGIT_ZERO, DIGITS } from "./generated/core-text.js";

/** The reverse of `asText` in scripts/build-core.js. */
function coreBytes(): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(CORE_TEXT.length);
  let size = 0;
  let carried = 0;
  for (let index = 0; index < CORE_TEXT.length; index++) {
    const digit = CORE_TEXT.charCodeAt(index) - DIGIT_ZERO;
    if (digit < DIGITS) bytes[size++] = carried + digit;
    carried = digit < DIGITS ? 0 : (digit - DIGITS + 1) * DIGITS;
  }
  return bytes.subarray(0, size);
}

export const coreModule: BufferSource | WebAssembly.Module = coreBytes();
