import { countSteps, f32, f64, u8 } from "../bindings/core.js";
import {
  STEP_AXES,
  STEP_AXIS_BYTES,
  STEP_BLOCK_SAMPLES,
  STEP_SAMPLE_TIMES,
  STEP_STATE,
  STEP_STATE_BYTES,
  STEP_TIMES,
} from "../bindings/generated/memory.js";
import { quote, StepwireError } from "../common/index.js";

/** Below this, a brisk walk has too few samples to a step. */
export const RATE_HZ_MIN = 8;

export interface StepCounterOptions {
  /** For samples that come without times. The first is then at 0 ms. */
  readonly rateHz?: number | undefined;
}

export interface CountedSteps {
  readonly count: number;
  /** When each step was taken, by the samples' clock. Never earlier than a step already given. */
  readonly timesMs: Float64Array;
}

type Numbers = ArrayLike<number> & { slice(start: number, end: number): ArrayLike<number> };

const invalid = (message: string): StepwireError => new StepwireError("INVALID_ARGUMENT", message);

function isNumbers(column: unknown): boolean {
  if (column instanceof DataView || column instanceof BigInt64Array || column instanceof BigUint64Array) return false;
  return ArrayBuffer.isView(column) || (Array.isArray(column) && column.every((value) => typeof value === "number"));
}

function sampleCountOf(axes: readonly Numbers[], timesMs: Numbers | undefined): number {
  if (!Array.isArray(axes) || (axes.length !== 3 && axes.length !== 1) || !axes.every(isNumbers)) {
    throw invalid("Give the step counter [x, y, z] or [magnitude], each an array of numbers in g.");
  }
  if (timesMs !== undefined && (!isNumbers(timesMs) || timesMs instanceof Float32Array)) {
    throw invalid("Give timesMs as a Float64Array or an array of numbers.");
  }
  const lengths = (timesMs ? [...axes, timesMs] : axes).map(({ length }) => length);
  const [count = 0] = lengths;
  if (lengths.every((length) => length === count)) return count;
  throw invalid(`The axes and times must have one length, but have ${lengths.join(", ")}.`);
}

function part(column: Numbers, start: number, count: number): ArrayLike<number> {
  if (count === column.length) return column;
  const isTyped = column instanceof Float32Array || column instanceof Float64Array;
  return isTyped ? column.subarray(start, start + count) : column.slice(start, start + count);
}

/** Where the state that is now in the core belongs. */
let residentState: Uint8Array | undefined;

/** To copy a state costs more than to count a sample, so it stays in the core until another counter needs the room. */
function makeResident(state: Uint8Array): void {
  if (state === residentState) return;
  residentState?.set(u8.subarray(STEP_STATE, STEP_STATE + STEP_STATE_BYTES));
  u8.set(state, STEP_STATE);
  residentState = state;
}

/**
 * Counts steps in raw acceleration from a wrist or a phone, at any orientation, in constant memory.
 *
 * @example
 * const counter = new StepCounter({ rateHz: 25 });
 * for (const [x, y, z] of blocks) console.log(counter.push([x, y, z]).timesMs);
 * counter.flush();
 * console.log(counter.steps);
 */
export class StepCounter {
  readonly #state = new Uint8Array(STEP_STATE_BYTES);
  readonly #rateHz: number | undefined;
  #samples = 0;
  #steps = 0;

  constructor(options: StepCounterOptions = {}) {
    if (typeof options !== "object" || options === null) throw invalid("Give options such as { rateHz: 25 }, or none.");
    const { rateHz } = options;
    if (rateHz !== undefined && !(Number.isFinite(rateHz) && rateHz >= RATE_HZ_MIN)) {
      throw invalid(`rateHz must be a number of at least ${RATE_HZ_MIN}, not ${quote(rateHz)}.`);
    }
    this.#rateHz = rateHz;
  }

  /** All the steps given so far. */
  get steps(): number {
    return this.#steps;
  }

  /** Takes `[x, y, z]` or `[magnitude]` in g, gravity included. Gives the steps that have become certain. */
  push(axes: readonly Numbers[], timesMs?: Numbers): CountedSteps {
    const sampleCount = sampleCountOf(axes, timesMs);
    if (timesMs === undefined && this.#rateHz === undefined) {
      throw new StepwireError("MISSING_ARGUMENT", "Give push() the samples' timesMs, or the StepCounter a rateHz.");
    }
    const found: number[] = [];
    makeResident(this.#state);
    for (let start = 0; start < sampleCount; start += STEP_BLOCK_SAMPLES) {
      const count = Math.min(STEP_BLOCK_SAMPLES, sampleCount - start);
      for (let axis = 0; axis < 3; axis++) {
        const column = axes[axis];
        const at = (STEP_AXES + axis * STEP_AXIS_BYTES) / 4;
        if (column) f32.set(part(column, start, count), at);
        else f32.fill(0, at, at + count);
      }
      if (timesMs) f64.set(part(timesMs, start, count), STEP_SAMPLE_TIMES / 8);
      else this.#writeEvenTimes(count);
      this.#samples += count;
      this.#run(count, false, found);
    }
    return this.#finish(found);
  }

  /** Ends the stream, and gives the steps that were still in doubt. Later samples begin a new one. */
  flush(): CountedSteps {
    const found: number[] = [];
    makeResident(this.#state);
    this.#run(0, true, found);
    return this.#finish(found);
  }

  #writeEvenTimes(count: number): void {
    const intervalMs = 1000 / (this.#rateHz ?? Number.NaN);
    for (let index = 0; index < count; index++) {
      f64[STEP_SAMPLE_TIMES / 8 + index] = (this.#samples + index) * intervalMs;
    }
  }

  #run(sampleCount: number, final: boolean, found: number[]): void {
    const count = countSteps(sampleCount, Number(final));
    for (let index = 0; index < count; index++) found.push(f64[STEP_TIMES / 8 + index] as number);
  }

  #finish(found: readonly number[]): CountedSteps {
    this.#steps += found.length;
    return { count: found.length, timesMs: new Float64Array(found) };
  }
}
