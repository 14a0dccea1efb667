// The results of `stepwire import`, as text for people.

import { counted } from "../../common/index.js";
import type { ImportResult, ImportSummary } from "../imports/index.js";
import { table } from "./table.js";

const REFUSED_SHOWN_MAX = 5;

/** A Takeout has thousands of files, so the files that are alike share one line. */
function grouped<Item extends { readonly file: string }>(
  items: readonly Item[],
  keyOf: (item: Item) => string,
  detailOf: (members: readonly Item[]) => string = () => "",
): string[] {
  return [...new Set(items.map(keyOf))].map((key) => {
    const members = items.filter((item) => keyOf(item) === key);
    const others = members.length > 1 ? ` and ${counted(members.length - 1, "other file")}` : "";
    return `${members[0]?.file}${others}: ${key}${detailOf(members)}`;
  });
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : [title, ...lines.map((line) => `  ${line.replaceAll("\n", " ")}`)];
}

export function describeSummary(summary: ImportSummary, labels: ReadonlyMap<string, string | undefined>): string {
  const recordsIn = (files: readonly { records: number }[]): number =>
    files.reduce((sum, file) => sum + file.records, 0);
  const taken = grouped(
    summary.taken,
    ({ format }) => format,
    (files) => `, ${counted(recordsIn(files), "record")}`,
  );
  const skipped = grouped(summary.skipped, ({ reason }) => reason);
  const setAside = summary.setAside.map(({ reason, records, steps, first }) => {
    const amount = `${counted(records, "record")}${steps > 0 ? ` with ${counted(steps, "step")}` : ""}`;
    return `${amount}: ${reason} (${records > 1 ? "first " : ""}in ${first})`;
  });
  const sources = summary.sources.map(({ name, from, to, steps, excluded }) => {
    const remark = excluded ? "left out of the totals" : labels.get(name) ? `called "${labels.get(name)}" here` : "";
    return [name, `${from} to ${to}`, counted(steps, "step"), remark];
  });
  const { total, days, zone, overlap } = summary;
  const without = overlap > 0 ? `, leaving out ${counted(overlap, "step")} that overlapping records both counted` : "";
  return [
    ...section("Taken", taken),
    ...section("Skipped", skipped),
    ...section("Set aside", setAside),
    ...section("Sources", sources.length > 0 ? table(sources, [2]).split("\n") : []),
    `${counted(total, "step")} on ${counted(Object.keys(days).length, "day")} in ${zone}${without}.`,
  ].join("\n");
}

/** Explains the intervals that the ledger did not take. */
export function* uploadWarnings(
  { lower, deleted, refused }: NonNullable<ImportResult["upload"]>,
  toGetBack = "give a new name with --source",
): Iterable<string> {
  if (lower > 0) {
    yield `The ledger has a larger count for ${counted(lower, "interval")}, and keeps it. --replace uses this import's count instead.`;
  }
  if (deleted > 0) {
    yield `The ledger dropped ${counted(deleted, "interval")} that you had deleted from it. To get them back, ${toGetBack}.`;
  }
  for (const { source, start, reason } of refused.slice(0, REFUSED_SHOWN_MAX)) {
    yield `An interval of ${source} at ${start} was refused: ${reason}`;
  }
  if (refused.length > 0) {
    yield `The Worker refused ${counted(refused.length, "interval")}, so the ledger has fewer steps than the files.`;
  }
}
