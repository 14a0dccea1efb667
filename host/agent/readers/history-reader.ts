// A device with a history: read whole replies, newest day first, and let it go again.

import { counted, StepwireError } from "../../../common/index.js";
import type { Device } from "../../../devices/index.js";
import { type Bucket, bucketsOf } from "../../../devices/internal.js";
import type { BucketMapping, ReceivedFrame } from "../../../language/index.js";
import { HOUR_MS } from "../../../sync/internal.js";
import type { DescribedDevice } from "../devices.js";
import { problemEvent } from "../events.js";
import { Reader, type ReaderParts, type Visit } from "./reader.js";

const ATTEMPTS = 3;
const VISITS_UNTIL_UNREADABLE = 8;
/** In between, only today and yesterday are asked for. */
const ALL_DAYS_EVERY_MS = 6 * HOUR_MS;
const DAYS_KEPT_IF_UNSTATED = 30;
const BLOCKS_MAX = 10_000;

/** The device is there, but this reply is of no use. Any other failure ends the visit. */
const BAD_REPLIES = [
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
  return error instanceof StepwireError && BAD_REPLIES.includes(error.code);
}

export class HistoryReader extends Reader {
  private allDaysReadAtMs = Number.NEGATIVE_INFINITY;
  /** Each day's last reply to have been stored, so that months offline do not store it over and over. */
  private readonly stored = new Map<number, string>();
  /** For each day, how many visits in a row have not been able to read it. */
  private readonly failedVisits = new Map<number, number>();
  private flaw: StepwireError | undefined;

  constructor(
    setup: DescribedDevice,
    private readonly mapping: BucketMapping,
    parts: ReaderParts,
  ) {
    super(setup, parts);
  }

  protected async read(device: Device, { signal, onRead }: Visit): Promise<void> {
    const { clock, report } = this.parts;
    const allDays = clock.uptimeMs() - this.allDaysReadAtMs >= ALL_DAYS_EVERY_MS;
    const dayCount = 1 + Math.min(this.mapping.days?.max ?? 0, allDays ? Number.POSITIVE_INFINITY : 1);
    // Asked first, so that no wait for the network comes between reading the history and setting the clock.
    const clockIsDue = allDays && (await this.clockIsDue(signal));
    const stepsByKey = new Map<string, number>();
    const failures = new Map<number, StepwireError>();
    // If midnight comes in the middle, this order reads a day twice. The other would skip one.
    for (let daysAgo = 0; daysAgo < dayCount; daysAgo++) {
      try {
        for (const { key, steps } of await this.readDay(device, daysAgo, signal)) stepsByKey.set(key, steps);
        this.failedVisits.delete(daysAgo);
      } catch (error) {
        if (!isBadReply(error)) throw error;
        failures.set(daysAgo, error);
        this.failedVisits.set(daysAgo, (this.failedVisits.get(daysAgo) ?? 0) + 1);
      }
    }
    const failure = [...failures].find(([daysAgo]) => !this.isUnreadable(daysAgo))?.[1];
    if (clockIsDue && failure === undefined) await this.setClock(device, signal);
    await this.noteHeard(device, signal);
    if (failure) throw failure;
    const steps = [...stepsByKey.values()].reduce((sum, count) => sum + count, 0);
    const extent = this.mapping.days ? `${counted(dayCount - failures.size, "day")} of history` : "its history";
    report({ type: "read", source: this.source, steps, message: `Read ${extent}: ${counted(steps, "step")}.` });
    if (allDays) this.allDaysReadAtMs = clock.uptimeMs();
    if (allDays || failures.size > 0) [this.flaw] = failures.values();
    onRead(this.flaw);
  }

  /** Such a day is still asked for with the others, but no longer wakes the device every few minutes or holds up its clock. */
  private isUnreadable(daysAgo: number): boolean {
    return daysAgo > 0 && (this.failedVisits.get(daysAgo) ?? 0) >= VISITS_UNTIL_UNREADABLE;
  }

  private async readDay(device: Device, daysAgo: number, signal: AbortSignal): Promise<Bucket[]> {
    const { hooks } = this.setup;
    const blocks: Bucket[][] = [];
    while (blocks.length < BLOCKS_MAX) {
      const { frames, buckets } = await this.wholeReply(device, daysAgo, signal);
      this.store(buckets, daysAgo);
      blocks.push(buckets);
      const again =
        hooks?.acknowledge && (await device.exclusive(async (turn) => hooks.acknowledge?.(turn, frames), { signal }));
      if (again !== true) return blocks.flat();
    }
    throw new StepwireError(
      "LIMIT_EXCEEDED",
      `The acknowledge hook asked for more than ${counted(BLOCKS_MAX, "block")}. Is the device erasing them?`,
    );
  }

  private async wholeReply(
    device: Device,
    daysAgo: number,
    signal: AbortSignal,
  ): Promise<{ frames: readonly ReceivedFrame[]; buckets: Bucket[] }> {
    const { command, days } = this.mapping;
    for (let attempt = 1; ; attempt++) {
      try {
        const { frames } = await device.send(command, days ? { [days.argument]: daysAgo } : {}, { signal });
        return { frames, buckets: bucketsOf(this.mapping, frames).sort((a, b) => a.clockMs - b.clockMs) };
      } catch (error) {
        if (!isBadReply(error)) throw error;
        const what = !days ? "Its history" : (["Today", "Yesterday"][daysAgo] ?? `The day ${daysAgo} days ago`);
        const reason = error.message.replace(" Send the command again.", "");
        if (attempt === ATTEMPTS) {
          throw new StepwireError(error.code, `${what} could not be read, and none of it was stored. ${reason}`, {
            cause: error,
          });
        }
        if (this.failedVisits.has(daysAgo)) continue;
        this.parts.report(
          problemEvent(this.source, { code: error.code, message: `${what} is being read again. ${reason}` }),
        );
      }
    }
  }

  private store(all: readonly Bucket[], daysAgo: number): void {
    const buckets = all.filter(({ steps }) => steps !== 0);
    const text = JSON.stringify(buckets);
    if (buckets.length === 0 || text === this.stored.get(daysAgo)) return;
    const { days } = this.mapping;
    this.record({
      kind: "buckets",
      buckets,
      daysAgo: days && daysAgo,
      daysKept: days?.max ?? DAYS_KEPT_IF_UNSTATED,
      zone: this.parts.zone,
      followsZone: this.setup.clock === "local",
    });
    this.stored.set(daysAgo, text);
  }
}
