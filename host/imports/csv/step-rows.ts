// Reads the rows of any table of times and steps as days, samples or intervals.

import { DAY_MS, MINUTE_MS } from "../../../sync/internal.js";
import { isFilled, parseInAnyOrder, parseTimestamp, type Row, type Timestamp } from "../../tables/index.js";
import type { FileContext } from "../importer.js";
import type { RecordSet } from "../record-set.js";
import { type DataRow, readRows, type TableHints } from "./cells.js";
import { type DateColumns, findColumns, type StepColumns } from "./columns.js";
import type { Sheet } from "./sheet.js";

type Dated = Timestamp & { readonly day: number };

interface StepTableHints extends TableHints {
  /** Whether a row that ends at 08:15 includes the minute from 08:15 to 08:16. */
  readonly includesEndMinute?: boolean;
}

/** The day of a file whose rows have only times of day. */
export function dayOfFile(context: FileContext): number {
  const { file, options } = context;
  const day = parseTimestamp(/\d{4}-\d\d-\d\d/.exec(file.baseName)?.[0] ?? options.date ?? "", "ymd")?.day;
  const advice = "Give the day with --date, such as --date 2025-03-14.";
  return day ?? context.ask(`its rows have times, but neither they nor its name have a date. ${advice}`);
}

/** Works out from all the rows whether they have times of day, and what their end dates mean. */
class SpanSurvey {
  allMidnight = true;
  /** Whether one row ends on the date on which the next starts, as in "1 to 2 March" and "2 to 3 March". */
  #endsAreStarts = false;
  #someEndOnTheirStart = false;
  #allOneDayApart = true;
  #previous: { start: string | undefined; end: string | undefined } | undefined;

  constructor(private readonly columns: StepColumns) {}

  /** Whether a span includes its end date. */
  includesEnd(end: Timestamp): boolean {
    return this.#someEndOnTheirStart || (end.timeMs === undefined && !this.#endsAreStarts && !this.#allOneDayApart);
  }

  add(row: Row): void {
    if (!this.allMidnight) return;
    const { start, end } = this.columns;
    const stampIn = (column = -1): Timestamp | undefined => parseInAnyOrder(row[column] ?? "");
    if (stampIn(start.clock ?? start.date)?.timeMs) this.allMidnight = false;
    if (start.date === undefined || end.date === undefined) return;
    const dates = { start: row[start.date], end: row[end.date] };
    this.#someEndOnTheirStart ||= dates.start === dates.end;
    this.#endsAreStarts ||= this.#previous?.end === dates.start || this.#previous?.start === dates.end;
    this.#allOneDayApart &&= (stampIn(end.date)?.day ?? 0) - (stampIn(start.date)?.day ?? 0) === 1;
    this.#previous = dates;
  }
}

class StepRows {
  /** The clock times seen so far in the hour that repeats when daylight saving ends. */
  readonly #repeated = new Set<string>();
  readonly #headerOffsetMs: number | undefined;
  readonly #fileDay: number | undefined;

  constructor(
    private readonly context: FileContext,
    private readonly columns: StepColumns,
    private readonly survey: SpanSurvey,
    { header }: Sheet,
    private readonly hints: StepTableHints,
  ) {
    const { date, clock } = columns.start;
    this.#fileDay = date === undefined ? dayOfFile(context) : undefined;
    this.#headerOffsetMs = /(\b|_)(utc|gmt)\b(?!\s*[-+−])/i.test(header[clock ?? date ?? 0] ?? "") ? 0 : undefined;
  }

  add(row: DataRow, setOf: (row: Row) => RecordSet): void {
    if (this.columns.minutes.size > 0) this.#addMinutes(row, setOf);
    else this.#addCount(row, setOf);
  }

