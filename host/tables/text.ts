// Turns bytes into text whose lines all end in "\n". The text is UTF-8, unless a byte-order mark or an XML declaration
// names another encoding. See unknown-characters.ts for what happens to files in other encodings.

import { pipeline, Readable, type Transform } from "node:stream";
import { createGunzip } from "node:zlib";
import { DecodeStream, decodeBuffer } from "encoding-sniffer";

export type Bytes = AsyncIterableIterator<Buffer>;

/** The rows of a small chunk are freed quickly. With 64 KB they reach V8's old heap, which then grows by 30 MB. */
export const CHUNK_SIZE = 1 << 14;
const DECODING = { defaultEncoding: "utf-8" };

/** The callback can ignore errors, because they also reach the code that reads the result. */
function through(input: Bytes, transform: Transform): Transform {
  return pipeline(Readable.from(input, { objectMode: false }), transform, () => {});
}

export function gunzip(input: Bytes): Bytes {
  return through(input, createGunzip())[Symbol.asyncIterator]();
}

/** A single NUL means nothing in a table, so it is dropped. Several in a row are kept, as a sign of binary data. */
function tidy(text: string): string {
  const withoutNuls = text.includes("\0") ? text.replace(/\0(\0*)/g, "$1") : text;
  return text.includes("\r") ? withoutNuls.replace(/\r\n?/g, "\n") : withoutNuls;
}

export function textOf(bytes: Buffer): string {
  return tidy(decodeBuffer(bytes, DECODING));
}

export async function* textChunks(input: Bytes): AsyncGenerator<string> {
  let heldBack = "";
  for await (const decoded of through(input, new DecodeStream(DECODING))) {
    // A "\r" at the end waits for the next piece, which may begin with its "\n".
    const piece: string = heldBack + decoded;
    heldBack = /\r\0?$/.exec(piece.slice(-2))?.[0] ?? "";
    const text = tidy(piece.slice(0, piece.length - heldBack.length));
    for (let start = 0, end = 0; start < text.length; start = end) {
      end = start + CHUNK_SIZE;
      if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++; // Keeps a surrogate pair together.
      yield text.slice(start, end);
    }
  }
  if (heldBack !== "") yield "\n";
}
