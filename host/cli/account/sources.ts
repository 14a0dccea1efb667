import type { Input } from "../../../sync/endpoints.js";
import type { SourceStatus } from "../../../sync/schemas.js";
import { clientFor } from "../client.js";
import type { DataOptions } from "../data-folder.js";
import { listing, result, table } from "../output.js";

function rowOf({ name, excluded, firstAt, lastAt, heardAt, battery, quiet, quietAfterHours }: SourceStatus): string[] {
  const silence = quiet
    ? "gone quiet"
    : quietAfterHours === null
      ? "may be silent for ever"
      : `may be silent for ${quietAfterHours} h`;
  return [
    name,
    excluded ? "left out" : "counted",
    firstAt && lastAt ? `${firstAt.slice(0, 10)} to ${lastAt.slice(0, 10)}` : "no steps",
    heardAt === null
      ? ""
      : `heard ${heardAt.slice(0, 16).replace("T", " ")} UTC${battery === null ? "" : `, battery ${battery}%`}, ${silence}`,
  ];
}

async function change(changes: Input<"updateSource">, options: DataOptions): Promise<void> {
  const source = await clientFor(options).call("updateSource", changes);
  result(options, source, table([rowOf(source)]));
}

export async function list(options: DataOptions): Promise<void> {
  listing(options, (await clientFor(options).call("sources")).sources, rowOf, "Nothing has been uploaded yet.");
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
