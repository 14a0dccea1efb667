import { join } from "node:path";
import type { Command } from "commander";
import { counted } from "../../../common/index.js";
import { roundedHz } from "../../../devices/metawear/internal.js";
import { parseRecordRequest, type RecordFlags, record, type SignalStatus } from "../../recorder/index.js";
import { type LinkSettings, linkOpener, withLinkSettings } from "../connect.js";
import { DURATION_HELP, seconds, withJson } from "../flags.js";
import { interruption } from "../interrupt.js";
import { connectBoard, withSignalFlags } from "../metawear.js";
import { note, progress } from "../output.js";
import { progressLine } from "../progress.js";
import { listing, table } from "../table.js";

/** The shortest connection interval that BLE allows. */
const SHORTEST_INTERVAL_MS = 7.5;
const EXIT_CODES = { ok: 0, failed: 1, misused: 2 };

interface RecordOptions extends LinkSettings, RecordFlags {
  readonly out: string;
  readonly duration?: number;
}

export function declare(command: Command): void {
  withJson(command)
    .requiredOption("--link <link...>", "one for each board, such as ble:c0:ff:ee:00:00:01 or sim:metamotion-s")
    .requiredOption("--out <dir>", "a folder that holds no recording yet")
    .option("--label <name...>", "one for each board, to name its files (default: its serial number)");
  withSignalFlags(command)
    .option("--duration <time>", `${DURATION_HELP} (default: until Ctrl-C)`, seconds)
    .option("--count-loss", "have the board number its samples, so that loss is counted and not estimated");
  withLinkSettings(command).action(run);
}

async function run(options: RecordOptions): Promise<void> {
  const { duration } = options;
  const request = parseRecordRequest(options);
  const open = linkOpener({ interval: SHORTEST_INTERVAL_MS, ...options });
  let showRates: ReturnType<typeof ratesDisplay> | undefined;
  progress(`Connecting to ${counted(request.boards.length, "board")}…`);
  const { signals, outcome } = await record(request, {
    folder: options.out,
    durationMs: duration && 1000 * duration,
    signal: interruption(),
    connect: (link, settings) => connectBoard(open, link, { ...settings, connectTimeoutMs: options.connectTimeout }),
    onNote: note,
    onStart() {
      progress(`Recording${duration ? ` for ${counted(duration, "second")}` : ""}. Ctrl-C stops.`);
      showRates = ratesDisplay();
    },
    onStatus: (statuses) => showRates?.(statuses),
  });
  const files = signals.map((each) => describeFile(each, options.out));
  listing(options, files, fileRow, "Nothing was recorded.");
  process.exitCode = EXIT_CODES[outcome];
}

/** Returns a function that shows each signal's loss, and its rate since the table was last shown. */
function ratesDisplay(): (signals: readonly SignalStatus[]) => void {
  const show = progressLine({ terminal: 1000, log: 10_000 });
  let last = { timeMs: performance.now(), signals: [] as readonly SignalStatus[] };
  return (signals) =>
    show(() => {
      const timeMs = performance.now();
      const rows = signals.map((status, index) => {
        const rateHz = (1000 * (status.received - (last.signals[index]?.received ?? 0))) / (timeMs - last.timeMs);
        const rate = status.isReconnecting ? "reconnecting" : `${rateHz.toFixed(rateHz < 10 ? 1 : 0)} Hz`;
        return [status.label, status.signal, rate, counted(status.received, "sample"), describeLoss(status)];
      });
      last = { timeMs, signals };
      return table(rows, [2, 3]);
    });
}

function describeLoss({ lost, lossIsEstimated }: Pick<SignalStatus, "lost" | "lossIsEstimated">): string {
  return `${lost.toLocaleString("en-US")} lost${lossIsEstimated ? " (estimated)" : ""}`;
}

function describeFile(status: SignalStatus, folder: string) {
  const { label, signal, samples, measuredRateHz, lost, lossIsEstimated } = status;
  const gaps = status.gaps.length + status.gapsLeftOut;
  return { label, signal, file: join(folder, status.file), samples, measuredRateHz, lost, lossIsEstimated, gaps };
}

function fileRow(file: ReturnType<typeof describeFile>): string[] {
  const rate = file.measuredRateHz ? `${roundedHz(file.measuredRateHz)} Hz` : "";
  const gaps = file.gaps > 0 ? counted(file.gaps, "gap") : "";
  return [file.file, counted(file.samples, "sample"), rate, describeLoss(file), gaps];
}
