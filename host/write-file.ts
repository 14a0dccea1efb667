// Making folders, and replacing small files.

import { existsSync, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { StepwireError } from "../common/index.js";
import { codeOf } from "./text-file.js";

export function unwritable(path: string, cause: unknown): StepwireError {
  const message = `${path} cannot be written (${codeOf(cause)}). Check the path, its permissions and the free space.`;
  return new StepwireError("FILE_UNWRITABLE", message, { cause });
}

/** Runs `write`, and turns any failure into a `FILE_UNWRITABLE` error that names the path. */
export function tryWrite<T>(path: string, write: () => T): T {
  try {
    return write();
  } catch (cause) {
    throw unwritable(path, cause);
  }
}

/**
 * Makes a folder and its missing parents, and returns the folders that it made, deepest first. Node's recursive mkdir
 * is not used because it loops for ever if a new folder fails with ENOENT, as happens inside a removed folder.
 */
export function makeFolder(path: string, mode?: number): string[] {
  const parent = dirname(path);
  const made = parent === path || existsSync(parent) ? [] : makeFolder(parent, mode);
  try {
    mkdirSync(path, mode);
    return [path, ...made];
  } catch (error) {
    if (existsSync(path) && statSync(path).isDirectory()) return made;
    throw error;
  }
}

/**
 * Replaces a file atomically, after forcing the new text to the disk. The libraries for this (write-file-atomic and
 * atomically) ignore a partial write, so on a full disk they replace a good file with a truncated one.
 */
export function replaceFile(path: string, text: string, mode?: number): void {
  const draft = `${path}.new`;
  try {
    // A draft that a crash has left would keep its old mode.
    rmSync(draft, { force: true });
    // Node 20 ignores `flush` for a string.
    writeFileSync(draft, Buffer.from(text), { mode, flag: "wx", flush: true });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}
