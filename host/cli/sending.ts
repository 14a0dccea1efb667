// What `import` and `restore` share: their progress, and keeping within Cloudflare's free plan.

import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import { counted } from "../../common/index.js";
import { isOnThisMachine } from "../../sync/internal.js";
import type { Cost, ImportOptions } from "../imports/index.js";
import { wholeNumber } from "./flags.js";
import { interruption } from "./interrupt.js";
import { note } from "./output.js";
import { progressBar, progressLine } from "./progress.js";
import { confirm } from "./prompts.js";
import { keepHeapSmall } from "./small-heap.js";

const FREE_ROWS_PER_DAY = 100_000;
/** Above this, the command asks first. The whole Cloudflare account shares the free rows, and syncs need some. */
const ROWS_UNASKED_MAX = FREE_ROWS_PER_DAY / 2;

export type SendFlags = Pick<ImportOptions, "maxRows"> & { readonly yes?: boolean };

export const figure = (count: number): string => count.toLocaleString("en-US");

export function describeCost({ intervals, rows }: Cost): string {
  return `Sending ${counted(intervals, "interval")} takes about ${figure(rows)} row writes, of the ${figure(FREE_ROWS_PER_DAY)} a day on Cloudflare's free plan.`;
}

export async function announceCost(cost: Cost, url: string, flags: SendFlags): Promise<void> {
  note(describeCost(cost));
  for (const { kind, days } of cost.backlog) note(`${kind} will get about ${counted(days, "day")}, in the background.`);
  if (cost.rows <= ROWS_UNASKED_MAX || flags.maxRows !== undefined) return;
  const warning = `Once those run out, nothing can be stored until midnight UTC. "--max-rows ${ROWS_UNASKED_MAX}" sends a part each time it is run.`;
  if (isOnThisMachine(url)) note(`${warning} A Worker on this machine has no such limit.`);
  else await confirm(warning, flags);
}

export function withMaxRows(command: Command): Command {
  return command.option(
    "--max-rows <count>",
    "stop after about this many of Cloudflare's row writes",
    wholeNumber(20, 1e9),
  );
}

/** Prepares the process for a long run. Returns the options that show its progress, and let Ctrl-C stop it. */
export function startSending(): Pick<ImportOptions, "signal" | "onProgress" | "onRetry"> {
  keepHeapSmall();
  // Few objects outlive their batch, but V8 would let the heap grow to four times their size before it collects.
  setFlagsFromString("--heap-growing-percent=30");
  const show = progressLine();
  return {
    signal: interruption(),
    onProgress(phase, fraction) {
      // A small import on a slow machine would otherwise print a line only to say that a phase is over.
      if (fraction < 1) show(() => `${phase} ${progressBar(fraction)}`);
    },
    onRetry: (error, pauseMs) => note(`${error.message} Trying again in ${pauseMs / 1000} s.`),
  };
}
