// From paths to what an import would add. No server is needed.

import { counted, quote, StepwireError } from "../../common/index.js";
import { LIMITS, label } from "../../sync/internal.js";
import { codeOf } from "../text-file.js";
import { NO_STEPS_COLUMN } from "./csv/names.js";
import { looksLikeStamp, sheetsIn } from "./csv/sheet.js";
import type { ExportFile } from "./export-file.js";
import type { Findings, SetAside } from "./findings.js";
import { Reading } from "./importer.js";
import { IMPORTERS } from "./importers/index.js";
import { breather, type Progress } from "./pace.js";
import { dateOfDay, type Part } from "./part.js";
import { pick } from "./pick.js";
import { settle } from "./settle.js";
import { type Stage, tooManySources } from "./stage.js";
import { type Totals, totalsOf } from "./totals.js";
import { walk } from "./walk.js";

export interface ImportReport extends Totals {
  readonly zone: string;
  /** Steps that several sources, or overlapping records, both counted. */
  readonly overlap: number;
  readonly sources: readonly SourceReport[];
  readonly taken: readonly { file: string; format: string; records: number; steps: number }[];
  readonly skipped: Findings["skipped"];
  readonly setAside: readonly SetAside[];
  readonly warnings: readonly string[];
}

export interface SourceReport {
  readonly name: string;
  readonly from: string;
  readonly to: string;
  readonly intervals: number;
  readonly steps: number;
  readonly excluded: boolean;
}

/** Resolves to undefined if the file is no export, or is skipped. */
async function readFile(file: ExportFile, stage: Stage): Promise<Reading | undefined> {
  const importer = IMPORTERS.find((candidate) => candidate.recognises(file, stage.options));
  const reading = importer && new Reading(file, importer.format, stage);
  if (reading) await importer.read(reading);
  if (reading && reading.skippedAs === undefined) return reading;
  stage.findings.skip(file.name, reading?.skippedAs ?? whyUnknown(file));
  return undefined;
}

function whyUnknown(file: ExportFile): string {
  if (file.headIsWhole && file.head.trim() === "") return "empty";
  const isDatedTable = sheetsIn(file).some(({ sample }) => sample[0]?.some(looksLikeStamp));
  return isDatedTable ? NO_STEPS_COLUMN : "not a kind of file that holds steps";
}

function nothingFound({ skipped }: Findings): StepwireError {
  const lines = skipped.slice(0, 5).map(({ file, reason }) => `\n  ${file}: ${reason}`);
  const more = skipped.length > lines.length ? `\n  and ${counted(skipped.length - lines.length, "more file")}` : "";
  const known =
    "It reads Google Takeout, Fitbit, Apple Health, Samsung Health, Gadgetbridge, CSV of dates and steps, and its own exports.";
  return new StepwireError("NOTHING_TO_IMPORT", `stepwire found no steps to import. ${known}${lines.join("")}${more}`);
}

/** A file whose days all came from elsewhere is skipped. One that lost only some of them says how many. */
function takenFrom({ file, format, parts: byId }: Named, findings: Findings): ImportReport["taken"] {
  const parts = [...byId.values()];
  const sum = (count: (part: Part) => number): number => parts.reduce((total, part) => total + count(part), 0);
  const records = sum(({ taken }) => taken.records);
  const betters = parts.flatMap(({ passedOver }) => [...passedOver]).filter(([, better]) => better.file !== file);
  const better = betters[0]?.[1];
  if (better !== undefined) {
    const days = counted(new Set(betters.map(([day]) => day)).size, "day");
    findings.skip(
      file,
      `${records > 0 ? `${days} of it: ` : ""}the same steps were taken from ${better.format === format ? "another file" : better.format}`,
    );
  } else if (records === 0) {
    findings.skip(
      file,
      sum(({ days }) => days.size) > 0 ? "a copy of what another file holds" : "it has no steps to take",
    );
  }
  return records > 0 ? [{ file, format, records, steps: sum(({ taken }) => taken.steps) }] : [];
}

type Named = Pick<Reading, "format" | "parts"> & { readonly file: string };

function sourcesOf({ sources, chosen, clock }: Stage): SourceReport[] {
  const reports = sources.flatMap((source) => {
    const { name, excluded } = source;
    const summary = chosen.summaryOf(source);
    if (summary === undefined) return [];
    if (!label.safeParse(name).success) {
      throw new StepwireError(
        "INVALID_IMPORT",
        `${quote(name)} cannot be a source's name, which has 1 to 128 characters and no control character.`,
      );
    }
    const [from, to] = [dateOfDay(clock.dayAt(summary.start)), dateOfDay(clock.dayAt(summary.end - 1))];
    return { name, from, to, intervals: summary.intervals, steps: summary.steps, excluded };
  });
  if (reports.length > LIMITS.sources) throw tooManySources();
  return reports;
}

async function fill(stage: Stage, paths: readonly string[], progress: Progress): Promise<ImportReport> {
  const { findings, options } = stage;
  // Not the readings themselves, each of which holds the start of its file.
  const files: Named[] = [];
  await walk(paths, options, {
    progress: (fraction) => progress("Reading", fraction),
    skip: (name, reason) => findings.skip(name, reason),
    async file(file) {
      const reading = await readFile(file, stage);
      if (reading) files.push({ file: file.name, format: reading.format, parts: reading.parts });
    },
  });
  if (files.length === 0) throw nothingFound(findings);
  pick(stage.parts);
  await settle(stage, breather("Sorting", progress, options));

  const sources = sourcesOf(stage);
  const totals = await totalsOf(stage, breather("Adding up", progress, options));
  return {
    ...totals,
    zone: options.zone,
    overlap: sources.reduce((sum, { steps, excluded }) => sum + (excluded ? 0 : steps), 0) - totals.total,
    sources,
    taken: files.flatMap((file) => takenFrom(file, findings)),
    skipped: findings.skipped,
    setAside: findings.setAside,
    warnings: [...findings.warnings],
  };
}

/** Leaves the intervals in `stage.chosen`. */
export function readExports(
  stage: Stage,
  paths: readonly string[],
  progress: Progress = () => {},
): Promise<ImportReport> {
  return fill(stage, paths, progress).catch((cause: unknown) => {
    if (!/^SQLITE_(FULL|IOERR|CANTOPEN)/.test(codeOf(cause) ?? "")) throw cause;
    const message = "The temporary folder has no room for the records. Make room, or set TMPDIR.";
    throw new StepwireError("DISK_FULL", message, { cause });
  });
}
