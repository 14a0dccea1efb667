// The folder of a recording, and its summary file.

import { closeSync, existsSync, readdirSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { replaceFile, tryWrite } from "../write-file.js";
import { fileNameOf } from "./csv-format.js";
import { createFile, existsError, makeOutputFolder } from "./output-files.js";
import type { RecordedBoard } from "./recorded-board.js";
import type { SignalRequest } from "./request.js";

const SUMMARY_FILE = "recording.json";

export type RecordingState = "running" | "duration" | "interrupted" | "failed";

/** Creates the summary file, so that no other recording can use the folder. Returns a function that undoes this. */
export function reserveFolder(folder: string): () => void {
  const path = join(folder, SUMMARY_FILE);
  const made = makeOutputFolder(folder);
  closeSync(createFile(path));
  tryWrite(path, () => writeFileSync(path, "{}\n"));
  return () => {
    rmSync(path);
    for (const each of made) if (readdirSync(each).length === 0) rmdirSync(each);
  };
}

export function refuseExisting(
  folder: string,
  boards: readonly RecordedBoard[],
  signals: readonly SignalRequest[],
): void {
  const paths = boards.flatMap(({ label }) => signals.map(({ name }) => join(folder, fileNameOf(label, name))));
  const existing = paths.find((path) => existsSync(path));
  if (existing !== undefined) throw existsError(existing);
}

export function saveSummary(
  folder: string,
  startedAt: Date,
  state: RecordingState,
  boards: readonly RecordedBoard[],
): void {
  const path = join(folder, SUMMARY_FILE);
  const summary = {
    formatVersion: 1,
    startedAt,
    endedAt: new Date(),
    state,
    boards: boards.map((each) => each.summary),
  };
  tryWrite(path, () => replaceFile(path, `${JSON.stringify(summary, null, 2)}\n`));
}
