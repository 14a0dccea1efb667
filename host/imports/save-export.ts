import { createWriteStream, existsSync, realpathSync, renameSync, rmSync, statSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { StepwireError } from "../../common/index.js";
import { unwritable } from "../write-file.js";

/** Saves an export of the ledger. An older file is replaced only once this one is complete. `out` may be a pipe. */
export async function saveExport(pieces: AsyncIterable<string>, out: string): Promise<void> {
  const isFile = !existsSync(out) || statSync(out).isFile();
  const path = isFile && existsSync(out) ? realpathSync(out) : out;
  const draft = isFile ? `${path}.${process.pid}.part` : path;
  try {
    await pipeline(pieces, createWriteStream(draft, { mode: 0o600, flush: isFile }));
    if (isFile) renameSync(draft, path);
  } catch (cause) {
    if (isFile && existsSync(draft)) rmSync(draft);
    throw cause instanceof StepwireError ? cause : unwritable(out, cause);
  }
}
