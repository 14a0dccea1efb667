// Streams one signal of one board into its CSV file.

import { basename, join } from "node:path";
import { StepwireError } from "../../common/index.js";
import type { Gap, MetaWear, Stream } from "../../devices/metawear/index.js";
import { boardOf, type Needs, type Plan, roundedHz } from "../../devices/metawear/internal.js";
import { fileNameOf, TIME_COLUMNS, timeCell, valueCell, valueColumns } from "./csv-format.js";
import { CsvFile } from "./output-files.js";
import type { SignalRequest } from "./request.js";

/** Limits the memory that a long recording over a bad link uses. The times in the CSV file still show every gap. */
const GAPS_MAX = 10_000;

export interface SignalSummary {
  readonly signal: string;
  readonly file: string;
  readonly columns: readonly string[];
  /** The settings of the sensors that produce the signal. */
  readonly settings: Omit<Needs, "outputs">;
  readonly rateHz: number | null;
  /** Measured by the host's clock. Lost samples count too. */
  readonly measuredRateHz: number | null;
  readonly samples: number;
  readonly lost: number;
  readonly lossIsEstimated: boolean;
  readonly gaps: readonly (Gap & { readonly untilMs: number })[];
  readonly gapsLeftOut: number;
}

/** Plans a signal without writing to the board. Returns the plan, and the options with which the plan was made. */
export function planSignal(
  board: MetaWear,
  request: SignalRequest,
  onNote: (text: string) => void,
): [Plan, SignalRequest["options"]] {
  const { countLoss, ...settings } = request.options;
  try {
    return [boardOf(board).sensors.plan(request.name, settings), request.options];
  } catch (error) {
    if (!(error instanceof StepwireError && request.mayBeSlower && settings.rateHz !== undefined)) throw error;
    const slower = { ...request, options: { ...request.options, rateHz: undefined } };
    const [plan, options] = planSignal(board, slower, onNote);
    onNote(`${request.name} cannot run at ${settings.rateHz} Hz, so it runs at ${roundedHz(plan.rateHz ?? 0)} Hz.`);
    return [plan, options];
  }
}

export class RecordedSignal {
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
  constructor(board: MetaWear, label: string, request: SignalRequest, folder: string, onNote: (text: string) => void) {
    const [plan, options] = planSignal(board, request, onNote);
    this.name = request.name;
    this.plan = plan;
    this.columns = [...TIME_COLUMNS, ...valueColumns(plan.signal)];
    this.stream = board.stream<string>(request.name, options);
    try {
      this.file = CsvFile.create(join(folder, fileNameOf(label, request.name)), this.columns);
    } catch (error) {
      void this.stream.stop();
      throw error;
    }
  }

  get summary(): SignalSummary {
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

  /** If writing fails, the stream ends at once, so that the file has no later rows after missing ones. */
  write(action: "flush" | "sync" | "close"): void {
    try {
      this.file[action]();
    } catch (error) {
      void this.stream.return?.();
      throw error;
    }
  }

  /** Adds a row for each sample. Resolves when the stream has ended. */
  async run(): Promise<void> {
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
