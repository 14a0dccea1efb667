// Decides which rows under a header are data. A row that is left out but might have been data is always reported.

import { quote } from "../../../common/index.js";
import { isBareNumber, isBlank, isComment, isFilled, isNumber, type Row, rowBatches } from "../../tables/index.js";
import type { FileContext } from "../importer.js";
import { badImport } from "../options.js";
import { NAMES, namesATime, plainName, stepsColumns } from "./names.js";
import { isDateShaped, isHeaderLike, looksLikeTimestamp, type Sheet, withClockHours } from "./sheet.js";

/** The two columns that every row of data has. */
export interface KeyColumns {
  readonly time: number;
  readonly steps: number;
}

class RowFilter {
  #inOtherTable = false;
  /** The error for a row with a count but no date. If no data follows, that row is a total, and not an error. */
  #undated: string | undefined;
  /** Some programs end every row with one delimiter more than the header. */
  readonly #width: number;

  constructor(
    private readonly sheet: Sheet,
    private readonly columns: KeyColumns,
    private readonly context: FileContext | undefined,
  ) {
    const { header, sample } = sheet;
    const hasSpareCell = sample.every((row) => row.length > header.length && !isFilled(row.at(-1)));
    this.#width = header.length + Number(hasSpareCell);
  }

  isData(row: Row, line: number): boolean {
    const { header } = this.sheet;
    const time = row[this.columns.time] ?? "";
    if (row.some((cell) => this.#holdsRows(cell))) {
      this.context?.reject(`line ${line} has a stray quote, which makes the rows after it part of one cell`);
      return false;
    }
    const startsAsDate = /^\s*\d/.test(time) && (row.length > 1 || isBareNumber(time));
    if (!startsAsDate && !isDateShaped(time)) return this.#checkOtherRow(row, line);
    if (this.#inOtherTable || isComment(row)) return false;
    if (this.#undated !== undefined) this.context?.reject(this.#undated);
    this.#undated = undefined;
    const surplus = row.slice(header.length);
    const isSplit = row.length > this.#width && /^\d{3}$/.test(row[this.columns.steps + 1] ?? "");
    if (!isSplit && !surplus.some((cell) => isNumber(cell)) && row.length > this.columns.steps) return true;
    // Some programs leave off a row's empty cells at the end.
    if (row.length < header.length && row.length > 1) return false;
    const hint = surplus.length > 0 && this.sheet.delimiter === "," ? " (a number with a comma needs quotes)" : "";
    this.context?.reject(`line ${line} has ${row.length} cells where the header has ${header.length}${hint}`);
    return false;
  }

  /** A note may have several lines. But if one of them has a date in the date column, a quote was left open. */
  #holdsRows(cell: string): boolean {
    if (!cell.includes("\n")) return false;
    const lines = cell.replaceAll('"', "").split("\n");
    const rows = lines.slice(1).map((line) => line.split(this.sheet.delimiter));
    return rows.some((row) => row.length > 1 && isDateShaped(row[this.columns.time] ?? ""));
  }

  #checkOtherRow(row: Row, line: number): false {
    if (isBlank(row) || isComment(row)) return false;
    const names = row.map(plainName);
    const steps = row[this.columns.steps] ?? "";
    if (Object.values(this.columns).every((column) => names[column] === this.sheet.names[column])) {
      this.#inOtherTable = false;
    } else if (isHeaderLike(row) && row.filter(isFilled).length > 1 && names.some(namesATime)) {
      if (stepsColumns(names).length > 0)
        this.context?.reject(`line ${line} begins a table of steps with other columns`);
      else if (!this.#inOtherTable)
        this.context?.warn(`the table that begins on line ${line} has no steps, and is left out.`);
      this.#inOtherTable = true;
    } else if (!this.#inOtherTable && isNumber(steps)) {
      this.#countWithoutDate(row, line, names);
    }
    return false;
  }

  #countWithoutDate(row: Row, line: number, names: readonly string[]): void {
    const { context, columns } = this;
    const [time = "", steps = ""] = [row[columns.time], row[columns.steps]];
    const where = (): string => `${context?.file.name}, line ${line}`;
    if (names.some((name) => NAMES.totalRow.test(name))) {
      context?.workspace.setAside("a total", 0, where);
      return;
    }
    const problem = `line ${line} has ${isFilled(time) ? `${quote(time)} for its date` : "a count but no date"}`;
    // If a date was in merged cells, the rows below the first have only their times.
    const hasTime = row.some((cell) => !isNumber(cell) && looksLikeTimestamp(cell));
    if (hasTime || /\d|^\s*#/.test(time) || (!isFilled(time) && this.#undated !== undefined)) context?.reject(problem);
    else {
      this.#undated ??= problem;
      context?.workspace.setAside("a count with no date", 0, () => `${where()}, where ${quote(steps)} may be a total`);
    }
  }
}

/** Visits each row of data. */
export async function eachRow(
  context: FileContext,
  sheet: Sheet,
  columns: KeyColumns,
  problems: "report" | "quiet",
  visit: (row: Row, line: number) => void,
): Promise<void> {
  const { file } = context;
  const filter = new RowFilter(sheet, columns, problems === "quiet" ? undefined : context);
  const addClockHours = withClockHours(sheet.names);
  let line = 0;
  for await (const rows of rowBatches(file.text(), sheet.delimiter, (problem) => badImport(file.name, problem))) {
    for (const row of rows) if (++line > sheet.start && filter.isData(row, line)) visit(addClockHours(row), line);
  }
}
