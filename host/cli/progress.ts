// Shows the progress of long work on stderr. On a terminal the text is redrawn in place. A log gets new lines.

import { note, onBeforeOutput, printable } from "./output.js";

const FIRST_AFTER_MS = 1000;
const BAR_WIDTH = 30;

// The library is slow to load, and only a terminal needs it.
const redraw = process.stderr.isTTY
  ? (await import("log-update")).createLogUpdate(process.stderr, { showCursor: true })
  : undefined;

/** Erases the progress from the terminal. `note` and `result` do this by themselves. */
export function clearProgress(): void {
  redraw?.clear();
}

onBeforeOutput(clearProgress);

/** Returns a function that shows progress. It may be called often: it asks for the text only once per interval. */
export function progressLine(intervalMs = { terminal: 200, log: 5000 }): (text: () => string) => void {
  let nextMs = performance.now() + FIRST_AFTER_MS;
  return (text) => {
    if (performance.now() < nextMs) return;
    nextMs = performance.now() + (redraw ? intervalMs.terminal : intervalMs.log);
    if (redraw) redraw(printable(text()));
    else note(text());
  };
}

export function progressBar(fraction: number): string {
  const bar = redraw ? `${"█".repeat(Math.floor(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, "░")} ` : "";
  return `${bar}${Math.floor(fraction * 100)}%`;
}
