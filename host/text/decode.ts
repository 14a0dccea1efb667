// Bytes as a stream of text: unzipped, decoded, and with every line ended by "\n".

import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { likelyEncodingOf } from "../../common/index.js";

export type Bytes = AsyncIterableIterator<Buffer>;
/** Makes the error for a problem, naming the file. */
export type Refusal = (problem: string) => Error;

const SIGNATURE_BYTES = 4;
/** The rows of a small chunk die young. With 64 KB they reach the old heap, which then grows by 30 MB. */
export const CHUNK_BYTES = 1 << 14;

/** The first bytes of a stream, and the whole stream again. */
async function peek(input: Bytes): Promise<[Buffer, Bytes]> {
  let start = Buffer.alloc(0);
  while (start.length < SIGNATURE_BYTES) {
    const { done, value } = await input.next();
    if (done) break;
    start = Buffer.concat([start, value]);
  }
  async function* whole(): Bytes {
    try {
      yield start;
      yield* input;
    } finally {
      await input.return?.();
    }
  }
  return [start, whole()];
}

export async function unzipped(input: Bytes): Promise<Bytes> {
  const [start, whole] = await peek(input);
  if (start[0] !== 0x1f || start[1] !== 0x8b) return whole;
  // A failure reaches whoever reads the last stream.
  return pipeline(Readable.from(whole, { objectMode: false }), createGunzip(), () => {})[Symbol.asyncIterator]();
}

export async function* decoded(input: Bytes, refusal: Refusal): AsyncGenerator<string> {
  const [start, whole] = await peek(await unzipped(input));
  if (start.toString("latin1", 0, SIGNATURE_BYTES) === "PK\x03\x04") {
    throw refusal("this is a zip archive or a workbook. Unpack it, or save it as CSV.");
  }
  const decoder = new TextDecoder(likelyEncodingOf(start));
  let endedInReturn = false;
  for await (const bytes of whole) {
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
      const text = decoder.decode(bytes.subarray(at, at + CHUNK_BYTES), { stream: true });
      if (text === "") continue;
      yield (endedInReturn && text.startsWith("\n") ? text.slice(1) : text).replace(/\r\n?/g, "\n");
      endedInReturn = text.endsWith("\r");
    }
  }
}
