// The note that "log start" leaves in the data folder. A board forgets its loggers and its clock when it is reset, as
// by a flat battery, and the note is then what makes its log readable.

import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { StepwireError } from "../../../common/index.js";
import type { LogCheckpoint } from "../../../devices/metawear/index.js";
import { requireCheckpoint } from "../../../devices/metawear/internal.js";
import { readSettings, writeSettings } from "../../settings-file.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { note } from "../output.js";
import { fileSafe } from "./file-names.js";

/** One that was read from a file, which an error then names. */
export function checked(checkpoint: unknown, serial: string, path: string): LogCheckpoint {
  try {
    requireCheckpoint(checkpoint as LogCheckpoint, serial);
    return checkpoint as LogCheckpoint;
  } catch (cause) {
    if (!(cause instanceof StepwireError)) throw cause;
    throw new StepwireError(cause.code, `${path}: ${cause.message}`, { cause });
  }
}

export class StartNote {
  private readonly path: string;

  constructor(
    options: DataOptions,
    private readonly serial: string,
  ) {
    this.path = join(dataFolder(options), "logs", `${fileSafe(serial)}.json`);
  }

  /** A log can usually be read without it, so one that is damaged is passed over. */
  read(): LogCheckpoint | undefined {
    try {
      if (!existsSync(this.path)) return undefined;
      return checked(readSettings(this.path, z.object({ checkpoint: z.unknown() })).checkpoint, this.serial, this.path);
    } catch (error) {
      if (!(error instanceof StepwireError)) throw error;
      note(`${error.message} Going on without it.`);
      return undefined;
    }
  }

  /** The log has begun by now, so a failure is no reason to say that it has not. */
  write(checkpoint: LogCheckpoint): void {
    try {
      writeSettings(this.path, { checkpoint });
    } catch (error) {
      note(`${(error as Error).message} Should the board be reset, its log will need --signal to be read.`);
    }
  }

  remove(): void {
    if (existsSync(this.path)) rmSync(this.path);
  }
}
