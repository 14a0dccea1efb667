// A log's page as rows of CSV files, in the form that "record" writes.

import { toHex } from "../../../common/index.js";
import type { LogPage } from "../../../devices/metawear/index.js";
import { TIME_COLUMNS, timeCell, valueCell, valueColumns } from "./columns.js";
import { fileNameOf } from "./file-names.js";

const STRAY_COLUMNS = ["time_ms", "board_time_ms", "reset_id", "logger", "bytes"];

/** The rows that one page adds to one file. */
export interface Sheet {
  readonly name: string;
  /** Null for entries that make no sample. */
  readonly signal: string | null;
  /** Whether its times are the host's, and not those since some reset of the board. */
  readonly anchored: boolean;
  readonly header: readonly string[];
  readonly rows: (string | number)[][];
}

/** A name with a dash is that of a processor's output, whose unit is not the sensor's to say. */
function columnsOf(name: string, keys: readonly string[]): readonly string[] {
  const family = /^(gpio\.\w+|\w+)[^-]*$/.exec(name)?.[1];
  const stage = name.slice(name.lastIndexOf("-") + 1);
  if (family === undefined) return keys.map((key) => (key !== "value" ? key : stage === "rss" ? "magnitude" : stage));
  const fields = keys.map((key) => ({ name: key, bytes: 0, kind: "signed", scale: 1 }) as const);
  return valueColumns({ name, family, fields });
}

/** Times from before a reset have another origin, so each run of the board's clock gets files of its own. */
export function sheetsOf({ samples, strays }: LogPage, label: string): Sheet[] {
  const sheets = new Map<string, Sheet>();
  for (const { signal, timeMs, boardTimeMs, resetId, values } of samples) {
    const anchored = timeMs !== undefined;
    const name = fileNameOf(label, anchored ? signal : `${signal}-unanchored-${resetId}`);
    const sheet = sheets.get(name) ?? {
      name,
      signal,
      anchored,
      header: [...TIME_COLUMNS, ...columnsOf(signal, Object.keys(values))],
      rows: [],
    };
    sheets.set(name, sheet);
    // Nothing arrived at the time.
    sheet.rows.push([timeCell(timeMs ?? boardTimeMs), "", ...Object.values(values).map(valueCell)]);
  }
  const rows = strays.map(({ timeMs, boardTimeMs, resetId, logger, bytes }) => [
    timeCell(timeMs),
    timeCell(boardTimeMs),
    resetId,
    logger,
    `0x${toHex(bytes)}`,
  ]);
  const stray = { name: fileNameOf(label, "strays"), signal: null, anchored: true, header: STRAY_COLUMNS, rows };
  return [...sheets.values(), ...(rows.length > 0 ? [stray] : [])];
}
