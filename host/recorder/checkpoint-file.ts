// The file in the data folder that holds the checkpoint from the start of a log. A board forgets its loggers and its
// clock when it is reset, for example by an empty battery. Its log can then still be read with this checkpoint.

import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { StepwireError } from "../../common/index.js";
import type { LogCheckpoint } from "../../devices/metawear/index.js";
import { requireCheckpoint } from "../../devices/metawear/internal.js";
import { readSettings, writeSettings } from "../settings-file.js";
import { fileSafe } from "./csv-format.js";

/** Validates a checkpoint that was read from a file. The error names that file. */
export function validateCheckpoint(checkpoint: unknown, serial: string, path: string): LogCheckpoint {
  try {
    requireCheckpoint(checkpoint as LogCheckpoint, serial);
    return checkpoint as LogCheckpoint;
  } catch (cause) {
    if (!(cause instanceof StepwireError)) throw cause;
    throw new StepwireError(cause.code, `${path}: ${cause.message}`, { cause });
  }
}

export interface LogOptions {
  readonly dataFolder: string;
  readonly signal: AbortSignal;
  onNote(text: string): void;
}

export class CheckpointFile {
  private readonly path: string;

  constructor(
    private readonly serial: string,
    private readonly options: LogOptions,
  ) {
    this.path = join(options.dataFolder, "logs", `${fileSafe(serial)}.json`);
  }

  /** A damaged file is reported and ignored, because a log can usually be read without it. */
  read(): LogCheckpoint | undefined {
    try {
      if (!existsSync(this.path)) return undefined;
      return validateCheckpoint(
        readSettings(this.path, z.object({ checkpoint: z.unknown() })).checkpoint,
        this.serial,
        this.path,
      );
    } catch (error) {
      if (!(error instanceof StepwireError)) throw error;
      this.options.onNote(`${error.message} Continuing without that file.`);
      return undefined;
    }
  }

  /** A failure is only reported, not thrown, because the board has already started to log. */
  write(checkpoint: LogCheckpoint): void {
    try {
      writeSettings(this.path, { checkpoint });
    } catch (error) {
      this.options.onNote(
        `${(error as Error).message} If the board is reset, you will need --signal to download its log.`,
      );
    }
  }

  remove(): void {
    if (existsSync(this.path)) rmSync(this.path);
  }
}
