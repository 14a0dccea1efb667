// The folder that a log is downloaded into. The board erases each page as soon as it is stored here, and the process
// or the power may fail at any moment. So a page is stored in two steps:
//
// 1. Its rows are added to the CSV files, and forced to the disk.
// 2. The state file is replaced. It holds the page's checkpoint and the new length of each file.
//
// The rows are committed only by step 2. A later download truncates each file to the length in the state file.

import { closeSync, existsSync, fsyncSync, openSync, readSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { quote, StepwireError } from "../../common/index.js";
import type { BoardInfo, LogCheckpoint, LogPage } from "../../devices/metawear/index.js";
import { readSettings, writeSettings } from "../settings-file.js";
import { codeOf } from "../text-file.js";
import { unwritable } from "../write-file.js";
import { validateCheckpoint } from "./checkpoint-file.js";
import { fileSafe, LABEL } from "./csv-format.js";
import { type FileRows, rowsByFile } from "./log-rows.js";
import { CsvFile, existsError, makeOutputFolder } from "./output-files.js";

const count = z.int().nonnegative();
const FILE = z.object({
  name: z.string().regex(/^[\p{L}\p{N}_][\p{L}\p{N}_.-]*\.csv$/u),
  signal: z.string().nullable(),
  anchored: z.boolean(),
  header: z.string(),
  rows: count,
  bytes: count,
  /** Used to detect that somebody has changed the file, before it is truncated. */
  lastLine: z.string(),
});
const STATE = z.object({
  label: z
    .string()
    .refine((label) => LABEL.test(label) || label === fileSafe(label), "must be usable in a file's name"),
  complete: z.boolean(),
  files: z.array(FILE),
  checkpoint: z.unknown(),
});

type StoredFile = z.infer<typeof FILE>;
export type DownloadedFile = { readonly file: string } & Pick<StoredFile, "signal" | "rows" | "anchored">;

/** A new or renamed file survives a power cut only after its folder has been forced to the disk. */
function syncFolder(folder: string): void {
  if (process.platform === "win32") return;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(folder, "r");
    fsyncSync(descriptor);
  } catch (cause) {
    // Some network drives cannot sync a folder.
    if (!["EINVAL", "ENOTSUP"].includes(codeOf(cause) ?? "")) throw unwritable(folder, cause);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function isUnchanged(path: string, { bytes, lastLine }: StoredFile, complete: boolean): boolean {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found?.isFile() || found.size < bytes || (complete && found.size > bytes)) return false;
  const expected = Buffer.from(`${lastLine}\n`);
  const actual = Buffer.alloc(expected.length);
  const descriptor = openSync(path, "r");
  try {
    readSync(descriptor, actual, 0, actual.length, Math.max(0, bytes - actual.length));
    return actual.equals(expected);
  } finally {
    closeSync(descriptor);
  }
}

export class LogFolder {
  /** The checkpoint of the last page that was stored here. */
  checkpoint: LogCheckpoint | undefined;
  private readonly files = new Map<string, StoredFile>();
  private readonly label: string;
  private readonly statePath: string;
  private readonly opened = new Map<string, CsvFile>();
  private isComplete = false;

  /** Continues an earlier download from the same board, if the folder has one. */
  constructor(
    private readonly path: string,
    private readonly info: BoardInfo,
    label: string | undefined,
  ) {
    this.statePath = join(path, `log-${fileSafe(info.serial)}.json`);
    makeOutputFolder(path);
    const state = existsSync(this.statePath) ? readSettings(this.statePath, STATE) : undefined;
    const isRelabelled = state !== undefined && label !== undefined && label !== state.label;
    this.label = label ?? state?.label ?? fileSafe(info.serial);
    if (state === undefined) return;
    if (isRelabelled && !state.complete) {
      const message = `The unfinished download in ${path} has the label ${quote(state.label)}. Give that label, or none.`;
      throw new StepwireError("USAGE", message);
    }
    this.isComplete = state.complete;
    if (state.checkpoint !== null) this.checkpoint = validateCheckpoint(state.checkpoint, info.serial, this.statePath);
    const changed = state.files.filter(
      (file) => file.bytes > 0 && !isUnchanged(join(path, file.name), file, state.complete),
    );
    if (changed[0] !== undefined && !state.complete) {
      const message = `${join(path, changed[0].name)} has been changed or removed since its download was interrupted. Put it back, or choose another folder with --out.`;
      throw new StepwireError("FILE_CHANGED", message);
    }
    // The user may move or change the files of a finished download. No more rows are added to such a file.
    for (const file of isRelabelled ? [] : state.files) if (!changed.includes(file)) this.reopen(file);
  }

  store(page: LogPage): void {
    const pageFiles = rowsByFile(page, this.label);
    if (pageFiles.length === 0 && page.checkpoint.lastPage === null && this.checkpoint === undefined) return;
    const added = pageFiles.filter((each) => !this.has(each));
    for (const { name, signal, anchored, header } of added) {
      this.files.set(name, { name, signal, anchored, header: header.join(), rows: 0, bytes: 0, lastLine: "" });
    }
    // Save the state before any row, so that after a crash the next download knows that it may truncate these files.
    if (added.length > 0 || this.isComplete) this.save(false);
    for (const { name, header } of added) this.opened.set(name, CsvFile.create(join(this.path, name), header));
    const grown = pageFiles.map(({ name, rows }) => {
      const [file, stored] = [this.opened.get(name) as CsvFile, this.files.get(name) as StoredFile];
      for (const row of rows) file.add(row);
      file.sync();
      return { ...stored, rows: stored.rows + rows.length, bytes: file.bytes, lastLine: rows.at(-1)?.join() ?? "" };
    });
    if (added.length > 0) syncFolder(this.path);
    for (const file of grown) this.files.set(file.name, file);
    this.checkpoint = page.checkpoint;
    this.save(false);
  }

  /** Marks the download as complete, and lists its files. If nothing was downloaded, no state file is written. */
  finish(): DownloadedFile[] {
    if (this.checkpoint !== undefined) this.save(true);
    const files = [...this.files.values()];
    return files.map(({ name, signal, rows, anchored }) => ({ file: join(this.path, name), signal, rows, anchored }));
  }

  close(): void {
    for (const file of this.opened.values()) file.close();
    this.opened.clear();
  }

  private reopen(file: StoredFile): void {
    const path = join(this.path, file.name);
    if (file.bytes === 0) rmSync(path, { force: true });
    else {
      this.files.set(file.name, file);
      this.opened.set(file.name, CsvFile.resume(path, file.bytes));
    }
  }

  /** Whether the state already lists this file. Throws if another file, or one with other columns, has its name. */
  private has({ name, header }: FileRows): boolean {
    const stored = this.files.get(name);
    const path = join(this.path, name);
    if (stored ? stored.header !== header.join() : existsSync(path)) throw existsError(path);
    return stored !== undefined;
  }

  private save(complete: boolean): void {
    const { label, checkpoint = null } = this;
    const { model, serial, firmware } = this.info;
    writeSettings(this.statePath, {
      label,
      board: { model, serial, firmware },
      complete,
      files: [...this.files.values()],
      checkpoint,
    });
    syncFolder(this.path);
    this.isComplete = complete;
  }
}
