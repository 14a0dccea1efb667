import type { SourceStatus } from "../../../sync/index.js";
import type { Input } from "../../../sync/internal.js";
import { dateAt } from "../../../sync/internal.js";
import { clientFor } from "../client.js";
import type { DataOptions } from "../data-folder.js";
import { result } from "../output.js";
import { listing, table } from "../table.js";

/** `lastAt` is the end of an interval, which for a whole day is the next midnight. */
function daysOf({ firstAt, lastAt }: SourceStatus, zone: string): string {
  if (firstAt === null || lastAt === null) return "no steps";
  const firstMs = Date.parse(firstAt);
  return `${dateAt(firstMs, zone)} to ${dateAt(Math.max(firstMs, Date.parse(lastAt) - 1), zone)}`;
}

function rowOf(source: SourceStatus, zone: string): string[] {
  const { name, excluded, heardAt, battery, quiet, quietAfterHours } = source;
  const silence = quiet
    ? "gone quiet"
    : quietAfterHours === null
      ? "may be silent for ever"
      : `may be silent for ${quietAfterHours} h`;
  return [
    name,
    excluded ? "left out" : "counted",
    daysOf(source, zone),
    heardAt === null
      ? ""
      : `heard ${heardAt.slice(0, 16).replace("T", " ")} UTC${battery === null ? "" : `, battery ${battery}%`}, ${silence}`,
  ];
}

async function change(changes: Input<"updateSource">, options: DataOptions): Promise<void> {
  const client = clientFor(options);
  const [source, { zone }] = await Promise.all([client.call("updateSource", changes), client.call("account")]);
  result(options, source, table([rowOf(source, zone)]));
}

export async function list(options: DataOptions): Promise<void> {
  const client = clientFor(options);
  const [{ sources }, { zone }] = await Promise.all([client.call("sources"), client.call("account")]);
  listing(options, sources, (source) => rowOf(source, zone), "Nothing has been uploaded yet.");
}

export function exclude(source: string, options: DataOptions): Promise<void> {
  return change({ source, excluded: true }, options);
}

export function include(source: string, options: DataOptions): Promise<void> {
  return change({ source, excluded: false }, options);
}

export function quietAfter(source: string, hours: number, options: DataOptions): Promise<void> {
  return change({ source, quietAfterHours: hours || null }, options);
}
