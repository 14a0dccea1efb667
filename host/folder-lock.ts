import { join } from "node:path";
import { StepwireError } from "../common/index.js";
import { openFile, withStorageErrors } from "./sqlite/index.js";
import { codeOf } from "./text-file.js";
import { makeFolder } from "./write-file.js";

/**
 * Creates the folder, and stops another process from running the same verb on it while `work` runs.
 * SQLite takes a file lock from the operating system, so a process that is killed leaves no stale lock behind.
 */
export function withFolderLock<T>(folder: string, verb: "agent" | "serve", work: () => Promise<T>): Promise<T> {
  const path = join(folder, `${verb}.lock`);
  const lock = withStorageErrors(path, () => {
    makeFolder(folder, 0o700);
    const database = openFile(path, { create: true, timeoutMs: 0 });
    try {
      return database.exec("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE");
    } catch (error) {
      database.close();
      if (codeOf(error) !== "SQLITE_BUSY") throw error;
      const advice = "Stop it, or give this one another --data folder.";
      throw new StepwireError("ALREADY_RUNNING", `"stepwire ${verb}" is already running on ${folder}. ${advice}`);
    }
  });
  return work().finally(() => lock.close());
}
