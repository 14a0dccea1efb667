// Reads a table's dates and counts. All rows are surveyed first, because any cell may be the one that shows the format.

import { quote } from "../../../common/index.js";
import type { DateOrder, DecimalMark, Row, Timestamp } from "../../tables/index.js";
import {
  DATE_ORDERS,
  DecimalSurvey,
  isFilled,
  isNoValue,
  otherMark,
  parseNumber,
  parseTimestamp,
} from "../../tables/index.js";
import type { FileContext } from "../importer.js";
import { eachRow, type KeyColumns } from "./data-rows.js";
import { PeopleSurvey } from "./people.js";
import type { Sheet } from "./sheet.js";

const YEAR_NOT_FIRST = /^\D*(\d\d?)([-./ \ufffd])[ \ufffd]?(\d\d?)[-./ \ufffd][ \ufffd]?(\d{4}|\d\d)(?![\d:])/;

/** The days that a file's dates cover, under one order. */
class DayRange {
  /** Whether every date exists in this order. */
  allExist = true;
  first = Number.POSITIVE_INFINITY;
  last = Number.NEGATIVE_INFINITY;

  add(day: number | undefined): void {
    this.allExist &&= day !== undefined;
    this.first = Math.min(this.first, day ?? this.first);
    this.last = Math.max(this.last, day ?? this.last);
  }

  /**
   * Prefers the shorter range, then the later one. A wrong date order spreads a week over months or years, and moves a
   * single date into the past.
   */
  isLikelierThan(other: DayRange): boolean {
    const saving = other.last - other.first - (this.last - this.first);
    return this.allExist && (saving > 0 || (saving === 0 && this.last > other.last));
  }
}

class DateSurvey {
  readonly #proof: Partial<Record<DateOrder, string>> = {};
  readonly #ranges = { dmy: new DayRange(), mdy: new DayRange(), ymd: new DayRange() };
  #ambiguous: string | undefined;
  #first = "";
  #last = "";

