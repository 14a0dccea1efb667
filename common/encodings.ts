// Text, however an editor saved it.

/** PowerShell and Notepad save UTF-16. */
export function encodingOf(bytes: Uint8Array): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return "utf-16le";
  return (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0 ? "utf-16be" : "utf-8";
}

/** Older Windows editors save their own code page. With `stream`, the bytes may end inside a character. */
export function likelyEncodingOf(bytes: Uint8Array, stream = true): string {
  const encoding = encodingOf(bytes);
  try {
    new TextDecoder(encoding, { fatal: encoding === "utf-8" }).decode(bytes, { stream });
    return encoding;
  } catch {
    return "windows-1252";
  }
}

export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(likelyEncodingOf(bytes, false)).decode(bytes);
}
