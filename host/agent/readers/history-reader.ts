// Reads a device that keeps a history of buckets, and then disconnects. A reply is recorded only if it is complete.

import { counted, retry, StepwireError } from "../../../common/index.js";
import type { Device } from "../../../devices/index.js";
import { type Bucket, bucketsOf } from "../../../devices/internal.js";
import { type BucketMapping, type ReceivedFrame, withoutResendAdvice } from "../../../language/index.js";
import { HOUR_MS } from "../../../sync/internal.js";
import type { AgentContext } from "../context.js";
import type { ProtocolDevice } from "../devices.js";
import { hasDamagedReading } from "../store/damage.js";
import { ProtocolReader, type Visit } from "./reader.js";

const RETRY_AT_ONCE = { retries: 2, firstPauseMs: 0, maxPauseMs: 0 };
/**
 * After this many failures a past day is still requested, but its failure no longer fails the visit or
 * causes an early retry.
 */
const FAILED_VISITS_MAX = 8;
/** The visits in between read only today and yesterday. */
const ALL_DAYS_EVERY_MS = 6 * HOUR_MS;
const DEFAULT_DAYS_KEPT = 30;
const BLOCKS_MAX = 10_000;

/** After these errors the device is still connected, and can be asked again. Any other error ends the visit. */
const BAD_REPLY_CODES = [
  "INCOMPLETE_REPLY",
  "CORRUPT_REPLY",
  "BAD_CHECKSUM",
  "BAD_VALUE",
  "OUT_OF_RANGE",
  "FRAME_TOO_SHORT",
  "WRONG_LENGTH",
  "DEVICE_ERROR",
];

function isBadReply(error: unknown): error is StepwireError {
  return error instanceof StepwireError && BAD_REPLY_CODES.includes(error.code);
}

/** One complete reply. */
type Block = { frames: readonly ReceivedFrame[]; buckets: Bucket[] };

export class HistoryReader extends ProtocolReader {
  private allDaysReadAtMs = Number.NEGATIVE_INFINITY;
  /** By days ago: the buckets last recorded, as JSON. Without this, the journal would fill with copies while offline. */
  private readonly recorded = new Map<number, { json: string; id: number }>();
  /** By days ago: how many visits in a row have failed to read that day. */
  private readonly failedVisits = new Map<number, number>();
  private pastDayError: StepwireError | undefined;

  constructor(
    setup: ProtocolDevice,
    private readonly mapping: BucketMapping,
    context: AgentContext,
  ) {
    super(setup, context);
  }

  protected async read(device: Device, { signal, onRead }: Visit): Promise<void> {
    const { clock, onEvent } = this.context;
    const allDays = clock.uptimeMs() - this.allDaysReadAtMs >= ALL_DAYS_EVERY_MS;
    const dayCount = 1 + Math.min(this.mapping.days?.max ?? 0, allDays ? Number.POSITIVE_INFINITY : 1);
    // This is decided first, so that there is no wait for the network between reading the history and setting the clock.
    const shouldSetClock = allDays && (await this.shouldSetClock(signal));
    const stepsByKey = new Map<string, number>();
    const errors: StepwireError[] = [];
    let visitError: StepwireError | undefined;
    // Newest day first. If midnight comes during the visit, this reads a day twice. Oldest first would skip a day.
    for (let daysAgo = 0; daysAgo < dayCount; daysAgo++) {
      try {
        for (const { key, steps } of await this.readDay(device, daysAgo, signal)) stepsByKey.set(key, steps);
        this.failedVisits.delete(daysAgo);
      } catch (error) {
        if (!isBadReply(error)) throw error;
        const failedVisits = (this.failedVisits.get(daysAgo) ?? 0) + 1;
        this.failedVisits.set(daysAgo, failedVisits);
        errors.push(error);
        if (daysAgo === 0 || failedVisits < FAILED_VISITS_MAX) visitError ??= error;
      }
    }
    if (shouldSetClock && !visitError) await this.setClock(device, signal);
    await this.readBattery(device, signal);
    if (visitError) throw visitError;
    const steps = [...stepsByKey.values()].reduce((sum, count) => sum + count, 0);
    const extent = this.mapping.days ? `${counted(dayCount - errors.length, "day")} of history` : "its history";
    onEvent({ type: "read", source: this.source, steps, message: `Read ${extent}: ${counted(steps, "step")}.` });
    if (allDays) this.allDaysReadAtMs = clock.uptimeMs();
    // Only a visit that reads all days can clear this error.
    if (allDays || errors.length > 0) [this.pastDayError] = errors;
    onRead(this.pastDayError);
  }

  /** A day is one block, unless the `acknowledge` hook asks for more. */
  private async readDay(device: Device, daysAgo: number, signal: AbortSignal): Promise<Bucket[]> {
    const { hooks } = this.setup;
    const blocks: Bucket[][] = [];
    while (blocks.length < BLOCKS_MAX) {
      const { frames, buckets } = await this.readBlock(device, daysAgo, signal);
      this.recordBuckets(buckets, daysAgo);
      blocks.push(buckets);
      const hasMore =
        hooks?.acknowledge && (await device.exclusive(async (turn) => hooks.acknowledge?.(turn, frames), { signal }));
      if (hasMore !== true) return blocks.flat();
    }
    throw new StepwireError(
      "LIMIT_EXCEEDED",
      `The acknowledge hook asked for more than ${counted(BLOCKS_MAX, "block")}. Is the device erasing them?`,
    );
  }

  private readBlock(device: Device, daysAgo: number, signal: AbortSignal): Promise<Block> {
    const { command, days } = this.mapping;
    const day = days ? (["Today", "Yesterday"][daysAgo] ?? `The day ${daysAgo} days ago`) : "Its history";
    const request = async (): Promise<Block> => {
      const { frames } = await device.send(command, days ? { [days.argument]: daysAgo } : {}, { signal });
      return { frames, buckets: bucketsOf(this.mapping, frames).sort((a, b) => a.clockMs - b.clockMs) };
    };
    const explain = (outcome: string, error: StepwireError): string =>
      `${day} ${outcome}. ${withoutResendAdvice(error)}`;
    const onRetry = (error: StepwireError): void => {
      // A day that failed on the previous visit has been reported already.
      if (this.failedVisits.has(daysAgo)) return;
      const message = explain("is being read again", error);
      this.context.onEvent({ type: "problem", source: this.source, code: error.code, message });
    };
    return retry(request, { ...RETRY_AT_ONCE, signal, shouldRetry: isBadReply, onRetry }).catch((cause: unknown) => {
      if (!isBadReply(cause)) throw cause;
      throw new StepwireError(cause.code, explain("could not be read, and none of it was stored", cause), { cause });
    });
  }

  private recordBuckets(all: readonly Bucket[], daysAgo: number): void {
    const buckets = all.filter(({ steps }) => steps !== 0);
    const json = JSON.stringify(buckets);
    const last = this.recorded.get(daysAgo);
    const isRecorded = json === last?.json && !hasDamagedReading(this.context, this.source, last.id);
    if (buckets.length === 0 || isRecorded) return;
    const { days } = this.mapping;
    const id = this.record({
      kind: "buckets",
      buckets,
      daysAgo: days && daysAgo,
      daysKept: days?.max ?? DEFAULT_DAYS_KEPT,
      zone: this.context.zone,
      followsZone: this.setup.clock === "local",
    });
    this.recorded.set(daysAgo, { json, id });
  }
}
