// One file of an export, wherever it lies. It can be read more than once.

import { createWriteStream, rmSync } from "node:fs";
import { mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { likelyEncodingOf, StepwireError } from "../../common/index.js";
import { type Bytes, decoded } from "../text/decode.js";
import { codeOf } from "../text-file.js";
import { badImport } from "./options.js";

/** Room for Apple's DTD, and for any titles above a header. */
const HEAD_BYTES = 1 << 16;

export interface Place {
  /** For messages, such as "takeout.zip/Takeout/Fit/Daily activity metrics.csv". */
  readonly name: string;
  /** Whether the user named this very file, and not a folder or a zip that holds it. */
  readonly named: boolean;
  /** If it is on disk as it is. */
  readonly path: string | undefined;
  readonly sizeBytes: number;
  bytes(): Bytes;
}

export class ExportFile {
  /** The start of its text, by which it is recognised. */
  readonly head: string;
  readonly headIsWhole: boolean;
  /** A stray NUL does not make it binary. */
  readonly isText: boolean;
  /** Without the folders. */
  readonly baseName: string;

  private constructor(
    readonly place: Place,
    readonly firstBytes: Buffer,
  ) {
    this.headIsWhole = firstBytes.length < HEAD_BYTES;
    const text = new TextDecoder(likelyEncodingOf(firstBytes)).decode(firstBytes, { stream: true });
    this.head = text.replace(/\r\n?/g, "\n") + (this.headIsWhole ? "\n" : "");
    this.isText = this.head.replace(/[^\0]+/g, "").length <= Math.max(1, this.head.length / 1000);
    this.baseName = place.name.split(/[\\/]/).at(-1) ?? "";
  }

  static async open(place: Place): Promise<ExportFile> {
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of place.bytes()) {
      chunks.push(chunk);
      size += chunk.length;
      if (size >= HEAD_BYTES) break;
    }
    return new ExportFile(place, Buffer.concat(chunks, Math.min(size, HEAD_BYTES)));
  }

  get name(): string {
    return this.place.name;
  }

  startsWith(signature: string, offset = 0): boolean {
    return this.firstBytes.toString("latin1", offset, offset + signature.length) === signature;
  }

  /** Every line ends in "\n". */
  async *text(): AsyncGenerator<string> {
    if (this.headIsWhole) yield this.head;
    else yield* decoded(this.place.bytes(), (problem) => badImport(this.name, problem));
  }

  /** For what cannot be read as a stream. A copy has a name of ours, in a folder that only this user can open. */
  async onDisk<T>(work: (path: string) => Promise<T>): Promise<T> {
    if (this.place.path !== undefined) return work(this.place.path);
    const failed = (cause: unknown): never => {
      if (cause instanceof StepwireError) throw cause;
      const message = `${this.name} cannot be unpacked into ${tmpdir()} (${codeOf(cause)}). Make room, or set TMPDIR.`;
      throw new StepwireError("FILE_UNWRITABLE", message, { cause });
    };
    const folder = await mkdtemp(join(tmpdir(), "stepwire-import-")).catch(failed);
    const remove = (): void => rmSync(folder, { recursive: true, force: true });
    // A second Ctrl-C ends the process without unwinding.
    process.once("exit", remove);
    try {
      const path = join(folder, "copy");
      await pipeline(this.place.bytes(), createWriteStream(path)).catch(failed);
      return await work(path);
    } finally {
      process.off("exit", remove);
      remove();
    }
  }
}
