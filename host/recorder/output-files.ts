// Creates the output folder and its files. An existing file is never overwritten.

import { closeSync, existsSync, fsyncSync, ftruncateSync, openSync, statSync, writeSync } from "node:fs";
import { resolve } from "node:path";
import { quote, StepwireError } from "../../common/index.js";
import { codeOf } from "../text-file.js";
import { makeFolder, tryWrite, unwritable } from "../write-file.js";

export function existsError(path: string): StepwireError {
  const message = `${path} exists, and a recording is never overwritten. Choose another folder with --out.`;
  return new StepwireError("FILE_EXISTS", message);
}

/** Creates a file and returns its descriptor. Throws if the file exists. */
export function createFile(path: string): number {
  try {
    return openSync(path, "wx");
  } catch (cause) {
    throw codeOf(cause) === "EEXIST" ? existsError(path) : unwritable(path, cause);
  }
}

/** Makes the folder that --out names, and returns the folders that had to be made, deepest first. */
export function makeOutputFolder(folder: string): string[] {
  if (folder === "" || (existsSync(folder) && !statSync(folder).isDirectory())) {
    throw new StepwireError("USAGE", `--out takes a folder, and ${quote(folder)} is not one.`);
  }
  return tryWrite(folder, () => makeFolder(resolve(folder)));
}

/** A CSV file that always ends with a whole row, even if a write fails. */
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
    const file = new CsvFile(path, createFile(path), 0);
    file.add(header);
    file.flush();
    return file;
  }

  /** Opens an existing file, truncates it to `bytes`, and continues from there. */
  static resume(path: string, bytes: number): CsvFile {
    const descriptor = tryWrite(path, () => openSync(path, "r+"));
    tryWrite(path, () => ftruncateSync(descriptor, bytes));
    return new CsvFile(path, descriptor, bytes);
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
