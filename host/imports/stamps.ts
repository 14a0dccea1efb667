// Dates and times as programs, spreadsheets and people write them.

import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../sync/internal.js";
import type { DateOrder } from "./options.js";

/** As written: any of the three may be missing. */
export interface Stamp {
  /** Days since 1970. */
  readonly day: number | undefined;
  /** Since midnight. */
  readonly timeMs: number | undefined;
  readonly offsetMs: number | undefined;
}

const STAMP_CHARACTERS_MAX = 100;
const LANGUAGES = "en de fr es it pt nl sv da nb fi pl cs hu ro tr ru uk el id".split(" ");
const OFFSET = String.raw`(?:\s*(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?)`;
const ISO = /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d):(\d\d)(\.\d+)?(?: ?(Z)| ?([-+])(\d\d):?(\d\d))?)?$/;
const COMPACT = new RegExp(String.raw`^(\d{4})(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)(\.\d+)?${OFFSET})?$`);
const HALF = String.raw`(?:\s*([ap])\.? ?m\b\.?)`;
const TIME = new RegExp(
  String.raw`(?:^|[\s,]+|t)(\d\d?)(?::(\d\d)(?::(\d\d)([.,]\d+)?)?${HALF}?|${HALF})(?: ?(?:uhr|h)\b)?${OFFSET}(?:\s*(?:\(.*\)|\[.*\]))?(?:$|\s+(\d{4})$)`,
);
const FILLERS = /^(st|nd|rd|th|of|at|on|de|del|den|der|um|le|er|a|г|года|р|r|kl|om|年|月|日|년|월|일)$/;
const SPREADSHEET_EPOCH_DAY = Date.UTC(1899, 11, 30) / DAY_MS;

export function plainLetters(text: string): string {
  return text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .normalize("NFC")
    .toLowerCase();
}

let names: { months: Map<string, number>; weekdays: Set<string> } | undefined;

/** Made when the first word is met. An earlier language keeps a short name that two have. */
function calendarNames(): NonNullable<typeof names> {
  if (names) return names;
  names = {
    months: new Map([
      ["sep", 9],
      ["sept", 9],
      ["mrz", 3],
    ]),
    weekdays: new Set(["tues", "thur", "thurs"]),
  };
  for (const language of LANGUAGES) {
    for (const style of ["long", "short"] as const) {
      const format = new Intl.DateTimeFormat(language, {
        month: style,
        day: "numeric",
        weekday: style,
        timeZone: "UTC",
      });
      for (let month = 0; month < 12; month++) {
        // The firsts of the months fall on every day of the week.
        for (const { type, value } of format.formatToParts(Date.UTC(2025, month))) {
          const word = plainLetters(value).replaceAll(".", "");
          if (type === "weekday") for (const piece of word.split("-")) names.weekdays.add(piece);
          if (type === "month" && !names.months.has(word)) names.months.set(word, month + 1);
        }
      }
    }
  }
  return names;
}

function dayOf(yearText: string, month: number, date: number): number | undefined {
  if (yearText.length !== 2 && yearText.length !== 4) return undefined;
  const written = Number(yearText);
  const year = yearText.length === 4 ? written : written + (written < 70 ? 2000 : 1900);
  const ms = Date.UTC(year, month - 1, date);
  const exists = year >= 1000 && month >= 1 && month <= 12 && date >= 1 && ms < Date.UTC(year, month);
  return exists ? ms / DAY_MS : undefined;
}

