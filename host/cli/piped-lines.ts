import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { encodingOf } from "../../common/index.js";

/** The lines of piped text as they come, however they are encoded and ended. */
export function linesOf(input: AsyncIterable<Uint8Array>): AsyncIterable<string> {
  async function* decoded(): AsyncIterable<string> {
    let decoder: InstanceType<typeof TextDecoder> | undefined;
    for await (const chunk of input) {
      decoder ??= new TextDecoder(encodingOf(chunk));
      yield decoder.decode(chunk, { stream: true });
    }
  }
  return createInterface({ input: Readable.from(decoded()), crlfDelay: Number.POSITIVE_INFINITY });
}
