// Dates and times as programs, spreadsheets and people write them. A cell is split into a time, which is found at its
// end, and a date before that. Names of months and weekdays come from Intl. Temporal would read only ISO 8601.

import { plainLetters, wordRestorer } from "./unknown-characters.js";

export const DATE_ORDERS = ["dmy", "mdy", "ymd"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

/** A date and time as written. Any of the three parts may be missing. */
export interface Timestamp {
  /** Days since 1970. */
  readonly day: number | undefined;
  /** Since midnight. */
  readonly timeMs: number | undefined;
  readonly offsetMs: number | undefined;
}

type Groups = readonly (string | undefined)[];

export const DAY_MS = 86_400_000;
const CELL_CHARACTERS_MAX = 100;
const LANGUAGES = "en de fr es it pt nl sv da nb fi pl cs hu ro tr ru uk el id".split(" ");
const OFFSET = String.raw`(?:\s*(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?)`;
const ISO = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d):(\d\d)(\.\d+)?(?: ?(Z)| ?([-+])(\d\d):?(\d\d))?)?$/;
const COMPACT = new RegExp(String.raw`^(\d{4})(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)(\.\d+)?${OFFSET})?$`);
/** Groups 1 to 4 are hours, minutes, seconds and their fraction. Group 5 is the fraction in a time such as 02:30.5. */
const CLOCK = String.raw`(?<!\d)(\d+)(?::(\d\d|\d(?=:))(?::(\d\d)([.,:]\d+)?|([.,]\d+))?|(?=\s*[ap]\.? ?m))`;
/** Group 6 is the a or p of "am" and "pm", groups 7 to 10 are the offset, and group 11 is a year after the time. */
const TIME = new RegExp(
  String.raw`${CLOCK}(?:\s*([ap])\.? ?m\b\.?)?(?: ?(?:uhr|h)\b)?${OFFSET}(?:\s*(?:\(.*\)|\[.*\]))?(?:$|\s+(\d{4})$)`,
  "i",
);
const YEAR_FIRST = /^\s*(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T ]/;
const FILLERS = /^(st|nd|rd|th|of|at|on|de|del|den|der|um|le|er|a|г|года|р|r|kl|om|年|月|日|년|월|일)$/;
const SPREADSHEET_EPOCH_DAY = Date.UTC(1899, 11, 30) / DAY_MS;

interface CalendarNames {
  readonly months: ReadonlyMap<string, number>;
  readonly weekdays: ReadonlySet<string>;
  restore(text: string): string;
}

let calendarNames: CalendarNames | undefined;

/** This is slow, so it runs only when needed. If two languages share a short name, the earlier language keeps it. */
function loadCalendarNames(): CalendarNames {
  const months = new Map(Object.entries({ sep: 9, sept: 9, mrz: 3 }));
  const weekdays = new Set(["tues", "thur", "thurs"]);
  const spellings: string[] = [];
  for (const language of LANGUAGES) {
    for (const style of ["long", "short"] as const) {
      const options = { month: style, day: "numeric", weekday: style, timeZone: "UTC" } as const;
      const format = new Intl.DateTimeFormat(language, options);
      for (let month = 0; month < 12; month++) {
        // The first days of the months fall on every day of the week.
        for (const { type, value } of format.formatToParts(Date.UTC(2025, month))) {
          const word = plainLetters(value).replaceAll(".", "");
          if (type === "weekday") for (const piece of word.split("-")) weekdays.add(piece);
          if (type === "month" && !months.has(word)) months.set(word, month + 1);
          if (type !== "literal") spellings.push(...value.toLowerCase().split(/[-.]/));
        }
      }
    }
  }
  // With its middle letter unknown, the Hungarian "jún" looks the same as the Austrian "Jän".
  return { months, weekdays, restore: wordRestorer(["mär", ...spellings.filter((word) => word !== "jún")]) };
}

