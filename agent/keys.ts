// A device's key: its form, and keeping it out of messages.

import { parseHex } from "../common/index.js";
import type { Reader } from "../devices/wearables/index.js";

export const KEY_FORM = "32 hex digits, with or without 0x";
const KEY_BYTES = 16;
/** Half of a key or more, with or without separators. A Bluetooth address is too short to match. */
const PART_OF_KEY = /(?:0x)?[0-9a-f]{2}(?:[\s:,-]{0,2}(?:0x)?[0-9a-f]{2}){7,}[0-9a-f]?/gi;

/** Undefined if the text is not a key. */
export function parseKey(text: string): Uint8Array | undefined {
  const digitCount = text.replace(/0x|[^0-9a-f]/gi, "").length;
  return digitCount === 2 * KEY_BYTES && parseHex(text)?.length === KEY_BYTES ? parseHex(text) : undefined;
}

export function problemWithKey(
  { key, source }: { readonly key?: unknown; readonly source: string },
  { keyAdvice }: Reader,
): string | undefined {
  if (keyAdvice === undefined) return key === undefined ? undefined : 'it takes no "key". Remove that.';
  // A source's name is printed, stored and uploaded.
  if (parseKey(source)) return 'its "source" looks like a key. Put the key in "key", and a name in "source".';
  if (key === undefined) return `it needs a "key". ${keyAdvice}`;
  return typeof key === "string" && parseKey(key) ? undefined : `its "key" must be ${KEY_FORM}.`;
}

/** For a message that quotes settings, because a key may have been put in the place of any of them. */
export function withoutKeys(text: string): string {
  return text.replace(PART_OF_KEY, "<hex>");
}
