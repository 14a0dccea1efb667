// Reads a backup line by line. Nothing in it can be trusted until the checksum in its last line has been checked.

import { createHash } from "node:crypto";
import type * as z from "zod";
import { StepwireError } from "../../../common/index.js";
import type { Tombstone } from "../../../sync/internal.js";
import type { ExportFile } from "../export-file.js";
import type { Interval } from "../interval-store.js";
import { asObject } from "../json.js";
import { badImport } from "../options.js";
import type { SourceTraits } from "../workspace.js";
import { type BackupHeader, FORMAT_VERSION, headerLine, intervalLine, tombstoneLine } from "./format.js";

const LINE_CHARACTERS_MAX = 1 << 20;

interface BackupVisitor {
  onInterval(source: SourceTraits, interval: Interval): void;
  onTombstone?(tombstone: Tombstone): void;
}

export function isBackup({ head }: ExportFile): boolean {
  return /^\s*\{\s*"stepwire"\s*:\s*"backup"/.test(head);
}

function unusable({ name }: ExportFile, problem: string): StepwireError {
  return badImport(name, `this backup ${problem}. Nothing was changed. Use another copy, or back up again.`);
}

/** The last line need not end in a line feed. */
async function* lineBatches(file: ExportFile): AsyncIterable<string[]> {
  let rest = "";
  for await (const chunk of file.text()) {
    const lines = (rest + chunk).split("\n");
    rest = lines.pop() ?? "";
    if (rest.length > LINE_CHARACTERS_MAX) throw unusable(file, "is damaged: a line never ends");
    yield lines;
  }
  yield [rest];
}

function parsed(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** Blank lines, and spaces around a line, are ignored. So a change of line endings or of the encoding does no harm. */
export async function readBackup(file: ExportFile, visitor: BackupVisitor): Promise<BackupHeader> {
  const hash = createHash("sha256");
  let header: BackupHeader | undefined;
  let checksum: unknown;
  let number = 0;
  const valid = <Value>(schema: z.ZodType<Value>, values: unknown): Value => {
    const { data } = schema.safeParse(values);
    if (data === undefined) throw unusable(file, `was edited, or is damaged or cut short, at line ${number}`);
    return data;
  };
  const read = (line: string): void => {
    if (checksum !== undefined) throw unusable(file, `has more text after its end, at line ${number}`);
    const values = asObject(parsed(line));
    checksum = values.sha256;
    if (checksum !== undefined) return;
    hash.update(`${line}\n`);
    if (header === undefined) {
      if (Number(values.formatVersion) > FORMAT_VERSION) {
        throw new StepwireError("NEWER_FORMAT", `${file.name} was written by a newer stepwire. Upgrade stepwire.`);
      }
      header = valid(headerLine, values);
    } else if ("tombstone" in values) {
      const { tombstone } = valid(tombstoneLine, values);
      visitor.onTombstone?.(tombstone);
    } else {
      const { source, origin, excluded, observedAt, ...interval } = valid(intervalLine, values);
      visitor.onInterval({ family: source, origin, verbatim: { excluded } }, { ...interval, observed: observedAt });
    }
  };
  for await (const lines of lineBatches(file)) {
    for (const line of lines) {
      number++;
      if (line.trim() !== "") read(line.trim());
    }
  }
  if (header === undefined || checksum === undefined) throw unusable(file, "is cut short: its last line is missing");
  if (checksum !== hash.digest("hex")) throw unusable(file, "is damaged, or was edited: its checksum is wrong");
  return header;
}
