// The true time, which the agent gets from the Worker because the host's wall clock may be wrong.

import type { SyncClient } from "../../sync/index.js";
import { describeClockError, type OnEvent } from "./events.js";
import type { HostClock } from "./host-clock.js";
import type { Journal } from "./store/journal.js";

/** Two clocks that are both right may differ by this much. */
const TOLERANCE_MS = 1000;

export class TrueClock {
  private bootedAtMs = 0;
  private hostErrorMs = 0;

  constructor(
    private readonly parts: { clock: HostClock; client: SyncClient; onEvent: OnEvent },
    private readonly journal: Journal,
  ) {}

  /** Valid only after `synchronize` has succeeded. */
  nowMs(): number {
    return this.bootedAtMs + this.parts.clock.uptimeMs();
  }

  /** Asks the Worker for the time, and confirms the start of the current boot in the journal. */
  async synchronize(signal: AbortSignal): Promise<void> {
    const { clock, client, onEvent } = this.parts;
    // This comes first, so that the journal follows a jump of the wall clock even if the Worker cannot be reached.
    const askedMs = this.journal.updateBoot().uptimeMs;
    const workerMs = Date.parse((await client.call("time", {}, { signal })).now);
    const [uptimeMs, wallMs] = [clock.uptimeMs(), clock.wallMs()];
    // The Worker read its clock at some unknown moment during the request, so a wall clock that agrees is more precise.
    const agrees = wallMs >= workerMs - TOLERANCE_MS && wallMs <= workerMs + (uptimeMs - askedMs) + TOLERANCE_MS;
    const errorMs = agrees ? 0 : wallMs - workerMs;
    this.bootedAtMs = wallMs - errorMs - uptimeMs;
    this.journal.confirmBoot(this.bootedAtMs);
    const error = describeClockError(errorMs, this.hostErrorMs);
    if (error)
      onEvent({ type: "notice", message: `This machine's clock is ${error}. The Worker's clock is used instead.` });
    this.hostErrorMs = errorMs;
  }
}
