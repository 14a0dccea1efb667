// Writes the counts of workouts to the journal. They may come every second, and take about one entry a minute.

import { counted } from "../../common/index.js";
import { floorTo, isPossiblePace, MINUTE_MS } from "../../sync/internal.js";
import type { AgentContext } from "../context.js";
import type { WorkoutReading } from "../store/readings.js";

/** How a count differs from the one before. A "jump" is anything but a belt that goes on, or one that stays still. */
type Change = "none" | "rise" | "jump";

function changeOf(last: WorkoutReading | undefined, { steps, seconds = 0, isMoving, gap }: WorkoutReading): Change {
  if (gap || last === undefined || isMoving !== last.isMoving || seconds < (last.seconds ?? 0)) return "jump";
  if (steps === last.steps) return "none";
  return steps > last.steps && isPossiblePace(steps - last.steps, MINUTE_MS) ? "rise" : "jump";
}

/** Use a new one for each connection. */
export class WorkoutRecorder {
  private last: { reading: WorkoutReading; change: Change; minuteMs: number; id: number } | undefined;

  constructor(
    private readonly source: string,
    private readonly context: AgentContext,
  ) {}

  summary(): { steps: number; message: string } {
    const steps = this.last?.reading.steps ?? 0;
    return { steps, message: steps === 0 ? "It shows no walk." : `It shows a walk of ${counted(steps, "step")}.` };
  }

  /** A walk that stands still is recorded again each minute. That shows how little time a new one can have had. */
  record(reading: WorkoutReading): void {
    const { last, context } = this;
    const change = changeOf(last?.reading, reading);
    const minuteMs = floorTo(context.clock.wallMs(), MINUTE_MS);
    const isSameMinute = minuteMs === last?.minuteMs;
    if (change === "none" && (isSameMinute || reading.steps === 0)) return;
    const replaces = change === last?.change && (change === "none" || (change === "rise" && isSameMinute));
    const entry = { ...reading, gap: reading.gap || last === undefined };
    this.last = {
      reading,
      change,
      minuteMs,
      id: context.journal.add(this.source, entry, replaces ? last.id : undefined),
    };
  }
}
