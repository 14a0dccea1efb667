// Making folders, and replacing small files.

import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { StepwireError } from "../common/index.js";
import { codeOf } from "./text-file.js";

export function unwritable(path: string, cause: unknown): StepwireError {
  return new StepwireError("FILE_UNWRITABLE", `${path} cannot be written (${codeOf(cause)}).`, { cause });
}

/**
 * Makes its missing parents too, and returns all that it made, deepest first. Node's recursive mkdir never returns
 * where new folders are refused with ENOENT, as they are in a folder that has been removed.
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

/** Whole or not at all. The `flush` option would not do: Node 20 ignores it for text. */
export function replaceFile(path: string, text: string, mode?: number): void {
  const draft = `${path}.new`;
  const file = openSync(draft, "w", mode);
  try {
    try {
      writeFileSync(file, text);
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}
