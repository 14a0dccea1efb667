// A reader may be anyone's code. A bad reading must not reach the journal, where it would block all that follow.

import * as z from "zod";
import { StepwireError } from "../../common/index.js";
import type { Reading } from "../../devices/wearables/index.js";
import { DAY_MS, LIMITS, label, MINUTE_MS } from "../../sync/internal.js";

/** Leaves room for the agent to number a key that the device has used before. */
const KEY_LENGTH_MAX = 64;
/** A clock may show nonsense, such as the year 65535. */
const CLOCK_MS_MAX = 8e15;
const DAYS_MAX = 36_600;
/** About thirty years. */
const UPTIME_MS_MAX = 1e12;
const ADVICE = "Check the reader's code against docs/readers.md.";

const time = z.number().min(Date.parse("0000-01-01")).max(Date.parse("9999-12-31")).transform(Math.round);
const offset = z
  .number()
  .refine((minutes) => Math.abs(minutes) * MINUTE_MS <= 2 * DAY_MS, "must be a UTC offset in minutes")
  .optional();
/** A count that no one could have walked passes here, and is set aside later. */
const steps = z.number().refine(Number.isInteger, "must be a whole number");
const days = z.int().min(0).max(DAYS_MAX).optional();
const count = { steps, gap: z.boolean().optional() };
const error = z.instanceof(StepwireError);

const bucket = z.object({
  clockMs: time,
  lengthMs: z.number().min(1).max(LIMITS.intervalMs).transform(Math.round),
  utcOffsetMinutes: offset,
  steps,
  key: label.max(KEY_LENGTH_MAX).optional(),
});
const boot = z.object({ id: z.number(), uptimeMs: z.number(), wrapsAtMs: z.number(), resets: z.number().optional() });

const schema: z.ZodType<Reading> = z.discriminatedUnion("kind", [
  z.object({
    kind: z.literal("buckets"),
    buckets: z.array(bucket),
    cursorMs: time.optional(),
    daysAgo: days,
    daysKept: days,
  }),
  z.object({ kind: z.literal("total"), ...count, pastTotals: z.tuple([steps, steps]).optional() }),
  z.object({ kind: z.literal("counter"), ...count, wrapsAt: z.number().positive(), boot: boot.optional() }),
  z.object({
    kind: z.literal("workout"),
    ...count,
    seconds: z.number().min(0).optional(),
    isMoving: z.boolean().optional(),
  }),
  z.object({ kind: z.literal("steps"), uptimesMs: z.array(z.number().min(-UPTIME_MS_MAX).max(UPTIME_MS_MAX)) }),
  z.object({
    kind: z.literal("clock"),
    clockMs: z.number().min(-CLOCK_MS_MAX).max(CLOCK_MS_MAX),
    utcOffsetMinutes: offset,
  }),
  z.object({ kind: z.literal("battery"), percent: z.number().or(z.nan()).optional() }),
  z.object({ kind: z.literal("progress"), fraction: z.number().min(0).max(1) }),
  z.object({ kind: z.literal("problem"), error }),
  z.object({ kind: z.literal("done"), days, error: error.optional() }),
]);

function checkReading(reading: unknown): Reading {
  const { data, error } = schema.safeParse(reading);
  if (data) return data;
  const [issue] = error?.issues ?? [];
  const problem = `${issue?.path.join(".") || "the reading"}: ${issue?.message}`;
  throw new StepwireError("BAD_VALUE", `Its reader gave a reading that cannot be stored (${problem}). ${ADVICE}`);
}

/** `readings` is what a reader's `read` has returned. */
export async function* checkedReadings(readings: unknown, mayBeEmpty: boolean): AsyncGenerator<Reading> {
  if (![Symbol.asyncIterator, Symbol.iterator].some((symbol) => symbol in Object(readings))) {
    // An async function has returned a promise. If nothing handled its rejection, the process would end.
    Promise.resolve(readings).catch(() => {});
    const message = 'Its reader\'s "read" did not return an async iterable. Write it as "async *read(visit)".';
    throw new StepwireError("BAD_VALUE", message);
  }
  let isEmpty = true;
  for await (const reading of readings as AsyncIterable<unknown>) {
    isEmpty = false;
    yield checkReading(reading);
  }
  if (isEmpty && !mayBeEmpty) {
    const advice = 'If the device has no steps yet, the reader must yield { kind: "done" }.';
    throw new StepwireError("BAD_VALUE", `Its reader ended without yielding a reading. ${advice}`);
  }
}