/** Returns undefined if there is no such date. */
function dayOf(yearText: string | undefined, month: number, date: number): number | undefined {
  if (yearText?.length !== 2 && yearText?.length !== 4) return undefined;
  const written = Number(yearText);
  const year = yearText.length === 4 ? written : written + (written < 70 ? 2000 : 1900);
  const ms = Date.UTC(year, month - 1, date);
  const exists = year >= 1000 && month >= 1 && month <= 12 && date >= 1 && ms < Date.UTC(year, month);
  return exists ? ms / DAY_MS : undefined;
}

/** Reads three numbers, or two numbers and a month's name. */
function parseDate(text: string, order: DateOrder): number | undefined {
  const numbers: string[] = text.match(/\d+/g) ?? [];
  let month: number | undefined;
  // The words are read from the end, because an earlier "mar" may mean Tuesday, as in Spanish.
  for (const word of (text.match(/\p{L}+/gu) ?? []).filter((word) => !FILLERS.test(word)).reverse()) {
    calendarNames ??= loadCalendarNames();
    const { months, weekdays } = calendarNames;
    if (month === undefined && numbers.length === 2 && months.has(word)) month = months.get(word);
    else if (!weekdays.has(word)) return undefined;
  }
  if (numbers.length !== (month === undefined ? 3 : 2) || /[^\p{L}\d\s,./'()-]/u.test(text)) return undefined;
  const [a = "", b = "", c = ""] = numbers;
  if (month !== undefined) {
    const isYearFirst = a.length === 4 || (order === "ymd" && b.length < 4);
    return isYearFirst ? dayOf(a, month, Number(b)) : dayOf(b, month, Number(a));
  }
  if (a.length === 4 || order === "ymd") return dayOf(a, Number(b), Number(c));
  return order === "dmy" ? dayOf(c, Number(b), Number(a)) : dayOf(c, Number(a), Number(b));
}

/** `half` is the a or p of "am" and "pm". */
function clockMs([hours, minutes = "0", seconds = "0", fraction = "."]: Groups, half?: string): number {
  const hour = half === undefined ? Number(hours) : (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0);
  return ((hour * 60 + Number(minutes)) * 60 + Number(`${seconds}.${fraction.slice(1)}`)) * 1000;
}

function offsetMsOf([utc, sign, hours, minutes = "0"]: Groups): number | undefined {
  if (sign === undefined) return utc === undefined ? undefined : 0;
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
}

/** Returns undefined if no clock shows such a time. */
function timestampOf(day: number | undefined, clock: Groups, offset: Groups, half?: string): Timestamp | undefined {
  const [hours, minutes, seconds] = clock;
  if (hours === undefined) return { day, timeMs: undefined, offsetMs: undefined };
  const timeMs = Math.round(clockMs(clock, half));
  if (timeMs > DAY_MS || Number(minutes) > 59 || Number(seconds) > 60 || Number(offset[2]) > 23) return undefined;
  return half !== undefined && Number(hours) > 12 ? undefined : { day, timeMs, offsetMs: offsetMsOf(offset) };
}

/** Reads a spreadsheet's count of days, or seconds, milliseconds, microseconds or nanoseconds since 1970. */
function parseCount(text: string): Timestamp | undefined {
  const count = Number(text.replace(",", "."));
  if (count >= 30_000 && count < 80_000) {
    const timeMs = Math.round((count % 1) * 86_400) * 1000;
    return { day: Math.floor(count) + SPREADSHEET_EPOCH_DAY, timeMs: timeMs || undefined, offsetMs: undefined };
  }
  const ms = [count * 1000, count, count / 1e3, count / 1e6].map(Math.round).find((ms) => ms > 6e11 && ms < 5e12);
  return ms === undefined ? undefined : { day: Math.floor(ms / DAY_MS), timeMs: ms % DAY_MS, offsetMs: 0 };
}

export const isBareNumber = (cell: string): boolean => /^\s*\d+([.,]\d+)?\s*$/.test(cell);

/** An unknown character that is not part of a known name is treated as a no-break space. */
function plainDateText(cell: string): string {
  if (cell.includes("\ufffd")) calendarNames ??= loadCalendarNames();
  return plainLetters(calendarNames?.restore(cell).replaceAll("\ufffd", " ") ?? cell)
    .replace(/[‐‑–−]/g, "-")
    .replace(/\b(\d\d?) ?h ?(\d\d)\b/, "$1:$2")
    .replace(/^[\s'\ufeff]+|\s+$|[\u200e\u200f]/g, "");
}

/** `order` matters only if the month is a number and the date does not begin with a year of four digits. */
export function parseTimestamp(cell: string, order: DateOrder): Timestamp | undefined {
  if (cell.length > CELL_CHARACTERS_MAX) return undefined;
  const iso = ISO.exec(cell);
  const text = iso ? cell : plainDateText(cell);
  const fixed = iso ?? COMPACT.exec(text);
  const fixedDay = fixed ? dayOf(fixed[1], Number(fixed[2]), Number(fixed[3])) : undefined;
  if (fixed && fixedDay !== undefined) return timestampOf(fixedDay, fixed.slice(4, 8), fixed.slice(8));
  if (isBareNumber(text)) return parseCount(text);

  const time = TIME.exec(text);
  if (time && (time[5] !== undefined || /[^\s,t]/.test(text.charAt(time.index - 1)))) return undefined;
  const dateText = time ? `${text.slice(0, time.index).replace(/([\s,]+|t)$/, "")} ${time[11] ?? ""}`.trim() : text;
  const day = dateText === "" ? undefined : parseDate(dateText, order);
  if (day === undefined && (dateText !== "" || time === null)) return undefined;
  return timestampOf(day, time?.slice(1, 5) ?? [], time?.slice(7) ?? [], time?.[6]);
}

/** For a first look at a cell, before the order of the file's dates is known. */
export function parseInAnyOrder(cell: string): Timestamp | undefined {
  return parseTimestamp(cell, "dmy") ?? parseTimestamp(cell, "mdy") ?? parseTimestamp(cell, "ymd");
}

/**
 * Reads the time of a sensor's sample, which may count from the start of a recording. So fractions of a millisecond
 * are kept, hours may pass 24, and 02:30 alone is minutes and seconds. A date is used only if its year comes first.
 */
export function parseSampleTime(cell: string): Timestamp | undefined {
  const iso = ISO.exec(cell);
  const date = iso ?? YEAR_FIRST.exec(cell);
  const day = date ? Date.UTC(Number(date[1]), Number(date[2]) - 1, Number(date[3])) / DAY_MS : undefined;
  // The commonest form needs no search for the time.
  if (iso?.[4]) return { day, timeMs: clockMs(iso.slice(4, 8)), offsetMs: offsetMsOf(iso.slice(8)) };
  if (cell.length > CELL_CHARACTERS_MAX) return undefined;
  const time = TIME.exec(cell.includes("\ufffd") ? plainDateText(cell) : cell);
  if (time === null) return undefined;
  const [, first, second, third, fraction, shortFraction, half] = time;
  const lacksHours = third === undefined && half === undefined && !/\d/.test(cell.slice(0, time.index));
  const clock = lacksHours || shortFraction ? ["0", first, second, shortFraction] : [first, second, third, fraction];
  return { day, timeMs: clockMs(clock, half), offsetMs: offsetMsOf(time.slice(7)) };
}

/** Returns NaN unless the timestamp has a date, a time and an offset. `offsetMs` stands in for a missing offset. */
export function instantOf(stamp: Timestamp | undefined, offsetMs = Number.NaN): number {
  return (stamp?.day ?? Number.NaN) * DAY_MS + (stamp?.timeMs ?? Number.NaN) - (stamp?.offsetMs ?? offsetMs);
}
