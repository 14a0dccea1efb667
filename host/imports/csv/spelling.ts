// How a file spells its dates and counts. The whole file is looked at first, since the cell that settles it may be the last.

import { quote } from "../../../common/index.js";
import { type DecimalMark, isNoValue, parseNumber } from "../../text/numbers.js";
import type { Row } from "../../text/rows.js";
import type { Reading } from "../importer.js";
import { DATE_ORDERS, type DateOrder, unclearImport } from "../options.js";
import { parseStamp, type Stamp } from "../stamps.js";
import { type Essentials, eachRow } from "./data-rows.js";
import { filled, type Sheet } from "./sheet.js";

const YEAR_NOT_FIRST = /^\D*(\d\d?)([-./ ]) ?(\d\d?)[-./ ] ?(\d{4}|\d\d)(?![\d:])/;

/** The days that a file's dates cover, under one order. */
class Extent {
  /** Whether every date exists under it. */
  holds = true;
  first = Number.POSITIVE_INFINITY;
  last = Number.NEGATIVE_INFINITY;

  add(day: number | undefined): void {
    this.holds &&= day !== undefined;
    this.first = Math.min(this.first, day ?? this.first);
    this.last = Math.max(this.last, day ?? this.last);
  }

  /** The wrong order scatters a week over months or years, and moves a lone date into the past. */
  isLikelierThan(other: Extent): boolean {
    const saving = other.last - other.first - (this.last - this.first);
    return this.holds && (saving > 0 || (saving === 0 && this.last > other.last));
  }
}

class DateSurvey {
  readonly #proof: Partial<Record<DateOrder, string>> = {};
  readonly #extents = { dmy: new Extent(), mdy: new Extent(), ymd: new Extent() };
  #doubtful: string | undefined;
  #first = "";
  #last = "";

  see(cell: string): void {
    const [date, first = "", , second = ""] = YEAR_NOT_FIRST.exec(cell.normalize("NFKC")) ?? [];
    if (date === undefined || date === this.#last) return;
    this.#last = date;
    const days = DATE_ORDERS.map((order) => parseStamp(cell, order)?.day);
    if (days.every((day) => day === undefined)) return;
    this.#first ||= cell;
    for (const [index, order] of DATE_ORDERS.entries()) this.#extents[order].add(days[index]);
    const [dayFirst, monthFirst] = days.map((day) => day !== undefined);
    if (dayFirst !== monthFirst) this.#proof[dayFirst ? "dmy" : "mdy"] ??= cell;
    else if (dayFirst && Number(first) !== Number(second)) this.#doubtful ??= cell;
  }

  order(file: string, today: number): DateOrder {
    const { dmy, mdy } = this.#proof;
    const extents = this.#extents;
    const order = mdy === undefined ? "dmy" : "mdy";
    const ask = (question: string, orders: string): never => {
      throw unclearImport(file, `${question} Give --date-order ${orders}.`);
    };
    if (extents.ymd.last <= today && extents.ymd.isLikelierThan(extents[order]))
      ask(`${quote(this.#first)} may begin or end with its year.`, "ymd, dmy or mdy");
    if (dmy !== undefined && mdy !== undefined) {
      ask(`${quote(dmy)} has the day first, and ${quote(mdy)} the month.`, "dmy or mdy, once the others are mended");
    }
    const doubtful = dmy === undefined && mdy === undefined ? this.#doubtful : undefined;
    // Few who put the month first write 03.04.2025, so that needs the other dates to speak for it.
    const isDotted = YEAR_NOT_FIRST.exec(doubtful?.normalize("NFKC") ?? "")?.[2] === ".";
    const mayBeMonthFirst =
      !isDotted || (extents.mdy.first < extents.mdy.last && extents.mdy.isLikelierThan(extents.dmy));
    if (doubtful !== undefined && mayBeMonthFirst)
      ask(`${quote(doubtful)} may have the day or the month first.`, "dmy or mdy");
    return order;
  }
}

/** Steps are whole, so 8,432 and 8.432 are thousands, unless the file gives reason to doubt it. */
class CountSurvey {
  readonly #decimal = new Set<DecimalMark>();
  readonly #decimalElsewhere = new Set<DecimalMark>();
  #doubtful: string | undefined;
  /** Such as 12.05: what is left of 12.050 once a spreadsheet of another country has taken it for a fraction. */
  #clipped: string | undefined;
  #hasUngrouped = false;
  #hasWhole = false;
  #allEndInZeros = true;
  #rows = 0;

