// The Worker's API. The Worker validates requests by these schemas, and the client its answers.

import { z } from "zod";
import { DAY_MS, isZone, MINUTE_MS } from "./days.js";

export const LIMITS = {
  bodyBytes: 1 << 20,
  intervalsPerUpload: 2000,
  /** With the next limit, this keeps steps × milliseconds exact in a double. */
  stepsPerInterval: 1_000_000,
  intervalMs: 32 * DAY_MS,
  aheadMs: 5 * MINUTE_MS,
  bucketsPerQuery: 4000,
} as const;

const instant = z.iso.datetime({
  offset: true,
  error: "must be an RFC 3339 time with an offset, such as 2026-03-14T09:00:00+01:00",
});
const zone = z.string().refine(isZone, "must be a time zone, such as Europe/Berlin");
/** SQLite would store a lone surrogate as another character, and so merge two names. */
const label = z
  .string()
  .regex(/^[^\p{Cc}\p{Cs}]{1,128}$/u, "must be 1 to 128 characters, none of them a control character");
const dateOrInstant = z.union(
  [z.iso.date(), instant],
  "must be a date such as 2026-03-14, or an RFC 3339 time with an offset (write + as %2B)",
);

/** At least `steps` were taken from `start` up to, but not including, `end`. */
export const intervalSchema = z.object({
  start: instant,
  end: instant,
  steps: z
    .int("must be a whole number")
    .min(0, "must not be negative")
    .max(LIMITS.stepsPerInterval, `must be at most ${LIMITS.stepsPerInterval}`),
  observedAt: instant,
  /** Intervals of a source with the same key are versions of one. By default the key is the start and the end. */
  key: label.optional(),
});

export const newUserSchema = z.object({ zone });
export const createdUserSchema = z.object({ id: z.string(), token: z.string() });

/** Each interval is judged alone, so that a bad one blocks no other. */
export const uploadSchema = z.object({
  source: label,
  intervals: z
    .array(z.unknown())
    .max(LIMITS.intervalsPerUpload, `must hold at most ${LIMITS.intervalsPerUpload} intervals`),
});
export const receiptSchema = z.object({
  accepted: z.int(),
  refused: z.array(z.object({ index: z.int(), code: z.string(), reason: z.string() })),
});

export const stepsQuerySchema = z.object({
  from: dateOrInstant,
  to: dateOrInstant,
  by: z.enum(["day", "hour"], 'must be "day" or "hour"').default("day"),
  zone: zone.optional(),
});
export const stepsSchema = z.object({
  total: z.int(),
  buckets: z.array(z.object({ start: z.string(), end: z.string(), steps: z.int() })),
});
export const todaySchema = z.object({ date: z.string(), steps: z.int() });

export const destinationSchema = z.object({
  kind: z.string(),
  /** "parked" needs a person; its backlog is kept. */
  state: z.enum(["ok", "retrying", "parked"]),
  /** UTC days that it has not yet been brought up to date on. */
  backlogDays: z.int(),
  /** Steps in the ledger that it would not take. */
  refusedSteps: z.int(),
  problem: z.string().nullable(),
});
export const accountSchema = z.object({ id: z.string(), zone: z.string(), destinations: z.array(destinationSchema) });
export const consentSchema = z.object({ url: z.url() });

/** RFC 9457, with a stable `code`. */
export const problemSchema = z.object({ title: z.string(), status: z.int(), detail: z.string(), code: z.string() });

export type Interval = z.infer<typeof intervalSchema>;
export type CreatedUser = z.infer<typeof createdUserSchema>;
export type Upload = z.infer<typeof uploadSchema>;
export type Receipt = z.infer<typeof receiptSchema>;
export type StepsQuery = z.input<typeof stepsQuerySchema>;
export type Steps = z.infer<typeof stepsSchema>;
export type Today = z.infer<typeof todaySchema>;
export type DestinationStatus = z.infer<typeof destinationSchema>;
export type AccountStatus = z.infer<typeof accountSchema>;

/** The first thing wrong, as a sentence that names the key. */
export function describeIssues({ issues }: z.ZodError, whole: string): string {
  return issues
    .slice(0, 3)
    .map(({ path, message }) => `${path.join(".") || whole}${message.startsWith("must") ? "" : ":"} ${message}.`)
    .join(" ");
}
