import { join } from "node:path";
import { StepwireError } from "../common/index.js";
import { openSqlite } from "./open-sqlite.js";
import { explainingStorage } from "./sqlite.js";
import { codeOf } from "./text-file.js";
import { makeFolder } from "./write-file.js";

/**
 * Makes the folder, and keeps any other `holder` out of it until the returned function is called.
 * The lock is the system's, by way of SQLite, so it cannot outlive a process that was killed.
 */
export function lockFolder(folder: string, holder: "agent" | "serve"): () => void {
  const path = join(folder, `${holder}.lock`);
  return explainingStorage(path, () => {
    makeFolder(folder, 0o700);
    const lock = openSqlite(path, { timeout: 0 });
    try {
      lock.exec("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE");
      return () => void lock.close();
    } catch (error) {
      lock.close();
      if (codeOf(error) !== "SQLITE_BUSY") throw error;
      throw new StepwireError(
        "ALREADY_RUNNING",
        `"stepwire ${holder}" is already running on ${folder}. Stop it, or give this one another --data folder.`,
      );
    }
  });
}
