// Writes a running count to the journal. A count that rises steadily takes one entry a minute, and not one for each step.

import { counted } from "../../common/index.js";
import { floorTo, MINUTE_MS } from "../../sync/internal.js";
import type { AgentContext } from "../context.js";
import { hasDamagedReading } from "../store/damage.js";
import type { CounterReading, TotalReading } from "../store/readings.js";

/** A larger rise may be nonsense, so it must not replace a good count in the journal. */
const ORDINARY_RISE = 1000;

/** Use a new one for each connection. */
export class CountRecorder {
  /** `replaceableId` is the count's journal entry, if a higher count in the same minute may replace that entry. */
  private last: { steps: number; minuteMs: number; replaceableId: number | undefined } | undefined;
  private lastEntry: { id: number; reading: CounterReading | TotalReading } | undefined;

  constructor(
    private readonly source: string,
    private readonly context: AgentContext,
  ) {}

  /** Undefined if there has been no count. */
  summary(): { steps: number; message: string } | undefined {
    return this.last && { steps: this.last.steps, message: `It shows ${counted(this.last.steps, "step")}.` };
  }

  record(reading: CounterReading | TotalReading): void {
    const { last, context } = this;
    const { steps } = reading;
    const gap = reading.gap || last === undefined;
    // Past totals say which day a count is from, so such a count is always kept.
    const isPlain = !gap && !(reading.kind === "total" && reading.pastTotals);
    if (isPlain && steps === last.steps) return;
    const minuteMs = floorTo(context.clock.wallMs(), MINUTE_MS);
    const isOrdinaryRise = isPlain && steps > last.steps && steps - last.steps <= ORDINARY_RISE;
    const replacedId = isOrdinaryRise && minuteMs === last.minuteMs ? last.replaceableId : undefined;
    const id = context.journal.add(this.source, { ...reading, gap }, replacedId);
    this.last = { steps, minuteMs, replaceableId: isOrdinaryRise ? id : undefined };
    this.lastEntry = { id, reading };
  }

  /** A device that sends only changes does not repeat a count whose entry was damaged. */
  repeatIfDamaged(): void {
    if (this.lastEntry === undefined) return;
    const { id, reading } = this.lastEntry;
    if (hasDamagedReading(this.context, this.source, id)) this.record({ ...reading, gap: true });
  }
}
