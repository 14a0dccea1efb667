// Turns a page of a log into rows of CSV files, in the same form as a live recording.

import { toHex } from "../../common/index.js";
import type { LogPage } from "../../devices/metawear/index.js";
import { fileNameOf, TIME_COLUMNS, timeCell, valueCell, valueColumns } from "./csv-format.js";

const STRAY_COLUMNS = ["time_ms", "board_time_ms", "reset_id", "logger", "bytes"];

/** The rows that one page adds to one file. */
export interface FileRows {
  readonly name: string;
  /** Null for the file of stray entries, which belong to no sample. */
  readonly signal: string | null;
  /** True if the times are on the host's clock. False if they count from a reset of the board. */
  readonly anchored: boolean;
  readonly header: readonly string[];
  readonly rows: (string | number)[][];
}

/** A name with a dash is a processor's output. Its columns get no unit, because a processor may change the unit. */
function columnsOf(name: string, keys: readonly string[]): readonly string[] {
  const family = /^(gpio\.\w+|\w+)[^-]*$/.exec(name)?.[1];
  const stage = name.slice(name.lastIndexOf("-") + 1);
  if (family === undefined) return keys.map((key) => (key !== "value" ? key : stage === "rss" ? "magnitude" : stage));
  const fields = keys.map((key) => ({ name: key, bytes: 0, kind: "signed", scale: 1 }) as const);
  return valueColumns({ name, family, fields });
}

/** A reset restarts the board's clock, so unanchored samples get a separate file for each reset. */
export function rowsByFile({ samples, strays }: LogPage, label: string): FileRows[] {
  const files = new Map<string, FileRows>();
  for (const { signal, timeMs, boardTimeMs, resetId, values } of samples) {
    const anchored = timeMs !== undefined;
    const name = fileNameOf(label, anchored ? signal : `${signal}-unanchored-${resetId}`);
    const file = files.get(name) ?? {
      name,
      signal,
      anchored,
      header: [...TIME_COLUMNS, ...columnsOf(signal, Object.keys(values))],
      rows: [],
    };
    files.set(name, file);
    // The arrival time is empty, because a logged sample was not sent when it was taken.
    file.rows.push([timeCell(timeMs ?? boardTimeMs), "", ...Object.values(values).map(valueCell)]);
  }
  const rows = strays.map(({ timeMs, boardTimeMs, resetId, logger, bytes }) => [
    timeCell(timeMs),
    timeCell(boardTimeMs),
    resetId,
    logger,
    `0x${toHex(bytes)}`,
  ]);
  const stray = { name: fileNameOf(label, "strays"), signal: null, anchored: true, header: STRAY_COLUMNS, rows };
  return [...files.values(), ...(rows.length > 0 ? [stray] : [])];
}
