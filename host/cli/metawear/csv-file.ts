// A CSV file that only ever ends with a whole row, however its writing ends.

import { closeSync, fsyncSync, ftruncateSync, openSync, writeSync } from "node:fs";
import { StepwireError } from "../../../common/index.js";
import { codeOf } from "../../text-file.js";
import { unwritable } from "../../write-file.js";

export function exists(path: string): StepwireError {
  const message = `${path} exists, and a recording is never overwritten. Choose another folder with --out.`;
  return new StepwireError("FILE_EXISTS", message);
}

/** Of a file that was to be new. */
export function uncreatable(path: string, cause: unknown): StepwireError {
  return codeOf(cause) === "EEXIST" ? exists(path) : unwritable(path, cause);
}

export class CsvFile {
  /** How many it has flushed, with the header if it wrote that. */
  rows = 0;
  private readonly waiting: string[] = [];

  /** `bytes` counts what has been flushed. */
  private constructor(
    readonly path: string,
    private readonly descriptor: number,
    public bytes: number,
  ) {}

  /** Refuses a file that exists. */
  static create(path: string, header: readonly string[]): CsvFile {
    const file = new CsvFile(path, CsvFile.open(path, "wx"), 0);
    file.add(header);
    file.flush();
    return file;
  }

  /** Goes on from where the file was `bytes` long, and drops whatever came after. */
  static resume(path: string, bytes: number): CsvFile {
    const file = new CsvFile(path, CsvFile.open(path, "r+"), bytes);
    file.attempt(() => ftruncateSync(file.descriptor, bytes));
    return file;
  }

  private static open(path: string, flags: string): number {
    try {
      return openSync(path, flags);
    } catch (cause) {
      throw uncreatable(path, cause);
    }
  }

  /** The cells are names and numbers, which need no quotes. */
  add(cells: readonly (string | number)[]): void {
    this.waiting.push(`${cells.join(",")}\n`);
  }

  /** If the disk takes only some of the rows, it is left with none of them. */
  flush(): void {
    const lines = this.waiting.splice(0);
    const rows = Buffer.from(lines.join(""));
    this.attempt(() => {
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
    this.attempt(() => fsyncSync(this.descriptor));
  }

  close(): void {
    try {
      this.sync();
    } finally {
      closeSync(this.descriptor);
    }
  }

  private attempt(work: () => void): void {
    try {
      work();
    } catch (cause) {
      throw unwritable(this.path, cause);
    }
  }
}
