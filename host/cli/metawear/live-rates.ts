// The rate and the loss of every signal, on stderr while a recording runs.

import { counted } from "../../../common/index.js";
import { note } from "../output.js";
import { table } from "../table.js";
import type { RecordedBoard } from "./recorded-board.js";
import type { Track, TrackSummary } from "./track.js";

/** A terminal has its table redrawn; a log gets a new one each time. */
const EVERY_MS = { terminal: 1000, log: 10_000 };
const FIRST_AFTER_MS = 1000;

export function describeLoss({ lost, lossIsEstimated }: Pick<TrackSummary, "lost" | "lossIsEstimated">): string {
  return `${lost.toLocaleString("en-US")} lost${lossIsEstimated ? " (estimated)" : ""}`;
}

export class LiveRates {
  private linesOnScreen = 0;
  private shownMs = 0;
  private dueMs = 0;
  private readonly received = new Map<Track, number>();

  start(): void {
    this.shownMs = performance.now();
    this.dueMs = this.shownMs + FIRST_AFTER_MS;
  }

  /** Call it before printing anything else. */
  clear(): void {
    if (this.linesOnScreen > 0) process.stderr.write(`\r\x1b[${this.linesOnScreen}A\x1b[J`);
    this.linesOnScreen = 0;
  }

  showIfDue(boards: readonly RecordedBoard[]): void {
    const nowMs = performance.now();
    if (nowMs < this.dueMs) return;
    const rows = boards.flatMap((board) => board.tracks.map((track) => this.rowOf(board, track, nowMs)));
    const { isTTY, rows: height, columns: width } = process.stderr;
    const lines = table(rows, [2, 3]).split("\n");
    // A line that wraps or scrolls away could not be wiped.
    const shown = isTTY ? lines.slice(0, (height || 24) - 1).map((line) => line.slice(0, (width || 80) - 1)) : lines;
    this.clear();
    note(shown.join("\n"));
    this.linesOnScreen = isTTY ? shown.length : 0;
    this.shownMs = nowMs;
    this.dueMs = nowMs + (isTTY ? EVERY_MS.terminal : EVERY_MS.log);
  }

  private rowOf(board: RecordedBoard, track: Track, nowMs: number): string[] {
    const { received } = track.stream;
    const rateHz = (1000 * (received - (this.received.get(track) ?? 0))) / (nowMs - this.shownMs);
    this.received.set(track, received);
    const rate = board.isReconnecting ? "reconnecting" : `${rateHz.toFixed(rateHz < 10 ? 1 : 0)} Hz`;
    return [board.label, track.name, rate, counted(received, "sample"), describeLoss(track.stream)];
  }
}
