// The cursor of one visit: where the reader starts, and how far it has got.
//
// A cursor is a time by the device's clock. If that clock goes back, the newest steps get times before the cursor, so the
// cursor must go back too. Reading too much is harmless, because buckets have keys. This file judges by the host's own
// clock, which may be wrong. The converter judges again once it has the true time.

import { DAY_MS, MINUTE_MS } from "../../sync/internal.js";
import type { AgentContext } from "../context.js";
import { CLOCK_CHANGE_MS } from "../intervals/clock-periods.js";
import { type Cursor, cursorBefore, loadCursor, saveCursor } from "../store/cursors.js";
import { BUILT_MS } from "../time/objections.js";

/** A clock may show only whole minutes. */
const CLOCK_TOLERANCE_MS = MINUTE_MS;

export class VisitCursor {
  /** The cursor at the start of the visit. Another device under the same name does not get this one's. */
  private readonly first: Cursor | undefined;
  /** What this visit expects the table to hold. */
  private storedMs: number | undefined;
  private clock: { shownMs: number; uptimeMs: number; aheadMs: number | null } | undefined;
  /** The last cursor that this visit has stored, and the last that it could not, because it was ahead of the clock. */
  private savedMs = 0;
  private passedMs: number | undefined;

  /** `tag` tells which device has answered. */
  constructor(
    private readonly source: string,
    private readonly tag: string | undefined,
    private readonly context: AgentContext,
  ) {
    const stored = loadCursor(context.sql, source);
    const isOfAnotherDevice = tag !== undefined && (stored?.tag ?? tag) !== tag;
    [this.first, this.storedMs] = [isOfAnotherDevice ? undefined : stored, stored?.cursorMs];
  }

  get wasStored(): boolean {
    return this.first !== undefined;
  }

  /** Whether the device is read from a cursor, or shows its clock. Its buckets are then dated by intervals/history.ts. */
  get isInUse(): boolean {
    return this.storedMs !== undefined || this.clock !== undefined;
  }

  get sinceMs(): number | undefined {
    const { first, clock, goneBackMs } = this;
    if (first === undefined) return undefined;
    const sinceMs = goneBackMs > 0 ? cursorBefore(first.cursorMs - goneBackMs) : first.cursorMs;
    const presentMs = clock?.shownMs ?? (first.aheadMs === null ? this.hostMs() : undefined);
    // The clock has gone back, and nothing shows how far.
    return presentMs !== undefined && sinceMs > presentMs + CLOCK_TOLERANCE_MS ? undefined : sinceMs;
  }

  /** After the clock has gone far back, anything ahead of it may be unread. */
  get skipToMs(): number | undefined {
    return this.sinceMs === undefined || this.goneBackMs > DAY_MS ? undefined : (this.first?.skipToMs ?? undefined);
  }

  /** A clock that is not read may have been corrected at any time. */
  private get goneBackMs(): number {
    const [thenMs, nowMs] = [this.first?.aheadMs ?? null, this.clock ? this.clock.aheadMs : 0];
    return thenMs === null || nowMs === null || thenMs - nowMs < CLOCK_CHANGE_MS ? 0 : thenMs - nowMs;
  }

  /** `shownMs` is the present UTC time by the device's clock. */
  noteClock(shownMs: number): void {
    const hostMs = this.hostMs();
    const aheadMs = hostMs === undefined ? null : Math.round(shownMs - hostMs);
    this.clock = { shownMs, uptimeMs: this.context.clock.uptimeMs(), aheadMs };
  }

  /** Call this in the transaction that stores the batch. */
  advance(cursorMs: number): void {
    const { clock, context } = this;
    const presentMs = clock ? clock.shownMs + context.clock.uptimeMs() - clock.uptimeMs : Number.POSITIVE_INFINITY;
    // Such a batch was written before the clock went back. The device will write its next steps before that time.
    if (cursorMs > presentMs + CLOCK_TOLERANCE_MS) this.passedMs = cursorMs;
    else this.save(cursorMs);
  }

  /** Call this when the device has been read up to the present. A bucket of this length may still be growing. */
  finish(bucketMs: number): void {
    const { clock, passedMs } = this;
    if (clock === undefined || passedMs === undefined) return;
    // A cursor that is only a little ahead is the end of a growing bucket.
    const skipToMs = passedMs > clock.shownMs + DAY_MS ? passedMs : undefined;
    this.save(Math.max(this.savedMs, cursorBefore(clock.shownMs - bucketMs)), skipToMs);
  }

  private save(cursorMs: number, skipToMs = this.skipToMs): void {
    const { source, tag, first, clock } = this;
    const { sql } = this.context;
    // The converter has moved the cursor back during this visit, so that the next one reads something again.
    if (loadCursor(sql, source)?.cursorMs !== this.storedMs) return;
    const hostMs = this.hostMs();
    const aheadMs = clock ? clock.aheadMs : hostMs === undefined ? null : Math.max(0, Math.round(cursorMs - hostMs));
    const stillAheadMs = skipToMs !== undefined && skipToMs > cursorMs ? skipToMs : null;
    saveCursor(sql, source, { cursorMs, aheadMs, skipToMs: stillAheadMs, tag: tag ?? first?.tag ?? null });
    [this.storedMs, this.savedMs] = [cursorMs, cursorMs];
  }

  /** Undefined if the host's clock cannot be right. */
  private hostMs(): number | undefined {
    const nowMs = this.context.trueClock.bestGuessMs();
    return nowMs < BUILT_MS ? undefined : nowMs;
  }
}
