// Turns a command's frames into readings, as the step mapping in the protocol file says.

import { StepwireError } from "../../../common/index.js";
import type { BucketMapping, ReceivedFrame, StepMapping, Values } from "../../../language/index.js";
import type { Bucket } from "../reader.js";

const MINUTE_MS = 60_000;

export type KeyedBucket = Bucket & { readonly key: string };

/** The device's own date and time, which does not depend on any zone. */
export function keyOf(clockMs: number): string {
  return new Date(clockMs).toISOString().replace(/(:00)?\.000Z$/, "");
}

/** A running total, or a counter that wraps. */
export interface Count {
  readonly timeMs: number;
  readonly steps: number;
}

/** In g. */
export interface Acceleration {
  readonly timeMs: number;
  readonly x: number;
  readonly y: number;
  readonly z: number;
}

interface Row {
  readonly values: Values;
  readonly timeMs: number;
  /** The row's position among the records of its frame, and the number of those records. */
  readonly index: number;
  readonly count: number;
}

function rowsOf({ frame: name, records }: StepMapping, frames: readonly ReceivedFrame[]): Row[] {
  return frames.flatMap(({ frame, values, timeMs }) => {
    if (frame !== name) return [];
    const items = records === undefined ? [{}] : ((values[records] ?? []) as Values[]);
    return items.map((item, index) => ({ values: { ...values, ...item }, timeMs, index, count: items.length }));
  });
}

function clockTimeOf({ command, time }: BucketMapping, values: Values): number {
  const part = (field: string | undefined): number => (field === undefined ? 0 : Number(values[field] ?? Number.NaN));
  const [year, month, day] = [part(time.year), part(time.month), part(time.day)];
  const minutes = 60 * part(time.hour) + part(time.minute) + part(time.slot) * (time.slotMinutes ?? 0);
  const isEpoch = time.epochSeconds !== undefined;
  const date = new Date(isEpoch ? 1000 * part(time.epochSeconds) : Date.UTC(year, month - 1, day));
  const isValidDate =
    isEpoch || (date.getUTCFullYear() === year && date.getUTCMonth() === month - 1 && date.getUTCDate() === day);
  if (isValidDate && date.getUTCFullYear() < 10_000 && minutes >= 0 && minutes <= 1440) {
    return date.getTime() + minutes * MINUTE_MS;
  }
  const actual = isEpoch ? `second ${part(time.epochSeconds)}` : `${year}-${month}-${day}, minute ${minutes}`;
  const message = `${command}: a row is dated ${actual}, and there is no such time.`;
  throw new StepwireError("BAD_VALUE", message, { command, actual });
}

export function bucketsOf(mapping: BucketMapping, frames: readonly ReceivedFrame[]): KeyedBucket[] {
  const { time, minutes, stamp, consecutive, steps } = mapping;
  const lengthMs = minutes * MINUTE_MS;
  return rowsOf(mapping, frames).flatMap(({ values, index }) => {
    if (values[steps] === null) return [];
    const clockMs = clockTimeOf(mapping, values) + ((consecutive ? index : 0) - (stamp === "end" ? 1 : 0)) * lengthMs;
    const stated = time.utcOffsetMinutes === undefined ? undefined : (values[time.utcOffsetMinutes] ?? undefined);
    const utcOffsetMinutes = time.epochSeconds === undefined ? (stated as number | undefined) : 0;
    // With a stated offset, the hour that daylight saving repeats is two buckets.
    const key = keyOf(clockMs) + (stated === undefined ? "" : ` ${stated}`);
    return [{ key, clockMs, lengthMs, utcOffsetMinutes, steps: Math.round(Number(values[steps])) }];
  });
}

export function countsOf(
  mapping: StepMapping & { kind: "total" | "counter" },
  frames: readonly ReceivedFrame[],
): Count[] {
  return rowsOf(mapping, frames).flatMap(({ values, timeMs }) =>
    values[mapping.steps] === null ? [] : { timeMs, steps: Math.round(Number(values[mapping.steps])) },
  );
}

/** If a frame has several samples, the last one gets the frame's time. */
export function accelerationsOf(
  mapping: StepMapping & { kind: "acceleration" },
  frames: readonly ReceivedFrame[],
): Acceleration[] {
  return rowsOf(mapping, frames).map(({ values, timeMs, index, count }) => {
    const [x = 0, y = 0, z = 0] = mapping.axes.map((axis) => Number(values[axis] ?? Number.NaN) / mapping.unitsPerG);
    return { timeMs: timeMs - ((count - 1 - index) * 1000) / mapping.rateHz, x, y, z };
  });
}
