// The latest numbers from a command's frames, and the output of a pipeline that processes them.

import { isRecord } from "../../../common/index.js";
import type { Values } from "../../../language/index.js";
import { Pipeline } from "../../../processors/index.js";

/** Above this number, the oldest samples are dropped. */
const SAMPLES_MAX = 6000;
export const SHOWN_MS = 12_000;

export interface Lines {
  readonly names: readonly string[];
  readonly timesMs: readonly number[];
  readonly columns: readonly (readonly number[])[];
}

interface Sample {
  readonly timeMs: number;
  readonly numbers: ReadonlyMap<string, number>;
}

function numbersIn(value: unknown, name: string): [string, number][] {
  if (["number", "bigint", "boolean"].includes(typeof value)) return [[name, Number(value)]];
  if (!isRecord(value)) return [];
  return Object.entries(value).flatMap(([key, inner]) => numbersIn(inner, name ? `${name}.${key}` : key));
}

/** A frame is one sample, or one for each item of its first list. */
function rowsOf(values: Values): [string, number][][] {
  const own = numbersIn(values, "");
  const [key = "", items] = Object.entries(values).find(([, value]) => Array.isArray(value)) ?? [];
  const rows = Array.isArray(items) ? items.map((item) => [...numbersIn(item, key), ...own]) : [own];
  return rows.filter((row) => row.length > 0);
}

export class RecentSamples {
  readonly names = new Set<string>();
  private readonly samples: Sample[] = [];
  /** The index of the oldest sample that is kept, which is also the number dropped. */
  private firstIndex = 0;

  /** The samples of one frame are spread over the time since the frame before. */
  add(values: Values, timeMs: number): void {
    const rows = rowsOf(values);
    const sinceMs = Math.max(0, timeMs - (this.samples.at(-1)?.timeMs ?? timeMs));
    const endMs = Math.max(timeMs, this.samples.at(-1)?.timeMs ?? timeMs);
    for (const [index, row] of rows.entries()) {
      for (const [name] of row) this.names.add(name);
      this.samples.push({ timeMs: endMs - sinceMs * (1 - (index + 1) / rows.length), numbers: new Map(row) });
    }
    this.firstIndex += this.samples.splice(0, this.samples.length - SAMPLES_MAX).length;
  }

  get count(): number {
    return this.firstIndex + this.samples.length;
  }

  /** The samples from `fromIndex` on that have all of the named fields. */
  linesOf(names: readonly string[], fromIndex = 0): Lines {
    const samples = this.samples
      .slice(Math.max(0, fromIndex - this.firstIndex))
      .filter(({ numbers }) => names.every((name) => numbers.has(name)));
    const columns = names.map((name) => samples.map(({ numbers }) => numbers.get(name) as number));
    return { names, timesMs: samples.map(({ timeMs }) => timeMs), columns };
  }
}

/** Runs a pipeline over the named fields. A new pipeline starts with the samples that are still kept. */
export class ProcessedSamples {
  private readonly pipeline: Pipeline;
  private readonly timesMs: number[] = [];
  private readonly columns: number[][] = [];
  private pushed = 0;

  constructor(
    text: string,
    private readonly samples: RecentSamples,
    private readonly names: readonly string[],
  ) {
    this.pipeline = Pipeline.parse(text, { channels: names.length });
  }

  catchUp(): Lines {
    const fresh = this.samples.linesOf(this.names, this.pushed);
    this.pushed = this.samples.count;
    const result = this.pipeline.push(fresh.columns, { timesMs: fresh.timesMs });
    const append = (kept: number[], more: ArrayLike<number>): void => {
      kept.push(...Array.from(more));
      kept.splice(0, kept.length - SAMPLES_MAX);
    };
    append(this.timesMs, result.timesMs ?? []);
    for (const [index, column] of result.columns.entries()) {
      this.columns[index] ??= [];
      append(this.columns[index], column);
    }
    const { timesMs, columns } = this;
    const names = columns.map((_, index) => (columns.length === 1 ? "output" : `output ${index + 1}`));
    return { names, timesMs, columns };
  }
}
