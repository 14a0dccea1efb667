// The first release stored no checksums. Its rows are checked against their formats instead, which finds most damage.
// These schemas describe what that release wrote, so they never need to change.

import * as z from "zod";
import { zone } from "../../sync/internal.js";

const number = z.number();
const count = { steps: number, gap: z.boolean() };
const baseline = { steps: number, atMs: number };
const deviceBoot = z.object({ id: number, uptimeMs: number, wrapsAtMs: number }).optional();
const replacement = z
  .object({ key: z.string(), start: number, end: number, steps: number, untilMs: number })
  .optional();

const readingSchema = z.union([
  z.object({ kind: z.literal("heard") }),
  z.object({ kind: z.literal("total"), ...count, zone }),
  z.object({ kind: z.literal("counter"), ...count, wrapsAt: number, boot: deviceBoot }),
  z.object({ kind: z.literal("walk"), steps: number, firstUptimeMs: number, lastUptimeMs: number }),
  z.object({ kind: z.literal("clock"), zone, stage: z.enum(["setting", "set"]) }),
  z.object({ kind: z.literal("clock"), zone, stage: z.literal("read"), shownMs: number }),
  z.object({
    kind: z.literal("buckets"),
    buckets: z.array(z.object({ key: z.string(), clockMs: number, lengthMs: number, steps: number })),
    daysKept: number,
    zone,
    followsZone: z.boolean(),
  }),
]);

const stateSchema = z.strictObject({
  clock: z.object({ offsetMs: number, errorMs: number, wasRight: z.boolean() }).optional(),
  total: z.object({ ...baseline, date: number, opening: replacement, doubt: replacement }).optional(),
  counter: z.object({ ...baseline, boot: deviceBoot, suspect: z.object(baseline).optional() }).optional(),
  lastWalk: z.object({ boot: number, lastUptimeMs: number, endMs: number }).optional(),
});

function fits(schema: z.ZodType, json: string): boolean {
  try {
    return schema.safeParse(JSON.parse(json)).success;
  } catch {
    return false;
  }
}

export function isReleasedReading(json: string): boolean {
  return fits(readingSchema, json);
}

export function isReleasedState(json: string): boolean {
  return fits(stateSchema, json);
}

/** False for a value that cannot be written as a time. */
export function isTime(ms: unknown): boolean {
  return typeof ms === "number" && !Number.isNaN(new Date(ms).getTime());
}
