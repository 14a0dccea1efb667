// Writes batches of history to the journal, each in one transaction with its cursor.

import { counted } from "../../../common/index.js";
import { type BucketBatch, type KeyedBucket, keyOf } from "../../../devices/wearables/internal.js";
import type { AgentContext } from "../context.js";
import type { AgentDevice } from "../devices.js";
import { SET_CLOCK_ADVICE } from "../events.js";
import { DRIFT_MS } from "../intervals/device-clock.js";
import { type Cursor, loadCursor, saveCursor } from "../store/cursors.js";
import { hasDamagedReading } from "../store/damage.js";
import { BUILT_MS } from "../time/objections.js";

const DEFAULT_DAYS_KEPT = 30;
const EMPTY_HISTORY_ADVICE = `If it has been worn, its clock may never have been set. ${SET_CLOCK_ADVICE}`;

/**
 * Where to go on reading. If the device's clock has gone back since the cursor was stored, its newest steps have times
 * before the cursor. Reading too much is harmless, because buckets have keys.
 */
function sinceMsOf({ cursorMs, aheadMs }: Cursor, clock: { shownMs: number; aheadMs: number } | undefined) {
  // A clock that is not read may have been corrected at any time.
  const goneBackMs = (aheadMs ?? Number.NEGATIVE_INFINITY) - (clock?.aheadMs ?? 0);
  const sinceMs = goneBackMs > DRIFT_MS ? cursorMs - goneBackMs : cursorMs;
  return clock && sinceMs > clock.shownMs + DRIFT_MS ? undefined : sinceMs;
}

export class BucketRecorder {
  /** By days ago: the buckets last recorded, as JSON. Without this, the journal would fill with copies while offline. */
  private readonly recorded = new Map<number, { json: string; id: number }>();
  private tag: string | undefined;
  private cursor: Cursor | undefined;
  private clock: { shownMs: number; aheadMs: number } | undefined;
  /** The steps of this visit. Without a cursor, a day can come twice, so those buckets are kept by key. */
  private read = { afterCursor: 0, byKey: new Map<string, number>() };

  constructor(
    private readonly device: AgentDevice,
    private readonly context: AgentContext,
    private readonly canSetClock: boolean,
  ) {}

  /** `tag` tells which device has answered. Another device under the same name does not get this one's cursor. */
  startVisit(tag: string | undefined): void {
    const stored = loadCursor(this.context.sql, this.device.source);
    const isOfAnotherDevice = tag !== undefined && (stored?.tag ?? tag) !== tag;
    [this.tag, this.cursor, this.clock] = [tag, isOfAnotherDevice ? undefined : stored, undefined];
    this.read = { afterCursor: 0, byKey: new Map() };
  }

  get sinceMs(): number | undefined {
    return this.cursor && sinceMsOf(this.cursor, this.clock);
  }

  /** `shownMs` is the present UTC time by the device's clock. */
  noteClock(shownMs: number): void {
    this.clock = { shownMs, aheadMs: shownMs - this.context.trueClock.bestGuessMs() };
  }

  record(batch: BucketBatch): void {
    const { sql, trueClock } = this.context;
    const { cursorMs } = batch;
    const buckets = batch.buckets
      .filter(({ steps }) => steps !== 0)
      .map((bucket): KeyedBucket => ({ ...bucket, key: bucket.key ?? keyOf(bucket.clockMs) }))
      .sort((a, b) => a.clockMs - b.clockMs);
    if (cursorMs === undefined) {
      for (const { key, steps } of buckets) this.read.byKey.set(key, steps);
      this.addUnlessRepeated(buckets, batch);
      return;
    }
    for (const { steps } of buckets) this.read.afterCursor += steps;
    const nowMs = trueClock.bestGuessMs();
    const aheadMs = nowMs < BUILT_MS ? null : Math.round(this.clock?.aheadMs ?? Math.max(0, cursorMs - nowMs));
    sql.transaction(() => {
      if (buckets.length > 0) this.add(buckets, batch);
      saveCursor(sql, this.device.source, { cursorMs, aheadMs, tag: this.tag ?? null });
    });
  }

  summary(days: number | undefined): { steps: number; message: string } {
    const steps = [...this.read.byKey.values()].reduce((sum, count) => sum + count, this.read.afterCursor);
    const whole = this.cursor ? "its recent history" : "its history";
    const extent = days === undefined ? whole : `${counted(days, "day")} of history`;
    const hasNeverHadSteps = steps === 0 && days !== undefined && this.recorded.size === 0;
    const advice = hasNeverHadSteps && this.isClockLeftAlone ? ` ${EMPTY_HISTORY_ADVICE}` : "";
    return { steps, message: `Read ${extent}: ${counted(steps, "step")}.${advice}` };
  }

  private get isClockLeftAlone(): boolean {
    return this.canSetClock && (this.device.clock ?? "keep") === "keep";
  }

  private addUnlessRepeated(buckets: KeyedBucket[], batch: BucketBatch): void {
    const [json, daysAgo] = [JSON.stringify(buckets), batch.daysAgo ?? 0];
    const last = this.recorded.get(daysAgo);
    const isRecorded = json === last?.json && !hasDamagedReading(this.context, this.device.source, last.id);
    if (buckets.length > 0 && !isRecorded) this.recorded.set(daysAgo, { json, id: this.add(buckets, batch) });
  }

  private add(buckets: KeyedBucket[], { daysAgo, daysKept = DEFAULT_DAYS_KEPT }: BucketBatch): number {
    const { journal, zone } = this.context;
    const { clock } = this.device;
    const policy = { followsZone: clock === "local", isUtc: clock === "utc", isLeftAlone: this.isClockLeftAlone };
    return journal.add(this.device.source, { kind: "buckets", buckets, daysAgo, daysKept, zone, ...policy });
  }
}
