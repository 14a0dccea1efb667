// An SSID is any 32 bytes. As text, a byte that is not UTF-8 becomes the lone surrogate U+DC00 plus that byte, as in
// Python's file names. No UTF-8 decodes to one of those, so the text gives the very same bytes back.

const ESCAPE_BASE = 0xdc00;
const ESCAPED = /([\udc80-\udcff])/u;
const CHARACTER_BYTES_MAX = 4;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

function decoded(bytes: Uint8Array): string | undefined {
  try {
    return decoder.decode(bytes);
  } catch {
    return undefined;
  }
}

export function textOfSsid(bytes: Uint8Array): string {
  const whole = decoded(bytes);
  if (whole !== undefined) return whole;
  let text = "";
  for (let at = 0; at < bytes.length; ) {
    let size = 1;
    while (size <= CHARACTER_BYTES_MAX && decoded(bytes.subarray(at, at + size)) === undefined) size++;
    const isText = size <= CHARACTER_BYTES_MAX;
    text += isText ? decoded(bytes.subarray(at, at + size)) : String.fromCharCode(ESCAPE_BASE + (bytes[at] as number));
    at += isText ? size : 1;
  }
  return text;
}

export function bytesOfSsid(ssid: string | Uint8Array): Uint8Array {
  if (typeof ssid !== "string") return new Uint8Array(ssid);
  const parts = ssid.split(ESCAPED);
  return Uint8Array.from(
    parts.flatMap((part, index) => (index % 2 === 1 ? part.charCodeAt(0) - ESCAPE_BASE : [...encoder.encode(part)])),
  );
}

/** Makes an SSID safe to print on one line. Each byte of an unprintable character becomes `\xNN`. */
export function showSsid(ssid: string): string {
  return ssid.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, (character) =>
    Array.from(bytesOfSsid(character), (byte) => `\\x${byte.toString(16).padStart(2, "0")}`).join(""),
  );
}
