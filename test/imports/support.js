// Made-up files of the shapes that real exports have, and the import as a function.

import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { crc32, deflateRawSync } from "node:zlib";
import { importHistory } from "../../dist/host/imports/index.js";
import { scratchFolder } from "../support/cli.js";

export function folderOf(files) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** `files` is a list of paths, or an object of file names and contents. Its top files and folders are the paths. */
function importFiles(client, files, options) {
  const folder = Array.isArray(files) ? undefined : folderOf(files);
  const paths = folder ? Object.keys(files).map((name) => join(folder, name.split("/")[0])) : files;
  return importHistory(paths, client, { zone: "UTC", ...options });
}

export async function dryRun(files, options) {
  return (await importFiles(undefined, files, options)).summary;
}

export async function importInto(client, files, options) {
  const { summary, cost, upload } = await importFiles(client, files, options);
  return { ...summary, ...upload, cost };
}

export async function exported(client, query) {
  let text = "";
  for await (const piece of client.export(query)) text += piece;
  return text;
}

/** The days that have steps, as an import gives them. */
export async function ledgerDays(client, zone) {
  const lines = (await exported(client, { by: "day", format: "jsonl", zone })).split("\n").slice(0, -1);
  const rows = lines.map((line) => JSON.parse(line)).filter(({ steps }) => steps > 0);
  return Object.fromEntries(rows.map(({ date, steps }) => [date, steps]));
}

/** `overrides` replaces what the zip says of each entry: its `size`, `checksum` or `flags`. */
export function zipOf(files, overrides = {}) {
  const [bodies, directory] = [[], []];
  let offset = 0;
  for (const [name, content] of Object.entries(files)) {
    const [bytes, path] = [Buffer.from(content), Buffer.from(name)];
    const packed = deflateRawSync(bytes);
    const { size = bytes.length, checksum = crc32(bytes), flags = 0 } = overrides;
    const shared = [
      [2, 20],
      [2, flags],
      [2, 8],
      [4, 0],
      [4, checksum],
      [4, packed.length],
      [4, size],
      [2, path.length],
      [2, 0],
    ];
    bodies.push(Buffer.concat([fields([[4, 0x04034b50], ...shared]), path, packed]));
    directory.push(Buffer.concat([fields([[4, 0x02014b50], [2, 20], ...shared, [6, 0], [4, 0], [4, offset]]), path]));
    offset += bodies.at(-1).length;
  }
  const listing = Buffer.concat(directory);
  const end = fields([
    [4, 0x06054b50],
    [4, 0],
    [2, bodies.length],
    [2, bodies.length],
    [4, listing.length],
    [4, offset],
    [2, 0],
  ]);
  return Buffer.concat([...bodies, listing, end]);
}

function fields(sizesAndValues) {
  return Buffer.concat(
    sizesAndValues.map(([size, value]) => {
      const bytes = Buffer.alloc(size);
      bytes.writeUIntLE(value, 0, size);
      return bytes;
    }),
  );
}

export function appleRecord(sourceName, start, end, value, type = "StepCount") {
  const time = (text) => (text.length === 8 ? `2025-03-14 ${text} +0000` : text);
  const device = "&lt;&lt;HKDevice: 0x28a&gt;, name:iPhone&gt;";
  return ` <Record type="HKQuantityTypeIdentifier${type}" sourceName="${sourceName}" device="${device}" unit="count" startDate="${time(start)}" endDate="${time(end)}" value="${value}"/>\n`;
}

/** Its DTD is broken as those of iOS 16 were. */
export function appleXml(...records) {
  const dtd =
    "<!DOCTYPE HealthData [\n<!ELEMENT Record ((MetadataEntry)*)>\n<!ATTLIST Record\n type CDATA #REQUIRED\n<!ELEMENT Me EMPTY>\n>\n]>";
  return `<?xml version="1.0"?>\n${dtd}\n<HealthData locale="en_GB">\n <Me HKCharacteristicTypeIdentifierDateOfBirth="1990-01-01"/>\n${records.join("")}</HealthData>\n`;
}

const FIT_COLUMNS = "Move Minutes count,Low latitude (deg),Step count,Average weight (kg)";

export function fitSummary(days) {
  return `Date,${FIT_COLUMNS}\n${Object.entries(days)
    .map(([date, steps]) => `${date},5,52.5163,${steps},71.25\n`)
    .join("")}`;
}

export function fitDay(...slots) {
  return `Start time,End time,${FIT_COLUMNS}\n${slots.map(([start, end, steps]) => `${start},${end},5,52.5163,${steps},71.25\n`).join("")}`;
}

export function fitStream(stream, ...points) {
  const nanos = (time) => `${Date.parse(time)}000017`;
  const lines = points.map(
    ([start, end, steps]) =>
      `{"fitValue":[{"value":{"intVal":${steps}}}],"startTimeNanos":${nanos(start)},"endTimeNanos":${nanos(end)}}`,
  );
  return `{"Data Source":"${stream}",\n"Data Points":[${lines.join(",\n")}]}\n`;
}
