// How far a long recording has been read, on stderr.

import { counted } from "../../../bindings/words.js";
import type { Block, Recording } from "../../recordings/recording.js";

const FIRST_AFTER_MS = 1000;
/** A terminal has one line rewritten; a log gets a new one each time. */
const EVERY_MS = { terminal: 200, log: 5000 };
const CLEAR_LINE = "\r\x1b[K";

let onScreen = false;

/** Call it before printing a result, which might be too short to cover the progress. */
export function clearProgress(): void {
  if (onScreen) process.stderr.write(CLEAR_LINE);
  onScreen = false;
}

function showProgress(rows: number, fraction: number | undefined): void {
  const percent = fraction === undefined ? "" : ` (${Math.floor(fraction * 100)}%)`;
  const text = `Read ${counted(rows, "row")}${percent}`;
  onScreen = process.stderr.isTTY;
  process.stderr.write(onScreen ? `${CLEAR_LINE}${text}\r` : `${text}\n`);
}

export async function* withProgress(recording: Recording): AsyncIterable<Block> {
  const everyMs = process.stderr.isTTY ? EVERY_MS.terminal : EVERY_MS.log;
  let dueMs = performance.now() + FIRST_AFTER_MS;
  let rows = 0;
  try {
    for await (const block of recording.blocks) {
      yield block;
      rows += block.count;
      if (performance.now() < dueMs) continue;
      dueMs = performance.now() + everyMs;
      showProgress(rows, recording.fractionRead());
    }
  } finally {
    clearProgress();
  }
}