  #addMinutes(row: DataRow, setOf: (row: Row) => RecordSet): void {
    const hour = this.#timestampIn(row, this.columns.start, this.#fileDay);
    if (hour === undefined) return;
    const set = setOf(row.cells);
    const start = this.#startOf(set, hour);
    for (const [column, minute] of this.columns.minutes) {
      const steps = row.count(column);
      if (steps !== undefined) set.addSample(start + minute * MINUTE_MS, steps);
    }
  }

  #addCount(row: DataRow, setOf: (row: Row) => RecordSet): void {
    const { columns } = this;
    const steps = row.count();
    const start = steps === undefined ? undefined : this.#timestampIn(row, columns.start, this.#fileDay);
    if (steps === undefined || start === undefined) return;
    const set = setOf(row.cells);
    if (isFilled(row.cells[columns.end.date ?? -1]) || isFilled(row.cells[columns.end.clock ?? -1])) {
      const end = this.#timestampIn(row, columns.end, start.day);
      if (end) this.#addSpan(set, start, this.#afterLastMinute(end), steps);
    } else if (set.traits.sampleMs === undefined && this.#isDate(start)) set.addDay(start.day, steps);
    else set.addSample(this.#startOf(set, start), steps, start.timeMs);
  }

  #afterLastMinute(end: Dated): Dated {
    return this.hints.includesEndMinute && end.timeMs !== undefined ? { ...end, timeMs: end.timeMs + MINUTE_MS } : end;
  }

  /** Programs often add 00:00 to a date, and a spreadsheet may drop it from the start of an interval. */
  #isDate({ timeMs }: Timestamp): boolean {
    if (this.survey.allMidnight) return !timeMs;
    return timeMs === undefined && (this.columns.start.clock !== undefined || this.columns.end.date === undefined);
  }

  #addSpan(set: RecordSet, start: Dated, end: Dated, steps: number): void {
    let endDay = end.day;
    if (start.offsetMs === undefined && this.#isDate(start) && this.#isDate(end)) {
      if (this.survey.includesEnd(end) || this.columns.end.date === undefined) endDay++;
      if (endDay === start.day + 1) {
        set.addDay(start.day, steps);
        return;
      }
    }
    const from = this.#startOf(set, start);
    const endOn = (day: number): number => {
      const instants = this.#instants(set, { ...end, day });
      return instants.find((ms) => ms > from) ?? (instants.at(-1) as number);
    };
    const to = endOn(endDay);
    const passesMidnight = this.columns.end.date === undefined && to < from;
    set.addInterval(from, passesMidnight ? endOn(endDay + 1) : to, steps, this.#fileDay);
  }

  #timestampIn(row: DataRow, { date, clock }: DateColumns, otherDay: number | undefined): Dated | undefined {
    const hasClock = clock !== undefined && (date === undefined || isFilled(row.cells[clock]));
    const dated = date === undefined ? undefined : row.timestamp(date);
    if (date !== undefined && dated === undefined) return undefined;
    const timed = hasClock ? row.timestamp(clock) : dated;
    const day = date === undefined ? otherDay : dated?.day;
    if (timed && day === undefined) this.context.reject(`line ${row.line} has a time but no date`);
    return timed && day !== undefined ? { ...timed, day } : undefined;
  }

  #startOf(set: RecordSet, stamp: Dated): number {
    const [first, second] = this.#instants(set, stamp);
    if (second === undefined) return first;
    const id = `${set.id} ${first}`;
    if (this.#repeated.has(id)) return second;
    this.#repeated.add(id);
    return first;
  }

  #instants(set: RecordSet, { day, timeMs = 0, offsetMs = this.#headerOffsetMs }: Dated): [number] | [number, number] {
    const clockMs = day * DAY_MS + timeMs;
    if (offsetMs !== undefined) return [clockMs - offsetMs];
    set.source.dependsOnZone = true;
    set.hasLocalTimes = true;
    return this.context.workspace.clock.instantsOf(clockMs);
  }
}

/** Once the columns are known, `setsFor` returns the function that gives each row its record set. */
export async function readStepRows(
  context: FileContext,
  sheet: Sheet,
  setsFor: (columns: StepColumns) => (row: Row) => RecordSet,
  hints: StepTableHints = {},
): Promise<void> {
  if (sheet.sample.length === 0 && context.file.headIsWhole) return;
  const columns = findColumns(context, sheet);
  const { steps, start, end, kind, hasTimes } = columns;
  const setOf = setsFor(columns);
  const spans = new SpanSurvey(columns);
  const rows = new StepRows(context, columns, spans, sheet, hints);
  const format = { time: start.date ?? (start.clock as number), steps, endDate: end.date, byDay: !hasTimes };
  await readRows(context, sheet, { ...hints, ...format, survey: (row) => spans.add(row) }, (row) => {
    if (kind === undefined || /steps?([ _]?count)?\s*$/i.test(row.cells[kind] ?? "")) rows.add(row, setOf);
  });
}
