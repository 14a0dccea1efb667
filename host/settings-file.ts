// The small JSON files in the data folder. People edit them, so comments and trailing commas are allowed.

import { realpathSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { z } from "zod";
import { isRecord, lineAndColumn, parseJson, StepwireError } from "../common/index.js";
import { describeIssues } from "../sync/internal.js";
import { readTextFile } from "./text-file.js";
import { makeFolder, replaceFile, tryWrite } from "./write-file.js";

const FORMAT_VERSION = 1;
const FILE_BYTES_MAX = 1 << 18;

export function readSettings<T>(path: string, schema: z.ZodType<T>): T {
  const text = readTextFile(path, FILE_BYTES_MAX);
  const json = parseJson(text, (offset, ...sentences) => {
    // The line itself is not shown, because it may hold a token or a key.
    const problem = sentences.filter(Boolean).join(" ");
    throw new StepwireError("INVALID_SETTINGS", `${path}, line ${lineAndColumn(text, offset).line}: ${problem}`);
  });
  if (!isRecord(json)) throw new StepwireError("INVALID_SETTINGS", `${path} must hold one JSON object.`);
  const { formatVersion = FORMAT_VERSION, ...settings } = json;
  if (Number(formatVersion) > FORMAT_VERSION) {
    throw new StepwireError("NEWER_FORMAT", `${path} has a format newer than ${FORMAT_VERSION}. Upgrade stepwire.`);
  }
  if (Number(formatVersion) !== FORMAT_VERSION) {
    throw new StepwireError("INVALID_SETTINGS", `${path}: formatVersion must be ${FORMAT_VERSION}.`);
  }
  const { data, error } = schema.safeParse(settings, {
    error: ({ input }) => (input === undefined ? "must be given" : undefined),
  });
  if (error) throw new StepwireError("INVALID_SETTINGS", `${path}: ${describeIssues(error, "The file")}`);
  return data;
}

/** Whether the file's group or everyone may both read it and enter its folder. Windows has no such modes. */
export function isReadableByOthers(path: string): boolean {
  const stats = statSync(path);
  if (process.platform === "win32" || !stats.isFile()) return false;
  const mayEnter = statSync(dirname(realpathSync(path))).mode & 0o011;
  return (stats.mode & (mayEnter << 2)) !== 0;
}

/** Replaces the file atomically. Only its owner may read it, because it can hold a token or a key. */
export function writeSettings(path: string, settings: object): void {
  tryWrite(path, () => {
    makeFolder(dirname(path), 0o700);
    replaceFile(path, `${JSON.stringify({ formatVersion: FORMAT_VERSION, ...settings }, null, 2)}\n`, 0o600);
  });
}
