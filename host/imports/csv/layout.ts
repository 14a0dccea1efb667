// Which columns of a table hold the count and the times.

import { listed, quote } from "../../../common/index.js";
import { isNumber } from "../../text/numbers.js";
import type { Reading } from "../importer.js";
import { unclearImport } from "../options.js";
import { isBareNumber, parseStamp, type Stamp } from "../stamps.js";
import { NAMES, namesATime, plainName, stepsColumns } from "./names.js";
import { filled, type Sheet } from "./sheet.js";

/** A date and a time of day may be in one column or in two. */
export interface Moment {
  readonly date: number | undefined;
  readonly clock: number | undefined;
}

export interface Layout {
  readonly steps: number;
  readonly start: Moment;
  readonly end: Moment;
  readonly device: number | undefined;
  /** In a table of several measures, the column that says which each row is. */
  readonly kind: number | undefined;
  /** Whether any row of the sample has a time of day other than midnight. */
  readonly hasTimes: boolean;
}

type Dated = { readonly column: number; readonly name: string; readonly stamps: readonly Stamp[] };

/** The columns in which most cells are dates or times. A bare number is one only under a name that says so. */
function datedColumns({ names, sample }: Sheet, steps: number, given: readonly (number | undefined)[]): Dated[] {
  return names.flatMap((name, column) => {
    const cells = sample
      .map((row) => row[column])
      .filter(filled)
      .filter((cell) => /\p{Nd}/u.test(cell));
    const takesNumbers = namesATime(name) || column === 0 || given.includes(column);
    const stamps = cells
      .filter((cell) => takesNumbers || !isBareNumber(cell))
      .flatMap((cell) => parseStamp(cell, "dmy") ?? parseStamp(cell, "mdy") ?? parseStamp(cell, "ymd") ?? []);
    return column !== steps && stamps.length > 0 && stamps.length >= cells.length / 2 ? { column, name, stamps } : [];
  });
}

class Chooser {
  constructor(
    private readonly reading: Reading,
    private readonly sheet: Sheet,
  ) {}

  ask(question: string, flag: string): never {
    const columns = listed(this.sheet.header.filter(filled).map(quote));
    throw unclearImport(
      this.reading.file.name,
      `${question} Give its name or number with ${flag}. The columns are ${columns}.`,
    );
  }

  given(wanted: string | undefined, flag: string): number | undefined {
    if (wanted === undefined) return undefined;
    const { header, names } = this.sheet;
    const exact = header.findIndex((cell) => cell.trim() === wanted);
    const column = exact >= 0 ? exact : /^\d+$/.test(wanted) ? Number(wanted) - 1 : names.indexOf(plainName(wanted));
    return column >= 0 && column < header.length ? column : this.ask(`there is no column ${quote(wanted)}.`, flag);
  }

  steps(): number {
    const { header, names, sample } = this.sheet;
    const given = this.given(this.reading.options.stepsColumn, "--steps-column");
    if (given !== undefined) return given;
    const [named, rival] = stepsColumns(names);
    if (rival !== undefined)
      this.ask(
        `both ${quote(header[named as number])} and ${quote(header[rival])} may hold the steps.`,
        "--steps-column",
      );
    if (named !== undefined) return named;
    const numeric = names.flatMap((name, column) =>
      !namesATime(name) && sample.some((row) => isNumber(row[column] ?? "")) ? column : [],
    );
    const value = names.findIndex((name) => NAMES.anyCount.test(name));
    if (value >= 0 && this.kind() !== undefined) return value;
    const [only = -1] = numeric;
    const isNameless = only === value || /^\d+$/.test(names[only] ?? "");
    if (numeric.length !== 1 || !isNameless || names.some((name) => NAMES.kind.test(name))) {
      this.ask("no column is known to hold steps.", "--steps-column");
    }
    this.reading.warn(`column ${quote(header[only])} is taken for the steps, being the only one with numbers.`);
    return only;
  }

  kind(): number | undefined {
    const { names, sample } = this.sheet;
    const column = names.findIndex((name) => NAMES.kind.test(name));
    const namesMeasures = sample.some((row) => /step|^HK/i.test(row[column] ?? ""));
    return namesMeasures && stepsColumns(names).length === 0 ? column : undefined;
  }

  /** A column that is meant to hold them has been saved in a form that lost a part, and no flag brings that back. */
  #askForDates(given: number | undefined): never {
    const { header, names, sample } = this.sheet;
    const column = given ?? names.findIndex(namesATime);
    const cell = sample.map((row) => row[column]).find(filled);
    if (cell === undefined) this.ask("no column is known to hold dates.", "--date-column");
    const advice =
      "Save it in full, such as 2025-03-14 or 2025-03-14 08:30:00+01:00, or name another column with --date-column.";
    throw unclearImport(
      this.reading.file.name,
      `${quote(cell)} under ${quote(header[column])} cannot be read as a whole date. ${advice}`,
    );
  }

  times(steps: number): Pick<Layout, "start" | "end" | "hasTimes"> {
    const { dateColumn, endColumn } = this.reading.options;
    const [givenStart, givenEnd] = [this.given(dateColumn, "--date-column"), this.given(endColumn, "--end-column")];
    const all = datedColumns(this.sheet, steps, [givenStart, givenEnd]);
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
    const [date, rival] = choices.find((choice) => choice.length > 0) ?? [];
    if (rival !== undefined && !namesATime(rival.name))
      this.ask("several columns have dates, and none is known to be the start.", "--date-column");
    if (date === undefined && clocks.length === 0) this.#askForDates(givenStart);
    // Beside a date, a column of times with some other name is a duration.
    const clock =
      date && hasTime(date)
        ? undefined
        : (named(clocks, NAMES.start)[0] ?? named(clocks, NAMES.time)[0] ?? (date ? undefined : clocks[0]));
    const endClock =
      all.find((dated) => isEnd(dated) && !hasDate(dated)) ??
      (date ? undefined : clocks.find((other) => other !== clock));
    return {
      start: { date: date?.column, clock: clock?.column },
      end: { date: all.find((dated) => isEnd(dated) && hasDate(dated))?.column, clock: endClock?.column },
      hasTimes: [date, clock].some((dated) => dated && hasTime(dated)),
    };
  }
}

export function layoutOf(reading: Reading, sheet: Sheet): Layout {
  const chooser = new Chooser(reading, sheet);
  const steps = chooser.steps();
  const device = sheet.names.findIndex((name) => NAMES.device.test(name));
  return { steps, ...chooser.times(steps), device: device < 0 ? undefined : device, kind: chooser.kind() };
}
