import Database from "better-sqlite3";
import { StepwireError } from "../common/index.js";
import { codeOf } from "./text-file.js";

/** Opening the first database loads the native addon. If that fails, the library's own error is only a list of paths. */
export function openSqlite(path: string, options?: Database.Options): Database.Database {
  try {
    return new Database(path, options);
  } catch (cause) {
    const isAbsent = cause instanceof Error && cause.message.startsWith("Could not locate the bindings file");
    if (!isAbsent && codeOf(cause) !== "ERR_DLOPEN_FAILED") throw cause;
    const problem = isAbsent ? "has not been built" : "was built for another Node";
    const advice = 'Allow its install script, and run "npm rebuild better-sqlite3" where stepwire is installed.';
    throw new StepwireError("SQLITE_MISSING", `The native addon of better-sqlite3 ${problem}. ${advice}`, { cause });
  }
}
