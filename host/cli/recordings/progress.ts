// How far a long recording has been read, on stderr.

import { counted } from "../../../common/index.js";
import type { Block, Recording } from "../../recordings/recording.js";
import { clearProgress, progressLine } from "../progress.js";

function describe(rows: number, fraction: number | undefined): string {
  return `Read ${counted(rows, "row")}${fraction === undefined ? "" : ` (${Math.floor(fraction * 100)}%)`}`;
}

export async function* withProgress(recording: Recording): AsyncIterable<Block> {
  const show = progressLine();
  let rows = 0;
  try {
    for await (const block of recording.blocks) {
      yield block;
      rows += block.count;
      show(() => describe(rows, recording.fractionRead()));
    }
  } finally {
    clearProgress();
  }
}
