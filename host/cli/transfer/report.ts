// What an import found, for people.

import { counted } from "../../../common/index.js";
import type { ImportReport } from "../../imports/read.js";
import type { StagedSource } from "../../imports/stage.js";
import { table } from "../table.js";

/** A Takeout has thousands of files, so those that are alike make one line. */
function grouped<Item extends { readonly file: string }>(items: readonly Item[], keyOf: (item: Item) => string) {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    if (groups.has(keyOf(item))) groups.get(keyOf(item))?.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return [...groups].map(([key, members]) => {
    const others = members.length > 1 ? ` and ${counted(members.length - 1, "other file")}` : "";
    return { key, members, files: `${members[0]?.file}${others}` };
  });
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : [title, ...lines.map((line) => `  ${line.replaceAll("\n", " ")}`)];
}

export function describeReport(report: ImportReport, staged: readonly StagedSource[]): string {
  const taken = grouped(report.taken, ({ format }) => format).map(({ key, members, files }) => {
    const records = members.reduce((sum, { records }) => sum + records, 0);
    return `${files}: ${key}, ${counted(records, "record")}`;
  });
  const setAside = report.setAside.map(({ reason, records, steps, first }) => {
    const amount = `${counted(records, "record")}${steps > 0 ? ` with ${counted(steps, "step")}` : ""}`;
    return `${amount}: ${reason} (${records > 1 ? "first " : ""}in ${first})`;
  });
  const sources = report.sources.map(({ name, from, to, steps, excluded }) => {
    const label = staged.find((source) => source.name === name)?.label;
    const remark = excluded ? "left out of the totals" : label ? `called "${label}" here` : "";
    return [name, `${from} to ${to}`, counted(steps, "step"), remark];
  });
  const overlap =
    report.overlap > 0 ? `, leaving out ${counted(report.overlap, "step")} that overlapping records both counted` : "";
  return [
    ...section("Taken", taken),
    ...section(
      "Skipped",
      grouped(report.skipped, ({ reason }) => reason).map(({ key, files }) => `${files}: ${key}`),
    ),
    ...section("Set aside", setAside),
    ...section("Sources", sources.length > 0 ? table(sources, [2]).split("\n") : []),
    `${counted(report.total, "step")} on ${counted(Object.keys(report.days).length, "day")} in ${report.zone}${overlap}.`,
  ].join("\n");
}
