// Works out which columns of a table hold the count and the times.

import { listed, quote } from "../../../common/index.js";
import { isBareNumber, isFilled, isNumber, parseInAnyOrder, type Timestamp } from "../../tables/index.js";
import type { FileContext } from "../importer.js";
import { columnNamed, minuteColumns, NAMES, namesATime, stepsColumns, wordsOfFileName } from "./names.js";
import type { Sheet } from "./sheet.js";

/** A date and a time of day may be in one column or in two. */
export interface DateColumns {
  readonly date: number | undefined;
  readonly clock: number | undefined;
}

export interface StepColumns {
  readonly steps: number;
  /** If each minute of a row's hour has a column of its own, these columns with their minutes. Otherwise empty. */
  readonly minutes: ReadonlyMap<number, number>;
  readonly start: DateColumns;
  readonly end: DateColumns;
  readonly device: number | undefined;
  /** In a table of several measures, the column that says which measure each row has. */
  readonly kind: number | undefined;
  /** Whether any row of the sample has a time of day other than midnight. */
  readonly hasTimes: boolean;
}

type Dated = { readonly column: number; readonly name: string; readonly stamps: readonly Timestamp[] };

/** Whether a table without a header has seconds since 1970 in the column. No count of steps has ten digits. */
function isUnnamedEpoch({ start, sample }: Sheet, column: number): boolean {
  return start === 0 && sample.every((row) => /^\s*\d{10}/.test(row[column] ?? ""));
}

/**
 * The columns in which most cells are dates or times. A bare number counts as a date only in the first column, a column
 * named like a time, one of seconds since 1970, or one that the user chose.
 */
function datedColumns(sheet: Sheet, steps: number, given: readonly (number | undefined)[]): Dated[] {
  const { names, sample } = sheet;
  return names.flatMap((name, column) => {
    const cells = sample.map((row) => row[column] ?? "").filter((cell) => /\p{Nd}/u.test(cell));
    const takesNumbers = namesATime(name) || column === 0 || given.includes(column) || isUnnamedEpoch(sheet, column);
    const stamps = cells
      .filter((cell) => takesNumbers || !isBareNumber(cell))
      .flatMap((cell) => parseInAnyOrder(cell) ?? []);
    return column !== steps && stamps.length > 0 && stamps.length >= cells.length / 2 ? { column, name, stamps } : [];
  });
}

function askForColumn(context: FileContext, sheet: Sheet, question: string, flag: string): never {
  const columns = listed(sheet.header.filter(isFilled).map(quote));
  return context.ask(`${question} Give its name or number with ${flag}. The columns are ${columns}.`);
}

function givenColumn(context: FileContext, sheet: Sheet, wanted: string | undefined, flag: string): number | undefined {
  if (wanted === undefined) return undefined;
  const column = columnNamed(sheet.header, wanted);
  if (column >= 0 && column < sheet.header.length) return column;
  return askForColumn(context, sheet, `there is no column ${quote(wanted)}.`, flag);
}

function stepsColumn(context: FileContext, sheet: Sheet): number {
  const { header, names, sample } = sheet;
  const given = givenColumn(context, sheet, context.options.stepsColumn, "--steps-column");
  if (given !== undefined) return given;
  const [named, second] = stepsColumns(names);
  const both = `both ${quote(header[named ?? 0])} and ${quote(header[second ?? 0])}`;
  if (second !== undefined) askForColumn(context, sheet, `${both} may hold the steps.`, "--steps-column");
  if (named !== undefined) return named;
  const numeric = names.flatMap((name, column) =>
    !namesATime(name) && !isUnnamedEpoch(sheet, column) && sample.some((row) => isNumber(row[column] ?? ""))
      ? column
      : [],
  );
  const value = names.findIndex((name) => NAMES.anyCount.test(name));
  if (value >= 0 && kindColumn(sheet) !== undefined) return value;
  const [only = -1] = numeric;
  const isNameless = only === value || /^\d+$/.test(names[only] ?? "");
  if (numeric.length !== 1 || !isNameless || names.some((name) => NAMES.kind.test(name))) {
    askForColumn(context, sheet, "no column is known to hold steps.", "--steps-column");
  }
  const words = wordsOfFileName(context.file.baseName);
  if (stepsColumns([words]).length > 0 && only === value) return only;
  const measure = NAMES.otherMeasure.exec(words)?.[0];
  if (measure !== undefined) {
    askForColumn(context, sheet, `by its name it holds ${measure}, and no column is called steps.`, "--steps-column");
  }
  context.warn(`column ${quote(header[only])} is taken for the steps, because no other has numbers.`);
  return only;
}

