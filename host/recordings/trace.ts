// The data of a chart. plot.ts draws it.

/** About two for each pixel of a plot's width. */
const SLICES = 2048;

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Series {
  readonly name: string;
  readonly trace: Trace;
  /** Ticks are drawn along the bottom of the panel, and their y is ignored. */
  readonly style: "line" | "dots" | "ticks";
}

export interface Chart {
  /** Whether x is a time in ms. Otherwise it is a row's number. */
  readonly timed: boolean;
  /** Each has the label of its y axis. */
  readonly panels: readonly { readonly label: string; readonly series: readonly Series[] }[];
}

/** A signal of any length, thinned in constant memory to the lowest and highest point of each slice of its x axis. */
export class Trace {
  #slices: { low: Point; high: Point }[] = [];
  #sliceWidth = 0;

  /** Points must be added in order of x. */
  add(x: number, y: number): void {
    if (!Number.isFinite(y)) return;
    const last = this.#slices.at(-1);
    if (last && this.#sliceOf(x) === this.#sliceOf(last.low.x)) {
      if (y < last.low.y) last.low = { x, y };
      if (y > last.high.y) last.high = { x, y };
      return;
    }
    this.#slices.push({ low: { x, y }, high: { x, y } });
    if (this.#slices.length > SLICES) this.#widen();
  }

  get points(): Point[] {
    return this.#slices.flatMap(({ low, high }) => {
      if (low.y === high.y) return [low];
      return low.x <= high.x ? [low, high] : [high, low];
    });
  }

  #sliceOf(x: number): number {
    return this.#sliceWidth === 0 ? x : Math.floor(x / this.#sliceWidth);
  }

  #widen(): void {
    const points = this.points;
    const span = (points.at(-1)?.x ?? 0) - (points[0]?.x ?? 0);
    this.#sliceWidth = Math.max(2 * this.#sliceWidth, (2 * span) / SLICES);
    this.#slices = [];
    for (const { x, y } of points) this.add(x, y);
  }
}
