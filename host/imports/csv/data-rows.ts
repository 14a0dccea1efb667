// Which rows under a header are data. A row that is left out, and might have been data, is never left out in silence.

import { quote } from "../../../common/index.js";
import { isNoValue, isNumber } from "../../text/numbers.js";
import { isBlank, isComment, type Row, rowBatches } from "../../text/rows.js";
import type { Reading } from "../importer.js";
import { badImport } from "../options.js";
import { isBareNumber } from "../stamps.js";
import { NAMES, namesATime, plainName, stepsColumns } from "./names.js";
import { filled, isHeaderLike, isStampShaped, looksLikeStamp, type Sheet, withClockHours } from "./sheet.js";

/** The two columns that every row of data has. */
export interface Essentials {
  readonly time: number;
  readonly steps: number;
}

class RowSorter {
  #inOtherTable = false;
  /** A count with no date is a total if it comes last, and else a mistake. */
  #undated: string | undefined;
  /** Some programs end every row with one delimiter more than the header. */
  readonly #width: number;

  constructor(
    private readonly sheet: Sheet,
    private readonly columns: Essentials,
    private readonly reading: Reading | undefined,
  ) {
    const { header, sample } = sheet;
    const hasSpareCell = sample.every((row) => row.length > header.length && !filled(row.at(-1)));
    this.#width = header.length + Number(hasSpareCell);
  }

  isData(row: Row, line: number): boolean {
    const { header } = this.sheet;
    const time = row[this.columns.time] ?? "";
    if (row.some((cell) => this.#holdsRows(cell))) {
      this.reading?.bad(`line ${line} has a stray quote, which takes in the rows after it`);
      return false;
    }
    const startsAsDate = /^\s*\d/.test(time) && (row.length > 1 || isBareNumber(time));
    if (!startsAsDate && !isStampShaped(time)) return this.#other(row, line);
    if (this.#inOtherTable || isComment(row)) return false;
    if (this.#undated !== undefined) this.reading?.bad(this.#undated);
    this.#undated = undefined;
    const surplus = row.slice(header.length);
    const isSplit = row.length > this.#width && /^\d{3}$/.test(row[this.columns.steps + 1] ?? "");
    if (!isSplit && !surplus.some((cell) => isNumber(cell)) && row.length > this.columns.steps) return true;
    // Some programs leave off a row's empty cells at the end.
    if (row.length < header.length && row.length > 1) return false;
    const hint =
      surplus.length > 0 && this.sheet.delimiter === "," ? " (a number with a comma in it needs quotes)" : "";
    this.reading?.bad(`line ${line} has ${row.length} cells where the header has ${header.length}${hint}`);
    return false;
  }

  /** A note may have several lines, but none that has a date where the rows do. */
  #holdsRows(cell: string): boolean {
    if (!cell.includes("\n")) return false;
    const lines = cell.split("\n").map((line) => line.split(this.sheet.delimiter));
    return lines
      .slice(1)
      .some((cells) => cells.length > 1 && isStampShaped(cells[this.columns.time]?.replaceAll('"', "") ?? ""));
  }

  #other(row: Row, line: number): false {
    if (isBlank(row) || isComment(row)) return false;
    const names = row.map(plainName);
    const steps = row[this.columns.steps] ?? "";
    if (Object.values(this.columns).every((column) => names[column] === this.sheet.names[column])) {
      this.#inOtherTable = false;
    } else if (isHeaderLike(row) && row.filter(filled).length > 1 && names.some(namesATime)) {
      if (stepsColumns(names).length > 0) this.reading?.bad(`line ${line} begins a table of steps with other columns`);
      else if (!this.#inOtherTable)
        this.reading?.warn(`the table that begins on line ${line} has no steps, and is left out.`);
      this.#inOtherTable = true;
    } else if (!this.#inOtherTable && isNumber(steps) && !isNoValue(steps)) {
      this.#countWithoutDate(row, line, names);
    }
    return false;
  }

  #countWithoutDate(row: Row, line: number, names: readonly string[]): void {
    const { reading, columns } = this;
    const [time = "", steps = ""] = [row[columns.time], row[columns.steps]];
    const place = (): string => `${reading?.file.name}, line ${line}`;
    if (names.some((name) => NAMES.totalRow.test(name))) {
      reading?.findings.putAside("a total", 0, place);
      return;
    }
    const problem = `line ${line} has ${filled(time) ? `${quote(time)} for its date` : "a count but no date"}`;
    // Under a date in merged cells, the rows have their times alone.
    const hasTime = row.some((cell) => !isNumber(cell) && looksLikeStamp(cell));
    if (hasTime || /\d|^\s*#/.test(time) || (!filled(time) && this.#undated !== undefined)) reading?.bad(problem);
    else {
      this.#undated ??= problem;
      reading?.findings.putAside("a count with no date", 0, () => `${place()}, where ${quote(steps)} may be a total`);
    }
  }
}

/** With `quiet`, for a first look, nothing is reported. */
export async function eachRow(
  reading: Reading,
  sheet: Sheet,
  columns: Essentials,
  visit: (row: Row, line: number) => void,
  quiet = false,
): Promise<void> {
  const { file } = reading;
  const sorter = new RowSorter(sheet, columns, quiet ? undefined : reading);
  const tidy = withClockHours(sheet.names);
  let line = 0;
  for await (const rows of rowBatches(file.text(), sheet.delimiter, (problem) => badImport(file.name, problem))) {
    for (const row of rows) if (++line > sheet.above && sorter.isData(row, line)) visit(tidy(row), line);
  }
}
