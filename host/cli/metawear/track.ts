// One signal of one board, on its way into its file.

import { basename, join } from "node:path";
import { StepwireError } from "../../../common/index.js";
import type { Gap, MetaWear, Stream } from "../../../devices/metawear/index.js";
import { boardOf, type Needs, type Plan, roundedHz } from "../../../devices/metawear/internal.js";
import { TIME_COLUMNS, timeCell, valueCell, valueColumns } from "./columns.js";
import { CsvFile } from "./csv-file.js";
import { fileNameOf } from "./file-names.js";
import type { WantedSignal } from "./record-request.js";

/** A bad link could otherwise fill the memory in a long recording. The times in the CSV show every gap. */
const GAPS_MAX = 10_000;

export interface TrackSummary {
  readonly signal: string;
  readonly file: string;
  readonly columns: readonly string[];
  /** Of the sensors behind it. */
  readonly settings: Omit<Needs, "outputs">;
  readonly rateHz: number | null;
  /** By the host's clock, counting lost samples. */
  readonly measuredRateHz: number | null;
  readonly samples: number;
  readonly lost: number;
  readonly lossIsEstimated: boolean;
  readonly gaps: readonly (Gap & { readonly untilMs: number })[];
  readonly gapsLeftOut: number;
}

export function planFor(
  board: MetaWear,
  wanted: WantedSignal,
  onNote: (text: string) => void,
): [Plan, WantedSignal["options"]] {
  const { countLoss, ...settings } = wanted.options;
  try {
    return [boardOf(board).sensors.plan(wanted.name, settings), wanted.options];
  } catch (error) {
    if (!(error instanceof StepwireError && wanted.mayBeSlower && settings.rateHz !== undefined)) throw error;
    const slower = { ...wanted, options: { ...wanted.options, rateHz: undefined } };
    const [plan, options] = planFor(board, slower, onNote);
    onNote(`${wanted.name} cannot have ${settings.rateHz} Hz, and will have ${roundedHz(plan.rateHz ?? 0)}.`);
    return [plan, options];
  }
}

export class Track {
  readonly name: string;
  readonly stream: Stream;
  private readonly file: CsvFile;
  private readonly plan: Plan;
  private readonly columns: readonly string[];
  private readonly gaps: (Gap & { untilMs: number })[] = [];
  private gapsLeftOut = 0;
  private samples = 0;
  private firstMs = Number.NaN;
  private lastMs = Number.NaN;

  /** If it throws, it has started nothing and left no file. */
  constructor(board: MetaWear, label: string, wanted: WantedSignal, folder: string, onNote: (text: string) => void) {
    const [plan, options] = planFor(board, wanted, onNote);
    this.name = wanted.name;
    this.plan = plan;
    this.columns = [...TIME_COLUMNS, ...valueColumns(plan.signal)];
    this.stream = board.stream<string>(wanted.name, options);
    try {
      this.file = CsvFile.create(join(folder, fileNameOf(label, wanted.name)), this.columns);
    } catch (error) {
      void this.stream.stop();
      throw error;
    }
  }

  get summary(): TrackSummary {
    const { outputs, ...settings } = this.plan.needs;
    const { rateHz, lost, lossIsEstimated } = this.stream;
    const measuredHz = (1000 * (this.samples - 1 + lost)) / (this.lastMs - this.firstMs);
    return {
      signal: this.name,
      file: basename(this.file.path),
      columns: this.columns,
      settings,
      rateHz: rateHz ?? null,
      measuredRateHz: rateHz && measuredHz > 0 ? Number(measuredHz.toPrecision(6)) : null,
      samples: this.file.rows - 1,
      lost,
      lossIsEstimated,
      gaps: this.gaps,
      gapsLeftOut: this.gapsLeftOut,
    };
  }

  /** If the file fails, the stream ends there and then, so that no later row follows a hole. */
  write(action: "flush" | "sync" | "close"): void {
    try {
      this.file[action]();
    } catch (error) {
      void this.stream.return?.();
      throw error;
    }
  }

  /** Resolves when the stream has ended. */
  async follow(): Promise<void> {
    const fields = this.plan.signal.fields.map(({ name }) => name);
    for await (const sample of this.stream) {
      const { timeMs, arrivalMs, gap } = sample;
      this.file.add([
        timeCell(timeMs),
        timeCell(arrivalMs),
        ...fields.map((field) => valueCell(sample[field] as number)),
      ]);
      if (this.samples++ === 0) this.firstMs = timeMs;
      this.lastMs = timeMs;
      if (gap === undefined) continue;
      if (this.gaps.length < GAPS_MAX) this.gaps.push({ ...gap, untilMs: timeMs });
      else this.gapsLeftOut++;
    }
  }
}
