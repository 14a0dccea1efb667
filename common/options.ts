// Checks of the options and arguments that a caller passes.
//
// By default a check throws INVALID_ARGUMENT, with the option's name as the error's `field`. A caller that needs
// another code, field or start of the message passes its own `fail`.

import { StepwireError } from "./errors.js";
import { listed, quote, suggest } from "./wording.js";

/** Throws an error with this message. */
export type Fail = (message: string, field?: string) => never;

export function invalidArgument(message: string, field?: string): StepwireError {
  return new StepwireError("INVALID_ARGUMENT", message, { field });
}

export function failArgument(message: string, field?: string): never {
  throw invalidArgument(message, field);
}

/** For the calls whose errors have no `field`. */
export function failWithoutField(message: string): never {
  throw invalidArgument(message);
}

/** Fails with "NAME must be EXPECTED, not VALUE." */
export function failOption(name: string, expected: string, value: unknown, fail: Fail = failArgument): never {
  if (value === undefined) return fail(`${name} is missing. It must be ${expected}.`, name);
  return fail(`${name} must be ${expected}, not ${quote(value)}.`, name);
}

export function requireNumber(name: string, value: unknown, min: number, max: number, fail?: Fail): number {
  if (typeof value === "number" && value >= min && value <= max) return value;
  return failOption(name, `a number from ${min} to ${max}`, value, fail);
}

export function requireInteger(name: string, value: unknown, min: number, max: number, fail?: Fail): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) return value;
  return failOption(name, `a whole number from ${min} to ${max}`, value, fail);
}

export function requireBoolean(name: string, value: unknown, fail?: Fail): boolean {
  return typeof value === "boolean" ? value : failOption(name, "true or false", value, fail);
}

/** Returns the value's index in the list, which is often the code that a device uses for the value. */
export function requireOneOf<T>(name: string, value: T, allowed: readonly T[], fail?: Fail): number {
  const index = allowed.indexOf(value);
  return index >= 0 ? index : failOption(name, `one of ${listed(allowed.map(quote))}`, value, fail);
}

/** A longer delay overflows the platform's timer, which then fires at once. */
export const DELAY_MS_MAX = 2 ** 31 - 1;

export function requireDuration(name: string, ms: number): void {
  if (!(ms > 0 && ms <= DELAY_MS_MAX)) failOption(name, `from 1 to ${DELAY_MS_MAX} milliseconds`, ms, failWithoutField);
}

export function requireSignal(signal: AbortSignal | undefined): void {
  if (signal !== undefined && typeof signal?.addEventListener !== "function") {
    throw invalidArgument("signal must be an AbortSignal, such as an AbortController's signal.");
  }
}

/** Whether the value is an object with named keys, and so neither a list nor bytes. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value);
}

/** `owner` names the function or the thing that takes the options. */
export function requireObject(owner: string, options: unknown): void {
  if (typeof options === "object" && options !== null) return;
  throw invalidArgument(`The options of ${owner} must be an object, not ${quote(options)}.`);
}

/** Without this check, a misspelt option would silently keep its default. */
export function requireKnownKey(owner: string, key: string, known: readonly string[], fail: Fail = failArgument): void {
  if (known.includes(key)) return;
  fail(`${owner} has no option ${quote(key)}. ${known.length > 0 ? suggest(key, known) : "It takes none."}`, key);
}

/** Requires an object that has only known keys. A key whose value is undefined counts as left out. */
export function requireOptions(owner: string, options: object, known: readonly string[]): void {
  requireObject(owner, options);
  for (const [key, value] of Object.entries(options)) {
    if (value !== undefined) requireKnownKey(owner, key, known);
  }
}
