// A file or stdin as a stream of text.

import { createReadStream, statSync } from "node:fs";
import type { Readable } from "node:stream";
import { StepwireError } from "../../common/index.js";
import { CHUNK_BYTES, decoded } from "../text/decode.js";
import { codeOf, unreadable } from "../text-file.js";
import { badRecording } from "./options.js";

export interface TextSource {
  readonly name: string;
  readonly chunks: AsyncGenerator<string>;
  /** From 0 to 1; undefined for a pipe. */
  fractionRead(): number | undefined;
}

/** The path "-" is stdin. */
export function openText(path: string): TextSource {
  const name = path === "-" ? "stdin" : path;
  let fractionRead = (): number | undefined => undefined;

  function open(): Readable {
    if (path === "-") return process.stdin;
    const { size } = statSync(path);
    const file = createReadStream(path, { highWaterMark: CHUNK_BYTES });
    if (size > 0) fractionRead = () => Math.min(1, file.bytesRead / size);
    return file;
  }

  async function* chunks(): AsyncGenerator<string> {
    try {
      yield* decoded(open()[Symbol.asyncIterator](), (problem) => badRecording(name, problem));
    } catch (cause) {
      if (cause instanceof StepwireError) throw cause;
      if (codeOf(cause)?.startsWith("Z_")) throw badRecording(name, "its gzip data is damaged or cut short.");
      throw unreadable(name, cause);
    }
  }

  return { name, chunks: chunks(), fractionRead: () => fractionRead() };
}
