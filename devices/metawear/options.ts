// Checks of what a caller gives. A board wraps or ignores a bad value without a word, so none may reach it.

import { listed, quote, requireSignal, StepwireError, suggest } from "../../common/index.js";

export function invalid(message: string, field?: string): StepwireError {
  return new StepwireError("INVALID_ARGUMENT", message, { field });
}

/** The value's place in the list, which is usually its code on the wire. */
export function placeOf<T>(name: string, value: T, allowed: readonly T[]): number {
  const place = allowed.indexOf(value);
  if (place >= 0) return place;
  throw invalid(`${name} must be one of ${listed(allowed.map(quote))}, not ${quote(value)}.`, name);
}

export function within(name: string, value: number, least: number, most: number): number {
  if (typeof value === "number" && value >= least && value <= most) return value;
  throw invalid(`${name} must be a number from ${least} to ${most}, not ${quote(value)}.`, name);
}

export function wholeWithin(name: string, value: number, least: number, most: number): number {
  if (Number.isInteger(within(name, value, least, most))) return value;
  throw invalid(`${name} must be a whole number, not ${value}.`, name);
}

export function requireObject(what: string, options: unknown): void {
  if (typeof options === "object" && options !== null) return;
  throw invalid(`The options of ${what} must be an object, not ${quote(options)}.`);
}

/** A misspelt option would otherwise leave a recording with the default. */
export function requireKnown(what: string, options: object, known: readonly string[]): void {
  requireObject(what, options);
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined || known.includes(key)) continue;
    throw invalid(`${what} has no option ${quote(key)}. ${suggest(key, known)}`, key);
  }
}

export interface Cancellable {
  readonly signal?: AbortSignal | undefined;
}

/** For a call that has no other option. */
export function abortSignalOf(what: string, options: Cancellable): AbortSignal | undefined {
  requireKnown(what, options, ["signal"]);
  requireSignal(options.signal);
  return options.signal;
}
