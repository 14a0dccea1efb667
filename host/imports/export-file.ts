// One file of an export, on disk or inside an archive. It can be read more than once.

import { createWriteStream, rmSync } from "node:fs";
import { mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { StepwireError } from "../../common/index.js";
import { type Bytes, textChunks, textOf } from "../tables/index.js";
import { codeOf } from "../text-file.js";

/** Room for Apple's DTD, and for any titles above a header. */
const HEAD_BYTES = 1 << 16;

export interface FileLocation {
  /** For messages, such as "takeout.zip/Takeout/Fit/Daily activity metrics.csv". */
  readonly name: string;
  /** Whether the user named this file itself, and not a folder or a zip that holds it. */
  readonly named: boolean;
  /** Set only for a file that can be read from the disk without unpacking. */
  readonly path: string | undefined;
  readonly sizeBytes: number;
  bytes(): Bytes;
}

export class ExportFile {
  /** The start of its text, by which it is recognised. */
  readonly head: string;
  readonly headIsWhole: boolean;
  /** True even if the file has a few stray control characters. */
  readonly isText: boolean;
  readonly name: string;
  /** Without the folders. */
  readonly baseName: string;

  private constructor(
    readonly location: FileLocation,
    readonly firstBytes: Buffer,
  ) {
    this.headIsWhole = firstBytes.length < HEAD_BYTES;
    this.head = textOf(firstBytes) + (this.headIsWhole ? "\n" : "");
    this.isText = this.head.replace(/[\t-\uffff]+/g, "").length <= Math.max(1, this.head.length / 1000);
    this.name = location.name;
    this.baseName = location.name.split(/[\\/]/).at(-1) ?? "";
  }

  static async open(location: FileLocation): Promise<ExportFile> {
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of location.bytes()) {
      chunks.push(chunk);
      size += chunk.length;
      if (size >= HEAD_BYTES) break;
    }
    return new ExportFile(location, Buffer.concat(chunks, Math.min(size, HEAD_BYTES)));
  }

  startsWith(signature: string, offset = 0): boolean {
    return this.firstBytes.toString("latin1", offset, offset + signature.length) === signature;
  }

  /** Every line ends in "\n". */
  async *text(): AsyncGenerator<string> {
    if (this.headIsWhole) yield this.head;
    else yield* textChunks(this.location.bytes());
  }

  /** For a file that cannot be read as a stream. A packed file is copied, under a fixed name, into a private folder. */
  async onDisk<T>(work: (path: string) => Promise<T>): Promise<T> {
    if (this.location.path !== undefined) return work(this.location.path);
    const failed = (cause: unknown): never => {
      if (cause instanceof StepwireError) throw cause;
      const message = `${this.name} cannot be unpacked into ${tmpdir()} (${codeOf(cause)}). Make room, or set TMPDIR.`;
      throw new StepwireError("FILE_UNWRITABLE", message, { cause });
    };
    const folder = await mkdtemp(join(tmpdir(), "stepwire-import-")).catch(failed);
    const remove = (): void => rmSync(folder, { recursive: true, force: true });
    // A second Ctrl-C ends the process without running `finally`.
    process.once("exit", remove);
    try {
      const path = join(folder, "copy");
      await pipeline(this.location.bytes(), createWriteStream(path)).catch(failed);
      return await work(path);
    } finally {
      process.off("exit", remove);
      remove();
    }
  }
}