  add(cell: string): void {
    const [date, first = "", , second = ""] = YEAR_NOT_FIRST.exec(cell.normalize("NFKC")) ?? [];
    if (date === undefined || date === this.#last) return;
    this.#last = date;
    const days = DATE_ORDERS.map((order) => parseTimestamp(cell, order)?.day);
    if (days.every((day) => day === undefined)) return;
    this.#first ||= cell;
    for (const [index, order] of DATE_ORDERS.entries()) this.#ranges[order].add(days[index]);
    const [dayFirst, monthFirst] = days.map((day) => day !== undefined);
    if (dayFirst !== monthFirst) this.#proof[dayFirst ? "dmy" : "mdy"] ??= cell;
    else if (dayFirst && Number(first) !== Number(second)) this.#ambiguous ??= cell;
  }

  order(context: FileContext, usual: DateOrder | undefined): DateOrder {
    const { clock, nowMs } = context.workspace;
    const { dmy, mdy } = this.#proof;
    const ranges = this.#ranges;
    const order = mdy === undefined ? "dmy" : "mdy";
    if (usual !== undefined && ranges[usual].allExist && !this.#isDotted()) return usual;
    const ask = (question: string, orders: string): never => context.ask(`${question} Give --date-order ${orders}.`);
    if (ranges.ymd.last <= clock.dayAt(nowMs) + 1 && ranges.ymd.isLikelierThan(ranges[order]))
      ask(`${quote(this.#first)} may begin or end with its year.`, "ymd, dmy or mdy");
    if (dmy !== undefined && mdy !== undefined) {
      ask(`${quote(dmy)} has the day first, and ${quote(mdy)} the month.`, "dmy or mdy, after you correct the others");
    }
    const ambiguous = dmy === undefined && mdy === undefined ? this.#ambiguous : undefined;
    // Dates with dots, such as 03.04.2025, seldom have the month first. That order needs evidence from other dates.
    const mayBeMonthFirst =
      !this.#isDotted() || (ranges.mdy.first < ranges.mdy.last && ranges.mdy.isLikelierThan(ranges.dmy));
    if (ambiguous !== undefined && mayBeMonthFirst)
      ask(`${quote(ambiguous)} may have the day or the month first.`, "dmy or mdy");
    return order;
  }

  #isDotted(): boolean {
    return YEAR_NOT_FIRST.exec(this.#ambiguous?.normalize("NFKC") ?? "")?.[2] === ".";
  }
}

/** Steps are whole numbers, so 8,432 and 8.432 are thousands, unless the file gives a reason to doubt that. */
class CountSurvey {
  readonly #counts = new DecimalSurvey();
  readonly #allColumns = new DecimalSurvey();
  /** Such as 12.05, which is what remains of 12.050 after a spreadsheet has read it as a fraction. */
  #shortened: string | undefined;
  #hasUngrouped = false;
  #hasWhole = false;
  #allEndInZeros = true;
  #rows = 0;

  add(row: Row, column: number): void {
    const cell = row[column] ?? "";
    if (this.#rows++ < 200) for (const other of row) this.#allColumns.add(other);
    if (/^\s*[1-9]\d?[.,]\d?[1-9]\s*$/.test(cell)) this.#shortened ??= cell;
    this.#hasUngrouped ||= /^\s*[1-9]\d{3}/.test(cell);
    if (/^\s*\d+\s*$/.test(cell)) this.#hasWhole = true;
    else if (this.#counts.add(cell)) this.#allEndInZeros &&= /000\s*$/.test(cell);
  }

  mark(context: FileContext, byDay: boolean): DecimalMark {
    if (byDay && this.#shortened !== undefined && !this.#hasUngrouped) {
      const advice = `Correct the counts, or give --decimal "${this.#shortened.includes(",") ? "," : "."}" if it is a fraction.`;
      context.ask(`${quote(this.#shortened)} for a day may be thousands that lost their last zeros. ${advice}`);
    }
    return this.#counts.mark((cell, written) => {
      const other = otherMark(written);
      const { votes } = this.#allColumns;
      const neverWhole = !this.#hasWhole && (this.#allEndInZeros || !byDay);
      const isOdd = written === "." ? this.#hasUngrouped || neverWhole : neverWhole && !byDay;
      if (votes[written] === 0 && (votes[other] > 0 || !isOdd)) return true;
      const advice = `Give --decimal "${other}" if it is ${parseNumber(cell, other)} steps, or --decimal "${written}" if it is a fraction.`;
      return context.ask(`${quote(cell)} may be thousands or a decimal. ${advice}`);
    });
  }
}

/** One row of data. If a cell cannot be read, the methods report that to the context and return undefined. */
export interface DataRow {
  readonly cells: Row;
  readonly line: number;
  timestamp(column: number): Timestamp | undefined;
  /** By default, of the steps' column. Also undefined for an empty cell, which is not zero. */
  count(column?: number): number | undefined;
}

/** What an importer knows about the tables of its app. */
export interface TableHints {
  /** The order of the dates, unless they show that a spreadsheet has changed it. */
  readonly usualOrder?: DateOrder;
  /** Whether a column called "id" is known to name a person. */
  readonly idIsPerson?: boolean;
}

interface RowFormat extends KeyColumns, TableHints {
  /** A second column of dates. */
  readonly endDate?: number | undefined;
  /** Whether each row is a whole day. */
  readonly byDay: boolean;
  /** Called for each row in the first pass. */
  survey?(row: Row): void;
}

/** Reads the file twice: first to work out the order of its dates and its decimal mark, and then to visit its rows. */
export async function readRows(
  context: FileContext,
  sheet: Sheet,
  { time, steps, endDate, byDay, survey, usualOrder, idIsPerson }: RowFormat,
  visit: (row: DataRow) => void,
): Promise<void> {
  const [dateSurvey, countSurvey] = [new DateSurvey(), new CountSurvey()];
  const people = new PeopleSurvey(sheet, idIsPerson);
  await eachRow(context, sheet, { time, steps }, "quiet", (row) => {
    dateSurvey.add(row[time] ?? "");
    if (endDate !== undefined) dateSurvey.add(row[endDate] ?? "");
    countSurvey.add(row, steps);
    people.add(row);
    survey?.(row);
  });
  const isChosen = people.choose(context);
  const order = context.options.dateOrder ?? dateSurvey.order(context, usualOrder);
  const mark = context.options.decimal ?? countSurvey.mark(context, byDay);
  await eachRow(context, sheet, { time, steps }, "report", (cells, line) => {
    if (!isChosen(cells)) return;
    const reject = (column: number, what: string): undefined => {
      const cell = isFilled(cells[column]) ? quote(cells[column]) : "nothing";
      context.reject(`line ${line} has ${cell} for ${quote(sheet.header[column])}, which is not ${what}`);
    };
    const timestamp = (column: number): Timestamp | undefined =>
      parseTimestamp(cells[column] ?? "", order) ?? reject(column, "a date or a time");
    const count = (column = steps): number | undefined => {
      const cell = (cells[column] ?? "").replace(/^'|steps?\s?$/i, "");
      const value = parseNumber(cell, mark);
      if (!Number.isNaN(value)) return value;
      return isNoValue(cell) || /^\s*[-–—]+\s*$/.test(cell) ? undefined : reject(column, "a number");
    };
    visit({ cells, line, timestamp, count });
  });
}
