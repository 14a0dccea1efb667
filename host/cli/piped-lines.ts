import { createInterface } from "node:readline";
import type { Readable } from "node:stream";

/** Gives each line of piped text as soon as it arrives. The text is UTF-8, or UTF-16 with a byte-order mark. */
export async function* linesOf(input: Readable): AsyncIterable<string> {
  // Loading the decoder takes about 10 ms, which a command that reads no pipe should not pay.
  const { DecodeStream } = await import("encoding-sniffer");
  // By default it holds back the first 1,024 bytes. Two are enough to show a byte-order mark.
  const text = input.pipe(new DecodeStream({ defaultEncoding: "utf-8", maxBytes: 2 }));
  yield* createInterface({ input: text, crlfDelay: Number.POSITIVE_INFINITY });
}