/** Three numbers, or two and a month's name. */
function parseDate(text: string, order: DateOrder): number | undefined {
  const numbers: string[] = text.match(/\d+/g) ?? [];
  let month: number | undefined;
  // From the end, since "mar" may be a Tuesday before it is a month.
  for (const word of (text.match(/\p{L}+/gu) ?? []).filter((word) => !FILLERS.test(word)).reverse()) {
    const { months, weekdays } = calendarNames();
    if (month === undefined && numbers.length === 2 && months.has(word)) month = months.get(word);
    else if (!weekdays.has(word)) return undefined;
  }
  if (numbers.length !== (month === undefined ? 3 : 2) || /[^\p{L}\d\s,./'()-]/u.test(text)) return undefined;
  const [a = "", b = "", c = ""] = numbers;
  if (month !== undefined) {
    return a.length === 4 || (order === "ymd" && b.length < 4)
      ? dayOf(a, month, Number(b))
      : dayOf(b, month, Number(a));
  }
  if (a.length === 4 || order === "ymd") return dayOf(a, Number(b), Number(c));
  return order === "dmy" ? dayOf(c, Number(b), Number(a)) : dayOf(c, Number(a), Number(b));
}

type Groups = readonly (string | undefined)[];

function stampOf(
  day: number | undefined,
  [hours, minutes = "0", seconds = "0", fraction = ""]: Groups,
  offset: Groups,
): Stamp | undefined {
  if (hours === undefined) return { day, timeMs: undefined, offsetMs: undefined };
  const timeMs =
    Number(hours) * HOUR_MS +
    Number(minutes) * MINUTE_MS +
    Math.round(Number(seconds + fraction.replace(",", ".")) * 1000);
  const [utc, sign, offsetHours, offsetMinutes = "0"] = offset;
  if (timeMs > DAY_MS || Number(minutes) > 59 || Number(seconds) > 60 || Number(offsetHours) > 23) return undefined;
  if (sign === undefined) return { day, timeMs, offsetMs: utc === undefined ? undefined : 0 };
  return {
    day,
    timeMs,
    offsetMs: (sign === "-" ? -1 : 1) * (Number(offsetHours) * HOUR_MS + Number(offsetMinutes) * MINUTE_MS),
  };
}

/** A spreadsheet's count of days, or seconds, milliseconds, microseconds or nanoseconds since 1970. */
function parseCount(text: string): Stamp | undefined {
  const count = Number(text.replace(",", "."));
  if (count >= 30_000 && count < 80_000) {
    const timeMs = Math.round((count % 1) * 86_400) * 1000;
    return { day: Math.floor(count) + SPREADSHEET_EPOCH_DAY, timeMs: timeMs || undefined, offsetMs: undefined };
  }
  const ms = [count * 1000, count, count / 1e3, count / 1e6].map(Math.round).find((ms) => ms > 6e11 && ms < 5e12);
  return ms === undefined ? undefined : { day: Math.floor(ms / DAY_MS), timeMs: ms % DAY_MS, offsetMs: 0 };
}

export const isBareNumber = (cell: string): boolean => /^\s*\d+([.,]\d+)?\s*$/.test(cell);

/** `order` matters only where the month is a number and the year does not come first, in four digits. */
export function parseStamp(cell: string, order: DateOrder): Stamp | undefined {
  if (cell.length > STAMP_CHARACTERS_MAX) return undefined;
  let fixed = ISO.exec(cell);
  const text = fixed
    ? cell
    : plainLetters(cell)
        .replace(/[‐‑–−]/g, "-")
        .replace(/\b(\d\d?) ?h ?(\d\d)\b/, "$1:$2")
        .replace(/^[\s'\ufeff]+|\s+$|[\u200e\u200f]/g, "");
  fixed ??= COMPACT.exec(text);
  const fixedDay = fixed ? dayOf(fixed[1] as string, Number(fixed[2]), Number(fixed[3])) : undefined;
  if (fixed && fixedDay !== undefined) return stampOf(fixedDay, fixed.slice(4, 8), fixed.slice(8));
  if (isBareNumber(text)) return parseCount(text);

  const time = TIME.exec(text);
  const dateText = time ? `${text.slice(0, time.index)} ${time[11] ?? ""}`.trim() : text;
  const day = dateText === "" ? undefined : parseDate(dateText, order);
  if (day === undefined && (dateText !== "" || time === null)) return undefined;
  const [, hours, minutes, seconds, fraction, half = time?.[6]] = time ?? [];
  if (half !== undefined && Number(hours) > 12) return undefined;
  const hours24 = half === undefined ? hours : String((Number(hours) % 12) + (half === "p" ? 12 : 0));
  return stampOf(day, [hours24, minutes, seconds, fraction], time?.slice(7) ?? []);
}

/** NaN unless it has a date, a time and an offset, written or else `offsetMs`. */
export function instantOf(stamp: Stamp | undefined, offsetMs = Number.NaN): number {
  return (stamp?.day ?? Number.NaN) * DAY_MS + (stamp?.timeMs ?? Number.NaN) - (stamp?.offsetMs ?? offsetMs);
}