function kindColumn({ names, sample }: Sheet): number | undefined {
  const column = names.findIndex((name) => NAMES.kind.test(name));
  const namesMeasures = sample.some((row) => /step|^HK/i.test(row[column] ?? ""));
  return namesMeasures && stepsColumns(names).length === 0 ? column : undefined;
}

/** Stops the import when no dates were found. If a date column has incomplete dates, the file must be saved again. */
function askForDates(context: FileContext, sheet: Sheet, given: number | undefined): never {
  const { header, names, sample } = sheet;
  const column = given ?? names.findIndex(namesATime);
  const cell = sample.map((row) => row[column]).find(isFilled);
  if (cell === undefined) askForColumn(context, sheet, "no column is known to hold dates.", "--date-column");
  const problem = `${quote(cell)} under ${quote(header[column])} cannot be read as a whole date.`;
  const advice = "Save it in full, such as 2025-03-14 08:30:00+01:00, or name another column with --date-column.";
  return context.ask(`${problem} ${advice}`);
}

export function findColumns(context: FileContext, sheet: Sheet): StepColumns {
  const minutes = context.options.stepsColumn === undefined ? minuteColumns(sheet.names) : new Map<number, number>();
  const [steps = stepsColumn(context, sheet)] = minutes.keys();
  const device = sheet.names.findIndex((name) => NAMES.device.test(name));
  const givenStart = givenColumn(context, sheet, context.options.dateColumn, "--date-column");
  const givenEnd = givenColumn(context, sheet, context.options.endColumn, "--end-column");
  const all = datedColumns(sheet, steps, [givenStart, givenEnd]);
  const hasDate = ({ stamps }: Dated): boolean => stamps.some(({ day }) => day !== undefined);
  const hasTime = ({ stamps }: Dated): boolean => stamps.some(({ timeMs }) => Boolean(timeMs));
  const isEnd = ({ column, name }: Dated): boolean =>
    givenEnd === undefined ? NAMES.end.test(name) && column !== givenStart : column === givenEnd;
  const named = (columns: readonly Dated[], pattern: RegExp): Dated[] =>
    columns.filter(({ name }) => pattern.test(name));

  const dates = all.filter((dated) => hasDate(dated) && !isEnd(dated));
  const clocks = all.filter((dated) => !hasDate(dated) && !isEnd(dated));
  const choices = [
    dates.filter(({ column }) => column === givenStart),
    named(dates, NAMES.start),
    named(dates, NAMES.time).filter(hasTime),
    named(dates, NAMES.time),
    dates.filter(({ name }) => !NAMES.bookkeeping.test(name)),
    dates,
  ];
  const [date, second] = choices.find((choice) => choice.length > 0) ?? [];
  if (second !== undefined && !namesATime(second.name))
    askForColumn(context, sheet, "several columns have dates, and none is known to be the start.", "--date-column");
  if (date === undefined && clocks.length === 0) askForDates(context, sheet, givenStart);
  // Next to a date column, a column of times holds durations unless its name suggests a time of day.
  const clock =
    date && hasTime(date)
      ? undefined
      : (named(clocks, NAMES.start)[0] ?? named(clocks, NAMES.time)[0] ?? (date ? undefined : clocks[0]));
  const endClock =
    all.find((dated) => isEnd(dated) && !hasDate(dated)) ??
    (date ? undefined : clocks.find((other) => other !== clock));
  return {
    steps,
    minutes,
    device: device < 0 ? undefined : device,
    kind: kindColumn(sheet),
    start: { date: date?.column, clock: clock?.column },
    end: { date: all.find((dated) => isEnd(dated) && hasDate(dated))?.column, clock: endClock?.column },
    hasTimes: [date, clock].some((dated) => dated && hasTime(dated)),
  };
}
