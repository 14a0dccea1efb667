// The rows of any table of times and steps, as days, samples or intervals.

import { DAY_MS } from "../../../sync/internal.js";
import type { Row } from "../../text/rows.js";
import type { Reading } from "../importer.js";
import { unclearImport } from "../options.js";
import type { Part } from "../part.js";
import { parseStamp, type Stamp } from "../stamps.js";
import { eachRow } from "./data-rows.js";
import type { Layout, Moment } from "./layout.js";
import { filled, type Sheet } from "./sheet.js";
import { type Spelling, spellingOf } from "./spelling.js";

type Dated = Stamp & { readonly day: number };

/** The day of a file whose rows have only times of day. */
export function dayOfFile({ file, options }: Reading): number {
  const day = parseStamp(/\d{4}-\d\d-\d\d/.exec(file.baseName)?.[0] ?? options.date ?? "", "ymd")?.day;
  if (day !== undefined) return day;
  throw unclearImport(
    file.name,
    "its rows have times but no date, and nor has its name. Give the day with --date, such as --date 2025-03-14.",
  );
}

/** What can be known only from all the rows. */
class Shape {
  allMidnight = true;
  /** As in "from 1 March to 2 March" beside "from 2 March to 3 March". */
  #endsAreStarts = false;
  #someEndOnTheirStart = false;
  #allOneDayApart = true;
  #previous: { start: string | undefined; end: string | undefined } | undefined;

  constructor(private readonly layout: Layout) {}

  /** Whether the day that ends a span of dates is one of them. */
  includes(end: Stamp): boolean {
    return this.#someEndOnTheirStart || (end.timeMs === undefined && !this.#endsAreStarts && !this.#allOneDayApart);
  }

  see(row: Row): void {
    if (!this.allMidnight) return;
    const { start, end } = this.layout;
    const stampIn = (column: number | undefined): Stamp | undefined =>
      column === undefined ? undefined : (parseStamp(row[column] ?? "", "dmy") ?? parseStamp(row[column] ?? "", "mdy"));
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
  /** The clock times of the hour that autumn repeats, once they have been met. */
  readonly #repeated = new Set<string>();
  readonly #headerOffsetMs: number | undefined;

  constructor(
    private readonly reading: Reading,
    private readonly layout: Layout,
    private readonly spelling: Spelling,
    private readonly shape: Shape,
    private readonly fileDay: number | undefined,
    { header }: Sheet,
  ) {
    const { date, clock } = layout.start;
    this.#headerOffsetMs = /(\b|_)(utc|gmt)\b(?!\s*[-+−])/i.test(header[clock ?? date ?? 0] ?? "") ? 0 : undefined;
  }

  add(row: Row, line: number, partOf: (row: Row) => Part): void {
    const { layout } = this;
    const steps = this.spelling.count(row, line);
    const start = steps === undefined ? undefined : this.#moment(row, layout.start, this.fileDay, line);
    if (steps === undefined || start === undefined) return;
    const part = partOf(row);
    if (filled(row[layout.end.date ?? -1]) || filled(row[layout.end.clock ?? -1])) {
      const end = this.#moment(row, layout.end, start.day, line);
      if (end) this.#addSpan(part, start, end, steps);
    } else if (this.#isDate(start)) part.addDay(start.day, steps);
    else part.addSample(this.#startOf(part, start), steps, start.timeMs);
  }

  /** Programs like to add 00:00 to a date, and a spreadsheet may drop it from the start of an interval. */
  #isDate({ timeMs }: Stamp): boolean {
    if (this.shape.allMidnight) return !timeMs;
    return timeMs === undefined && (this.layout.start.clock !== undefined || this.layout.end.date === undefined);
  }

  #addSpan(part: Part, start: Dated, end: Dated, steps: number): void {
    let endDay = end.day;
    if (start.offsetMs === undefined && this.#isDate(start) && this.#isDate(end)) {
      if (this.shape.includes(end) || this.layout.end.date === undefined) endDay++;
      if (endDay === start.day + 1) {
        part.addDay(start.day, steps);
        return;
      }
    }
    const from = this.#startOf(part, start);
    const endOn = (day: number): number => {
      const instants = this.#instants(part, { ...end, day });
      return instants.find((ms) => ms > from) ?? (instants.at(-1) as number);
    };
    const to = endOn(endDay);
    const passesMidnight = this.layout.end.date === undefined && to < from;
    part.addInterval(from, passesMidnight ? endOn(endDay + 1) : to, steps, this.fileDay);
  }

  #moment(row: Row, { date, clock }: Moment, otherDay: number | undefined, line: number): Dated | undefined {
    const hasClock = clock !== undefined && (date === undefined || filled(row[clock]));
    const dated = date === undefined ? undefined : this.spelling.stamp(row, date, line);
    if (date !== undefined && dated === undefined) return undefined;
    const timed = hasClock ? this.spelling.stamp(row, clock, line) : dated;
    const day = date === undefined ? otherDay : dated?.day;
    if (timed && day === undefined) this.reading.bad(`line ${line} has a time but no date`);
    return timed && day !== undefined ? { ...timed, day } : undefined;
  }

  #startOf(part: Part, stamp: Dated): number {
    const [first, second] = this.#instants(part, stamp);
    if (second === undefined) return first;
    const id = `${part.id} ${first}`;
    if (this.#repeated.has(id)) return second;
    this.#repeated.add(id);
    return first;
  }

  #instants(part: Part, { day, timeMs = 0, offsetMs = this.#headerOffsetMs }: Dated): [number] | [number, number] {
    const clockMs = day * DAY_MS + timeMs;
    if (offsetMs !== undefined) return [clockMs - offsetMs];
    part.source.dependsOnZone = true;
    part.hasLocalTimes = true;
    return this.reading.clock.instantsOf(clockMs);
  }
}

/** `partOf` says where each row goes. */
export async function readStepRows(
  reading: Reading,
  sheet: Sheet,
  layout: Layout,
  partOf: (row: Row) => Part,
): Promise<void> {
  const { steps, start, end, kind, hasTimes } = layout;
  const columns = { time: start.date ?? (start.clock as number), steps };
  const fileDay = start.date === undefined ? dayOfFile(reading) : undefined;
  const shape = new Shape(layout);
  const dates = end.date === undefined ? [] : [end.date];
  const spelling = await spellingOf(reading, sheet, { ...columns, dates, byDay: !hasTimes }, (row) => shape.see(row));
  const rows = new StepRows(reading, layout, spelling, shape, fileDay, sheet);
  await eachRow(reading, sheet, columns, (row, line) => {
    if (kind === undefined || /steps?([ _]?count)?\s*$/i.test(row[kind] ?? "")) rows.add(row, line, partOf);
  });
}
