import { createWriteStream, existsSync, realpathSync, renameSync, rmSync, statSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { StepwireError } from "../../common/index.js";
import { unwritable } from "../write-file.js";

/** Saves an export or a backup. An older file is replaced only once this one is complete. `out` may be a pipe. */
export async function saveExport(pieces: AsyncIterable<string>, out: string, { overwrite = true } = {}): Promise<void> {
  const isFile = !existsSync(out) || statSync(out).isFile();
  const path = isFile && existsSync(out) ? realpathSync(out) : out;
  const draft = isFile ? `${path}.${process.pid}.part` : path;
  const requireFreeName = (): void => {
    if (overwrite || !isFile || !existsSync(path)) return;
    throw new StepwireError(
      "FILE_EXISTS",
      `${out} already exists. Give another name, or add --overwrite to replace it.`,
    );
  };
  try {
    requireFreeName();
    await pipeline(pieces, createWriteStream(draft, { mode: 0o600, flush: isFile }));
    // Another program may have taken the name during the download.
    requireFreeName();
    if (isFile) renameSync(draft, path);
  } catch (cause) {
    if (isFile && existsSync(draft)) rmSync(draft);
    throw cause instanceof StepwireError ? cause : unwritable(out, cause);
  }
}
