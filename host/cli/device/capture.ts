// The file that --capture names.

import { appendFileSync, realpathSync, writeFileSync } from "node:fs";
import { StepwireError } from "../../../common/index.js";
import type { TraceEvent } from "../../../devices/index.js";
import { unwritable } from "../../write-file.js";

function isSameFile(a: string, b: string): boolean {
  try {
    return realpathSync(a) === realpathSync(b);
  } catch {
    // One that is not there cannot be lost.
    return false;
  }
}

/** Refuses a capture that would replace a file which the verb reads. */
export function protectFromCapture(
  { capture }: { readonly capture?: string | undefined },
  path: string,
  what: string,
): void {
  if (capture !== undefined && isSameFile(capture, path)) {
    throw new StepwireError("USAGE", `--capture would overwrite ${what}.`);
  }
}

/** Each line is written at once, so that a crash or a second Ctrl-C loses none. */
export function captureTo(path: string): (event: TraceEvent) => void {
  let write: typeof appendFileSync = writeFileSync;
  return (event) => {
    try {
      write(path, `${JSON.stringify(event)}\n`);
      write = appendFileSync;
    } catch (cause) {
      throw unwritable(path, cause);
    }
  };
}
