// Writes steps that were counted in raw motion to the journal, with one entry for each minute.

import { counted } from "../../common/index.js";
import { floorTo, MINUTE_MS } from "../../sync/internal.js";
import type { AgentContext } from "../context.js";

/** Use a new one for each connection. */
export class MotionRecorder {
  private steps = 0;
  /** The journal entry of the latest minute. More steps in that minute replace the entry. */
  private latest: { id: number; minuteMs: number; steps: number; firstUptimeMs: number } | undefined;

  constructor(
    private readonly source: string,
    private readonly context: AgentContext,
  ) {}

  summary(): { steps: number; message: string } {
    const { steps } = this;
    return { steps, message: `Counted ${counted(steps, "step")} in its motion since connecting.` };
  }

  record(allUptimesMs: readonly number[]): void {
    const { clock, journal } = this.context;
    const bootedAtMs = clock.wallMs() - clock.uptimeMs();
    const minutes = new Map<number, number[]>();
    for (const uptimeMs of allUptimesMs) {
      const minuteMs = floorTo(bootedAtMs + uptimeMs, MINUTE_MS);
      minutes.set(minuteMs, [...(minutes.get(minuteMs) ?? []), Math.floor(uptimeMs)]);
    }
    for (const [minuteMs, uptimesMs] of minutes) {
      const { latest } = this;
      // An entry that has left the journal has been converted already, so its steps must not be recorded again.
      const replaced = latest?.minuteMs === minuteMs && journal.has(latest.id) ? latest : undefined;
      const steps = (replaced?.steps ?? 0) + uptimesMs.length;
      const firstUptimeMs = replaced?.firstUptimeMs ?? Math.min(...uptimesMs);
      const walk = { kind: "walk", steps, firstUptimeMs, lastUptimeMs: Math.max(...uptimesMs) } as const;
      this.latest = { id: journal.add(this.source, walk, replaced?.id), minuteMs, steps, firstUptimeMs };
    }
    this.steps += allUptimesMs.length;
  }
}
