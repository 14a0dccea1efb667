// A running count, of which the journal keeps every change that tells something.

import { counted } from "../../../common/index.js";
import { floorTo, MINUTE_MS } from "../../../sync/internal.js";
import type { CounterReading, TotalReading } from "../store/journal.js";
import type { ReaderParts } from "./reader.js";

/** How often a count that needs a request is asked for. */
export const POLL_MS = MINUTE_MS;
/** A rise of more than this may be nonsense, and must not take a good count's place. */
const ORDINARY_RISE = 1000;

interface Kept {
  readonly steps: number;
  readonly minuteMs: number;
  /** Its place in the journal, if a later count in the same minute says all that it does. */
  readonly replaceable: number | undefined;
}

/** Those of one connection. */
export class Counts {
  private kept: Kept | undefined;

  constructor(
    private readonly source: string,
    private readonly parts: Pick<ReaderParts, "clock" | "journal">,
  ) {}

  get summary(): { steps: number; message: string } {
    const steps = this.kept?.steps ?? 0;
    return { steps, message: `It shows ${counted(steps, "step")}.` };
  }

  keep(reading: CounterReading | TotalReading): void {
    const { kept, parts } = this;
    const { steps } = reading;
    const gap = reading.gap || kept === undefined;
    if (!gap && steps === kept?.steps) return;
    const minuteMs = floorTo(parts.clock.wallMs(), MINUTE_MS);
    const rose = !gap && kept !== undefined && steps > kept.steps && steps - kept.steps <= ORDINARY_RISE;
    const replaces = rose && minuteMs === kept.minuteMs ? kept.replaceable : undefined;
    const id = parts.journal.add(this.source, { ...reading, gap }, replaces);
    this.kept = { steps, minuteMs, replaceable: rose ? id : undefined };
  }
}
