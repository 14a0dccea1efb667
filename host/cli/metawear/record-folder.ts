// The folder of a recording, and the summary in it.

import { existsSync, readdirSync, rmdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { quote, StepwireError } from "../../../common/index.js";
import { makeFolder, replaceFile, unwritable } from "../../write-file.js";
import { exists, uncreatable } from "./csv-file.js";
import { fileNameOf } from "./file-names.js";
import type { WantedSignal } from "./record-request.js";
import type { RecordedBoard } from "./recorded-board.js";

const SUMMARY_FILE = "recording.json";

export type Ending = "running" | "duration" | "interrupted" | "failed";

/** The summary's file is made first, so that two recordings cannot take one folder. Returns the way to give it up. */
export function claim(folder: string): () => void {
  const path = join(folder, SUMMARY_FILE);
  let made: string[] = [];
  try {
    made = makeFolder(resolve(folder));
  } catch (cause) {
    if (!existsSync(folder)) throw unwritable(folder, cause);
  }
  if (folder === "" || !statSync(folder).isDirectory()) {
    throw new StepwireError("USAGE", `--out takes a folder, and ${quote(folder)} is none.`);
  }
  try {
    writeFileSync(path, "{}\n", { flag: "wx" });
  } catch (cause) {
    throw uncreatable(path, cause);
  }
  return () => {
    rmSync(path);
    for (const each of made) if (readdirSync(each).length === 0) rmdirSync(each);
  };
}

export function refuseExisting(
  folder: string,
  boards: readonly RecordedBoard[],
  signals: readonly WantedSignal[],
): void {
  const paths = boards.flatMap(({ label }) => signals.map(({ name }) => join(folder, fileNameOf(label, name))));
  const existing = paths.find((path) => existsSync(path));
  if (existing !== undefined) throw exists(existing);
}

export function saveSummary(folder: string, startedAt: Date, state: Ending, boards: readonly RecordedBoard[]): void {
  const path = join(folder, SUMMARY_FILE);
  const summary = {
    formatVersion: 1,
    startedAt,
    endedAt: new Date(),
    state,
    boards: boards.map((each) => each.summary),
  };
  try {
    replaceFile(path, `${JSON.stringify(summary, null, 2)}\n`);
  } catch (cause) {
    throw unwritable(path, cause);
  }
}