  see(row: Row, column: number): void {
    const cell = row[column] ?? "";
    if (this.#rows++ < 200) for (const other of row) this.#note(other, this.#decimalElsewhere);
    if (/^\s*[1-9]\d?[.,]\d?[1-9]\s*$/.test(cell)) this.#clipped ??= cell;
    this.#hasUngrouped ||= /^\s*[1-9]\d{3}/.test(cell);
    if (/^\s*\d+\s*$/.test(cell)) this.#hasWhole = true;
    else if (this.#note(cell, this.#decimal)) {
      this.#doubtful ??= cell;
      this.#allEndInZeros &&= /000\s*$/.test(cell);
    }
  }

  mark(file: string, byDay: boolean): DecimalMark {
    const cell = this.#doubtful?.normalize("NFKC");
    if (byDay && this.#clipped !== undefined && !this.#hasUngrouped) {
      const advice = `Mend the counts, or give --decimal "${this.#clipped.includes(",") ? "," : "."}" if it is a fraction.`;
      throw unclearImport(
        file,
        `${quote(this.#clipped)} for a day may be thousands that lost their last zeros. ${advice}`,
      );
    }
    if (this.#decimal.size === 1) return [...this.#decimal][0] as DecimalMark;
    if (cell === undefined) return ".";
    const [written, other] = cell.includes(",") ? ([",", "."] as const) : ([".", ","] as const);
    if (this.#decimalElsewhere.has(other) && !this.#decimalElsewhere.has(written)) return other;
    const neverWhole = !this.#hasWhole && (this.#allEndInZeros || !byDay);
    const isOdd = written === "." ? this.#hasUngrouped || neverWhole : neverWhole && !byDay;
    if (!isOdd && !this.#decimalElsewhere.has(written) && this.#decimal.size === 0) return other;
    const advice = `Give --decimal "${other}" if it is ${parseNumber(cell, other)} steps, or --decimal "${written}" if it is a fraction.`;
    throw unclearImport(file, `${quote(cell)} may be thousands or a decimal. ${advice}`);
  }

  /** Returns whether the cell is a number under either mark. */
  #note(cell: string, marks: Set<DecimalMark>): boolean {
    if (!/[.,．，]/.test(cell)) return false;
    const [point, comma] = [parseNumber(cell, "."), parseNumber(cell, ",")].map((value) => !Number.isNaN(value));
    if (point !== comma) marks.add(point ? "." : ",");
    return point === true && comma === true;
  }
}

/** Each gives undefined for a cell that it cannot read, having told `reading`. */
export interface Spelling {
  stamp(row: Row, column: number, line: number): Stamp | undefined;
  /** Also undefined for an empty cell, which is not zero. */
  count(row: Row, line: number): number | undefined;
}

export interface SpelledColumns extends Essentials {
  /** Further columns of dates. */
  readonly dates?: readonly number[];
  /** Whether each row is a whole day. */
  readonly byDay: boolean;
}

export async function spellingOf(
  reading: Reading,
  sheet: Sheet,
  { time, steps, dates = [], byDay }: SpelledColumns,
  see: (row: Row) => void = () => {},
): Promise<Spelling> {
  const [dateSurvey, countSurvey] = [new DateSurvey(), new CountSurvey()];
  const dateColumns = [time, ...dates];
  const look = (row: Row): void => {
    for (const column of dateColumns) dateSurvey.see(row[column] ?? "");
    countSurvey.see(row, steps);
    see(row);
  };
  await eachRow(reading, sheet, { time, steps }, look, true);
  const { file, options } = reading;
  const order = options.dateOrder ?? dateSurvey.order(file.name, reading.today + 1);
  const mark = options.decimal ?? countSurvey.mark(file.name, byDay);
  const complain = (row: Row, column: number, line: number, what: string): undefined => {
    const cell = row[column];
    reading.bad(
      `line ${line} has ${filled(cell) ? quote(cell) : "nothing"} for ${quote(sheet.header[column])}, which is not ${what}`,
    );
  };
  return {
    stamp: (row, column, line) =>
      parseStamp(row[column] ?? "", order) ?? complain(row, column, line, "a date or a time"),
    count(row, line) {
      const cell = (row[steps] ?? "").replace(/^'|steps?\s?$/i, "");
      const count = parseNumber(cell, mark);
      if (!Number.isNaN(count)) return count;
      return isNoValue(cell) || /^\s*[-–—]+\s*$/.test(cell) ? undefined : complain(row, steps, line, "a number");
    },
  };
}
