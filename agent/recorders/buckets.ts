// Writes batches of history to the journal, each in one transaction with its cursor.

import { counted } from "../../common/index.js";
import type { Bucket } from "../../devices/wearables/index.js";
import { type BucketBatch, keyOf } from "../../devices/wearables/internal.js";
import type { AgentContext } from "../context.js";
import type { VisitedDevice } from "../device.js";
import { SET_CLOCK_ADVICE } from "../events.js";
import { hashOf } from "../store/checksum.js";
import { hasDamagedReading } from "../store/damage.js";
import type { BucketsReading, HistoryReading } from "../store/readings.js";
import { VisitCursor } from "./cursor.js";

const DEFAULT_DAYS_KEPT = 30;
/** A day of minutes. A larger batch takes several entries, so that converting one needs little memory. */
const BUCKETS_PER_ENTRY = 1440;
const HISTORY_ENTRIES_REMEMBERED = 400;
const EMPTY_HISTORY_ADVICE = `If it has been worn, its clock may never have been set. ${SET_CLOCK_ADVICE}`;

export class BucketRecorder {
  /** By days ago: the buckets last recorded, as JSON. Without this, the journal would fill with copies while offline. */
  private readonly recorded = new Map<number, { json: string; id: number }>();
  /** The same for a history that is sent again: the journal's id for each hash of buckets, oldest first. */
  private readonly recordedHistory = new Map<string, number>();
  /** Undefined before the first visit. */
  private cursor: VisitCursor | undefined;
  /** What this visit has read. A day can come twice, so the steps of days are kept by key. */
  private read = { historySteps: 0, byKey: new Map<string, number>() };
  private longestBucketMs = 0;

  constructor(
    private readonly device: VisitedDevice,
    private readonly context: AgentContext,
    private readonly canSetClock: boolean,
  ) {}

  /** `tag` tells which device has answered. */
  startVisit(tag: string | undefined): void {
    this.cursor = new VisitCursor(this.device.source, tag, this.context);
    this.read = { historySteps: 0, byKey: new Map() };
  }

  get sinceMs(): number | undefined {
    return this.cursor?.sinceMs;
  }

  get skipToMs(): number | undefined {
    return this.cursor?.skipToMs;
  }

  /** Whether an earlier visit has stored a cursor for this device. */
  get hasCursor(): boolean {
    return this.cursor?.wasStored === true;
  }

  /** `shownMs` is the present UTC time by the device's clock. */
  noteClock(shownMs: number): void {
    this.cursor?.noteClock(shownMs);
  }

  record(batch: BucketBatch): void {
    const buckets = batch.buckets.filter(({ steps }) => steps !== 0).sort((a, b) => a.clockMs - b.clockMs);
    const isHistory = batch.cursorMs !== undefined || (batch.daysAgo === undefined && this.cursor?.isInUse);
    if (isHistory) this.recordHistory(buckets, batch);
    else this.recordDay(buckets, batch);
  }

  /** Call this when the device has been read up to the present. */
  finish(): void {
    this.cursor?.finish(this.longestBucketMs);
  }

  summary(days: number | undefined): { steps: number; message: string } {
    const steps = [...this.read.byKey.values()].reduce((sum, count) => sum + count, this.read.historySteps);
    const whole = this.hasCursor ? "its recent history" : "its history";
    const extent = days === undefined ? whole : `${counted(days, "day")} of history`;
    const hasNeverHadSteps = steps === 0 && days !== undefined && this.recorded.size === 0 && !this.hasCursor;
    const advice = hasNeverHadSteps && this.isClockLeftAlone ? ` ${EMPTY_HISTORY_ADVICE}` : "";
    return { steps, message: `Read ${extent}: ${counted(steps, "step")}.${advice}` };
  }

  private get isClockLeftAlone(): boolean {
    return this.canSetClock && (this.device.clock ?? "keep") === "keep";
  }

  private settingsOf({ daysKept = DEFAULT_DAYS_KEPT }: BucketBatch): Omit<HistoryReading, "kind" | "buckets"> {
    return { daysKept, zone: this.context.zone, followsZone: this.device.clock === "local" };
  }

  private isIntact(id: number | undefined): boolean {
    return id !== undefined && !hasDamagedReading(this.context, this.device.source, id);
  }

  private recordDay(found: readonly Bucket[], batch: BucketBatch): void {
    const buckets = found.map((bucket) => ({ ...bucket, key: bucket.key ?? keyOf(bucket.clockMs) }));
    for (const { key, steps } of buckets) this.read.byKey.set(key, steps);
    const [json, { daysAgo }] = [JSON.stringify(buckets), batch];
    const last = this.recorded.get(daysAgo ?? 0);
    if (buckets.length === 0 || (json === last?.json && this.isIntact(last.id))) return;
    const policy = { isUtc: this.device.clock === "utc", isLeftAlone: this.isClockLeftAlone };
    const reading: BucketsReading = { kind: "buckets", buckets, daysAgo, ...this.settingsOf(batch), ...policy };
    this.recorded.set(daysAgo ?? 0, { json, id: this.context.journal.add(this.device.source, reading) });
  }

  private recordHistory(buckets: readonly Bucket[], batch: BucketBatch): void {
    const { sql, journal } = this.context;
    const { recordedHistory } = this;
    const { cursorMs } = batch;
    const added = new Map<string, number>();
    sql.transaction(() => {
      for (let index = 0; index < buckets.length; index += BUCKETS_PER_ENTRY) {
        const part = buckets.slice(index, index + BUCKETS_PER_ENTRY);
        const hash = hashOf(JSON.stringify(part));
        if (this.isIntact(recordedHistory.get(hash))) continue;
        const reading: HistoryReading = { kind: "history", buckets: part, cursorMs, ...this.settingsOf(batch) };
        added.set(hash, journal.add(this.device.source, reading));
      }
      if (cursorMs !== undefined) this.cursor?.advance(cursorMs);
    });
    for (const [hash, id] of added) recordedHistory.set(hash, id);
    for (const hash of [...recordedHistory.keys()].slice(0, -HISTORY_ENTRIES_REMEMBERED)) recordedHistory.delete(hash);
    for (const { steps } of buckets) this.read.historySteps += steps;
    for (const { lengthMs } of batch.buckets) this.longestBucketMs = Math.max(this.longestBucketMs, lengthMs);
  }
}
