// Reads a device that keeps a history of buckets. A reply is yielded only if it is complete.

import { counted, StepwireError } from "../../../common/index.js";
import type { BucketMapping } from "../../../language/index.js";
import { isBadReply, isUnanswered, requestWhole } from "../conversation.js";
import type { Reading } from "../reader.js";
import type { FileDevice, Hooks } from "./file-device.js";
import { bucketsOf } from "./mapping.js";

/**
 * After this many failures a past day is still requested, but its failure no longer fails the visit or
 * causes an early retry.
 */
const FAILED_VISITS_MAX = 8;
/** The visits in between read only today and yesterday. */
const ALL_DAYS_EVERY_MS = 6 * 3_600_000;
const BLOCKS_MAX = 10_000;

export class History {
  private allDaysReadAtMs = Number.NEGATIVE_INFINITY;
  /** By days ago: how many visits in a row have failed to read that day. */
  private readonly failedVisits = new Map<number, number>();
  private pastDayError: StepwireError | undefined;

  constructor(private readonly hooks: Hooks) {}

  async *read(file: FileDevice, mapping: BucketMapping): AsyncGenerator<Reading, void> {
    const { visit } = file;
    const allDays = visit.uptimeMs() - this.allDaysReadAtMs >= ALL_DAYS_EVERY_MS;
    const dayCount = 1 + Math.min(mapping.days?.max ?? 0, allDays ? Number.POSITIVE_INFINITY : 1);
    const isClockDue = allDays && (await visit.isClockDue());
    const errors: StepwireError[] = [];
    let visitError: StepwireError | undefined;
    // Newest day first. If midnight comes during the visit, this reads a day twice. Oldest first would skip a day.
    for (let daysAgo = 0; daysAgo < dayCount; daysAgo++) {
      try {
        yield* this.readDay(file, mapping, daysAgo);
        this.failedVisits.delete(daysAgo);
      } catch (error) {
        if (!isBadReply(error)) throw error;
        const failedVisits = (this.failedVisits.get(daysAgo) ?? 0) + 1;
        this.failedVisits.set(daysAgo, failedVisits);
        errors.push(error);
        if (daysAgo === 0 || failedVisits < FAILED_VISITS_MAX) visitError ??= error;
      }
    }
    if (isClockDue && !visitError) await file.setClock(visit.signal);
    yield* file.readBattery(visit.signal);
    if (visitError) throw visitError;
    if (allDays) this.allDaysReadAtMs = visit.uptimeMs();
    // Only a visit that reads all days can clear this error.
    if (allDays || errors.length > 0) [this.pastDayError] = errors;
    yield { kind: "done", days: mapping.days && dayCount - errors.length, error: this.pastDayError };
  }

  /** A day is one reply, unless the `acknowledge` hook asks for more. */
  private async *readDay(file: FileDevice, mapping: BucketMapping, daysAgo: number): AsyncGenerator<Reading> {
    const { device } = file;
    const { signal } = file.visit;
    const { command, days } = mapping;
    const { hooks } = this;
    const day = days ? (["Today", "Yesterday"][daysAgo] ?? `The day ${daysAgo} days ago`) : "Its history";
    const send = () => device.send(command, days ? { [days.argument]: daysAgo } : {}, { signal });
    const request = async () => {
      // Not every link gets the pause after connecting, and a device that has not settled ignores its first request.
      const isEarly = mapping.settleMs !== undefined && device.latest(command) === undefined;
      const { frames } = await send().catch((error: unknown) => {
        if (isEarly && isUnanswered(error, device)) return send();
        throw error;
      });
      return { frames, buckets: bucketsOf(mapping, frames) };
    };
    // A day that failed on the previous visit has been reported already.
    const isQuiet = this.failedVisits.has(daysAgo);
    for (let block = 0; block < BLOCKS_MAX; block++) {
      const { frames, buckets } = yield* requestWhole(day, request, signal, isQuiet);
      yield { kind: "buckets", buckets, daysAgo: days && daysAgo, daysKept: days?.max };
      const hasMore =
        hooks.acknowledge && (await device.exclusive(async (turn) => hooks.acknowledge?.(turn, frames), { signal }));
      if (hasMore !== true) return;
    }
    throw new StepwireError(
      "LIMIT_EXCEEDED",
      `The acknowledge hook asked for more than ${counted(BLOCKS_MAX, "block")}. Is the device erasing them?`,
    );
  }
}
