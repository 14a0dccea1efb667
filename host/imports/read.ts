// Reads the files into the workspace, and sums up what an import would add. This needs no Worker.

import { counted, quote, StepwireError } from "../../common/index.js";
import { LIMITS, label } from "../../sync/internal.js";
import { hasUnknownCharacters, SAVE_AS_UTF8 } from "../tables/index.js";
import { buildIntervals } from "./build-intervals.js";
import { chooseDays } from "./choose-days.js";
import { NO_STEPS_COLUMN } from "./csv/names.js";
import { looksLikeTimestamp, sheetsIn } from "./csv/sheet.js";
import type { ExportFile } from "./export-file.js";
import { HeldDays } from "./held-days.js";
import { FileContext } from "./importer.js";
import { IMPORTERS } from "./importers/index.js";
import { notSteps } from "./options.js";
import { dateOfDay, type RecordSet } from "./record-set.js";
import { type Totals, totalsOf } from "./totals.js";
import { walk } from "./walk.js";
import { type SetAside, tooManySources, type Workspace } from "./workspace.js";

const SKIPPED_SHOWN_MAX = 5;

/** `stepwire import --json` prints these keys. */
export interface ImportSummary extends Totals {
  readonly zone: string;
  /** Steps that several sources, or overlapping records, both counted. */
  readonly overlap: number;
  readonly sources: { name: string; from: string; to: string; intervals: number; steps: number; excluded: boolean }[];
  readonly taken: { file: string; format: string; records: number; steps: number }[];
  readonly skipped: Workspace["skipped"];
  readonly setAside: readonly SetAside[];
  readonly warnings: readonly string[];
}

/** The result for one file. It omits the `ExportFile`, which holds 64 KB of the file in memory. */
type FileRead = { readonly file: string; readonly format: string; readonly sets: readonly RecordSet[] };

function whyNotRecognised(file: ExportFile): string {
  if (file.headIsWhole && file.head.trim() === "") return "empty";
  const isMisread = /\.(csv|tsv|txt|json|xml)$/i.test(file.name) && hasUnknownCharacters(file.head);
  const isDatedTable = sheetsIn(file).some(({ sample }) => sample[0]?.some(looksLikeTimestamp));
  const reason = isDatedTable ? NO_STEPS_COLUMN : "not a kind of file that holds steps";
  return isMisread ? `${reason}. ${SAVE_AS_UTF8}` : reason;
}

/** Resolves to undefined if the file is skipped. */
async function readFile(
  file: ExportFile,
  workspace: Workspace,
  sets: RecordSet[],
  heldDays: HeldDays,
): Promise<FileRead | undefined> {
  const importer = IMPORTERS.find((candidate) => candidate.recognises(file, workspace.options));
  const context = importer && new FileContext(file, importer.format, workspace, sets, heldDays);
  const firstSet = sets.length;
  try {
    if (context) await importer.read(context);
    context?.finish();
  } catch (cause) {
    if (!(cause instanceof StepwireError && hasUnknownCharacters(cause.message))) throw cause;
    throw new StepwireError(cause.code, `${cause.message} ${SAVE_AS_UTF8}`, { cause });
  }
  if (context && !context.skipReason) return { file: file.name, format: context.format, sets: sets.slice(firstSet) };
  workspace.skipped.push({ file: file.name, reason: context?.skipReason ?? whyNotRecognised(file) });
  return undefined;
}

/** Adds the files' record sets to `sets`. */
async function readFiles(workspace: Workspace, paths: readonly string[], sets: RecordSet[]): Promise<FileRead[]> {
  const files: FileRead[] = [];
  const heldDays = new HeldDays();
  try {
    await walk(paths, workspace, async (file) => {
      const read = await readFile(file, workspace, sets, heldDays);
      if (read) files.push(read);
    });
    for (const fraction of heldDays.combine(sets)) await workspace.yieldToEventLoop("Combining", fraction);
    return files;
  } finally {
    heldDays.close();
  }
}

function nothingFound({ skipped }: Workspace): StepwireError {
  const lines = skipped.slice(0, SKIPPED_SHOWN_MAX).map(({ file, reason }) => `\n  ${file}: ${reason}`);
  const more = skipped.length > lines.length ? `\n  and ${counted(skipped.length - lines.length, "more file")}` : "";
  const known =
    "It reads Google Takeout, Fitbit, Apple Health, Health Auto Export, Health Connect, Samsung Health, Garmin's FIT monitoring files, Gadgetbridge, Zepp, Mi Fitness, Withings, Fitabase, CSV of dates and steps, and its own exports.";
  return new StepwireError("NOTHING_TO_IMPORT", `stepwire found no steps to import. ${known}${lines.join("")}${more}`);
}

/** Also lists the file as skipped if some or all of its days were taken from another file. */
function takenFrom({ file, format, sets }: FileRead, { skipped }: Workspace): ImportSummary["taken"] {
  const sum = (count: (set: RecordSet) => number): number => sets.reduce((total, set) => total + count(set), 0);
  const records = sum(({ taken }) => taken.records);
  const replaced = sets.flatMap(({ replacedBy }) => [...replacedBy]).filter(([, other]) => other.file !== file);
  const other = replaced[0]?.[1];
  if (other !== undefined) {
    const days = records > 0 ? `${counted(new Set(replaced.map(([day]) => day)).size, "day")} of it: ` : "";
    const from = other.format === format ? "another file" : other.format;
    skipped.push({ file, reason: `${days}the same steps were taken from ${from}` });
  } else if (records === 0) {
    const hasSteps = sum(({ days }) => days.size) > 0;
    skipped.push({ file, reason: hasSteps ? "a copy of what another file holds" : "it has no steps to take" });
  }
  return records > 0 ? [{ file, format, records, steps: sum(({ taken }) => taken.steps) }] : [];
}

/** Leaves the intervals in `workspace.intervals`. */
export async function readExports(
  workspace: Workspace,
  paths: readonly string[],
): Promise<{ summary: ImportSummary; sets: readonly RecordSet[] }> {
  const { clock, skipped } = workspace;
  const sets: RecordSet[] = [];
  const files = await readFiles(workspace, paths, sets);
  if (files.length === 0) throw nothingFound(workspace);
  chooseDays(sets);
  await buildIntervals(workspace, sets);
  // The pace of running totals and of held days is known only now, because they may span files.
  for (const { file, pace } of workspace.options.skipBad ? [] : sets) {
    if (pace.problem !== undefined) throw notSteps(file, pace.problem);
  }

  const used = workspace.usedSources();
  if (used.length > LIMITS.sources) throw tooManySources();
  const sources = used.map(({ source: { name, verbatim }, start, end, intervals, steps }) => {
    if (!label.safeParse(name).success) {
      const rule = "which has 1 to 128 characters and no control character";
      throw new StepwireError("INVALID_IMPORT", `${quote(name)} cannot be a source's name, ${rule}.`);
    }
    const [from, to] = [dateOfDay(clock.dayAt(start)), dateOfDay(clock.dayAt(end - 1))];
    return { name, from, to, intervals, steps, excluded: verbatim?.excluded ?? false };
  });
  const totals = await totalsOf(workspace, used);
  const overlap = sources.reduce((sum, { steps, excluded }) => sum + (excluded ? 0 : steps), 0) - totals.total;
  const taken = files.flatMap((file) => takenFrom(file, workspace));
  const [setAside, warnings] = [[...workspace.setAsideByReason.values()], [...workspace.warnings]];
  return { sets, summary: { ...totals, zone: clock.zone, overlap, sources, taken, skipped, setAside, warnings } };
}
