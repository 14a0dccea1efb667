import { createWriteStream, existsSync, realpathSync, renameSync, rmSync, statSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { counted, StepwireError } from "../../../common/index.js";
import type { Input } from "../../../sync/internal.js";
import { unwritable } from "../../write-file.js";
import { clientFor } from "../client.js";
import type { DataOptions } from "../data-folder.js";
import { interruption } from "../interrupt.js";
import { printable, result } from "../output.js";
import { clearProgress, progressLine } from "../progress.js";

export type ExportOptions = DataOptions & Input<"export"> & { readonly out?: string };

/** An earlier export of that name stays until this one is whole. What is no file, such as a pipe, is written to directly. */
async function save(pieces: AsyncIterable<string>, out: string): Promise<void> {
  const isFile = !existsSync(out) || statSync(out).isFile();
  const path = isFile && existsSync(out) ? realpathSync(out) : out;
  const draft = isFile ? `${path}.${process.pid}.part` : path;
  try {
    await pipeline(pieces, createWriteStream(draft, { mode: 0o600, flush: isFile }));
    if (isFile) renameSync(draft, path);
  } catch (cause) {
    if (isFile && existsSync(draft)) rmSync(draft);
    if (cause instanceof StepwireError) throw cause;
    throw unwritable(out, cause);
  }
}

export async function exportHistory(options: ExportOptions): Promise<void> {
  const { by, from, to, zone, source, out, json } = options;
  const format = options.format ?? ((out === undefined ? json : /\.(jsonl?|ndjson)$/i.test(out)) ? "jsonl" : "csv");
  if (json && format === "csv" && out === undefined) {
    throw new StepwireError("USAGE", '--json prints JSON Lines. Leave it out to have "--format csv".');
  }
  const pieces = clientFor(options).export({ by, format, from, to, zone, source }, { signal: interruption() });
  const onScreen = out === undefined && process.stdout.isTTY;
  const show = progressLine();
  let rows = format === "csv" ? -1 : 0;
  async function* counting(): AsyncIterable<string> {
    for await (const piece of pieces) {
      rows += piece.split("\n").length - 1;
      if (out !== undefined) show(() => `Exported ${counted(rows, "row")}`);
      yield onScreen ? printable(piece) : piece;
    }
  }
  if (out === undefined) return pipeline(counting(), process.stdout, { end: false });
  await save(counting(), out).finally(clearProgress);
  result(options, { file: out, rows }, `Wrote ${counted(rows, "row")} to ${out}.`);
}
