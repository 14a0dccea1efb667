import { type Range, type Span, spanOfDay, startOfDay } from "../../sync/internal.js";
import { invalidRequest } from "../problem.js";

export const ALL_TIME: Span = { start: 0, end: Number.MAX_SAFE_INTEGER };

const isDate = (text: string): boolean => !text.includes("T");

/** If `to` is a date, that whole day is included. If it is an instant, the span ends just before it. */
export function spanOf({ from, to }: Range, zone: string): Span {
  const start = isDate(from) ? startOfDay(from, zone) : Date.parse(from);
  const end = isDate(to) ? spanOfDay(to, zone).end : Date.parse(to);
  if (end < start || (isDate(to) && end === start)) throw invalidRequest("to must not be before from.");
  return { start, end };
}
