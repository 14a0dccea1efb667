// Writes a CSV file that always ends with a whole row, even if a write fails.

import { closeSync, fsyncSync, ftruncateSync, openSync, writeSync } from "node:fs";
import { StepwireError } from "../../common/index.js";
import { codeOf } from "../text-file.js";
import { tryWrite, unwritable } from "../write-file.js";

export function existsError(path: string): StepwireError {
  const message = `${path} exists, and a recording is never overwritten. Choose another folder with --out.`;
  return new StepwireError("FILE_EXISTS", message);
}

/** The error for a new file that could not be created. */
export function createError(path: string, cause: unknown): StepwireError {
  return codeOf(cause) === "EEXIST" ? existsError(path) : unwritable(path, cause);
}

export class CsvFile {
  /** The number of rows flushed, including the header if this object wrote it. */
  rows = 0;
  private readonly waiting: string[] = [];

  /** `bytes` is the length of the file after the last flush. */
  private constructor(
    readonly path: string,
    private readonly descriptor: number,
    public bytes: number,
  ) {}

  /** Throws if the file exists. */
  static create(path: string, header: readonly string[]): CsvFile {
    const file = new CsvFile(path, CsvFile.open(path, "wx"), 0);
    file.add(header);
    file.flush();
    return file;
  }

  /** Opens an existing file, truncates it to `bytes`, and continues from there. */
  static resume(path: string, bytes: number): CsvFile {
    const file = new CsvFile(path, CsvFile.open(path, "r+"), bytes);
    tryWrite(path, () => ftruncateSync(file.descriptor, bytes));
    return file;
  }

  private static open(path: string, flags: string): number {
    try {
      return openSync(path, flags);
    } catch (cause) {
      throw createError(path, cause);
    }
  }

  /** The cells are names and numbers, which need no quotes. */
  add(cells: readonly (string | number)[]): void {
    this.waiting.push(`${cells.join(",")}\n`);
  }

  /** If only some of the waiting rows can be written, the file is truncated so that it has none of them. */
  flush(): void {
    const lines = this.waiting.splice(0);
    const rows = Buffer.from(lines.join(""));
    tryWrite(this.path, () => {
      try {
        for (let at = 0; at < rows.length; )
          at += writeSync(this.descriptor, rows, at, rows.length - at, this.bytes + at);
      } catch (error) {
        ftruncateSync(this.descriptor, this.bytes);
        throw error;
      }
    });
    this.bytes += rows.length;
    this.rows += lines.length;
  }

  /** Once this has returned, the rows survive a power cut. */
  sync(): void {
    this.flush();
    tryWrite(this.path, () => fsyncSync(this.descriptor));
  }

  close(): void {
    try {
      this.sync();
    } finally {
      closeSync(this.descriptor);
    }
  }
}
