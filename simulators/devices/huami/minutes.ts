// A band's clock, and the minutes that it has recorded. A minute is counted from 1970, in UTC by that clock.

export const MINUTE_MS = 60_000;
const MINUTES_A_DAY = 1440;
const STEPS_MAX = 255;

/** Minutes that were recorded with no break and under one offset. `to` is the first minute after them. */
export interface Run {
  readonly from: number;
  readonly to: number;
  readonly utcOffsetMinutes: number;
}

/** Depends only on the minute, so that separate runs have the same history. The wearer lives on UTC. */
function madeUpSteps(minute: number): number {
  const noise = (value: number): number => Math.imul(Math.imul(value, 0x9e3779b1) >>> 15, 0x85ebca6b) >>> 24;
  const hour = Math.floor(minute / 60) % 24;
  const isWalking = hour >= 7 && hour <= 21 && noise(Math.floor(minute / 10)) < 24;
  return isWalking ? 60 + (noise(minute) >> 2) : 0;
}

export class Minutes {
  aheadMs = 0;
  private readonly steps = new Map<number, number>();
  private finished: Run[] = [];
  /** The start of the run that is being recorded. */
  private from: number;

  constructor(
    private readonly now: () => number,
    public utcOffsetMinutes: number,
  ) {
    this.from = this.present;
  }

  get clockMs(): number {
    return this.now() + this.aheadMs;
  }

  get present(): number {
    return Math.floor(this.clockMs / MINUTE_MS);
  }

  /** The steps in the minutes that are over. */
  get total(): number {
    const runs = this.runs();
    const isHeld = (minute: number): boolean => runs.some(({ from, to }) => minute >= from && minute < to);
    return [...this.steps].reduce((total, [minute, steps]) => total + (isHeld(minute) ? steps : 0), 0);
  }

  /** From a UTC midnight until the present hour began, so that processes that run close together have the same steps. */
  makeUp(days: number): void {
    const { present } = this;
    this.from = MINUTES_A_DAY * (Math.floor(present / MINUTES_A_DAY) - days + 1);
    for (let minute = this.from; minute < present - (present % 60); minute++) {
      if (madeUpSteps(minute) > 0) this.steps.set(minute, madeUpSteps(minute));
    }
  }

  stepsIn(minute: number): number {
    return this.steps.get(minute) ?? 0;
  }

  /** Returns how many of the steps fitted into the present minute. */
  walk(steps: number): number {
    const { present } = this;
    const counted = Math.min(steps, STEPS_MAX - this.stepsIn(present));
    this.steps.set(present, this.stepsIn(present) + counted);
    return counted;
  }

  /** If the clock leaves the running minute, that minute is finished early. */
  setClock(aheadMs: number, utcOffsetMinutes: number): void {
    const before = { from: this.from, to: this.present, utcOffsetMinutes: this.utcOffsetMinutes };
    Object.assign(this, { aheadMs, utcOffsetMinutes });
    const hasMoved = this.present !== before.to;
    if (!hasMoved && utcOffsetMinutes === before.utcOffsetMinutes) return;
    this.finished.push({ ...before, to: before.to + Number(hasMoved) });
    this.from = this.present;
  }

  /** The earliest minutes that are not before the one that `firstWanted` gives for their offset. */
  find(firstWanted: (utcOffsetMinutes: number) => number): Run | undefined {
    return this.runs()
      .map((run) => ({ ...run, from: Math.max(run.from, firstWanted(run.utcOffsetMinutes)) }))
      .filter(({ from, to }) => from < to)
      .sort((a, b) => a.from - b.from)[0];
  }

  eraseBefore(end: number): void {
    for (const minute of this.steps.keys()) if (minute < end) this.steps.delete(minute);
    this.finished = this.finished.map((run) => ({ ...run, from: Math.max(run.from, end) }));
    this.from = Math.max(this.from, end);
  }

  private runs(): Run[] {
    return [...this.finished, { from: this.from, to: this.present, utcOffsetMinutes: this.utcOffsetMinutes }];
  }
}
