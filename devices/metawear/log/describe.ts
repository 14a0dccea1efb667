// Works out what a board's loggers record, using only the loggers and processors that are read back from the board.

import { StepwireError } from "../../../common/index.js";
import { failInPart, type Stage } from "../../../processors/internal.js";
import { accSettingsOf, gyroSettingsOf } from "../chips.js";
import { type BoardInfo, firmwareAtLeast } from "../info.js";
import { MULTI_COMPARATOR_FIRMWARE } from "../onboard/codes.js";
import { readConfig } from "../onboard/read-config.js";
import { lengthOf, type NamedShape, offsetOf, outputOf, scalar, shapeOf, unusedName } from "../onboard/shape.js";
import { type ProcessorSlots, readLoggers, readProcessors, readSettings } from "../queries.js";
import { CHUNK_BYTES, type DataAddress, Module, ProcessorRegister } from "../registers.js";
import type { Session } from "../session.js";
import { DEFAULT_RANGES, type Ranges, signalsFrom } from "../signals.js";

export interface LoggedSignal extends NamedShape {
  /** The loggers' ids, in the order of the sample's bytes. */
  readonly loggers: readonly number[];
}

interface Setup {
  readonly loggers: readonly (DataAddress | undefined)[];
  readonly processors: ProcessorSlots;
  readonly ranges: Ranges;
}

function isContinuedBy({ module, register, index, offset, length }: DataAddress, next: DataAddress): boolean {
  const isSameRegister = module === next.module && register === next.register && index === next.index;
  return isSameRegister && offset + length === next.offset && length % CHUNK_BYTES === 0;
}

/** Loggers that record consecutive four-byte chunks of one source form one signal. */
function groupsOf(loggers: Setup["loggers"]): { source: DataAddress; ids: number[] }[] {
  const groups: { source: DataAddress; ids: number[] }[] = [];
  for (const [id, next] of loggers.entries()) {
    if (next === undefined) continue;
    const group = groups.findLast(({ source }) => isContinuedBy(source, next));
    if (group === undefined) groups.push({ source: next, ids: [id] });
    else {
      group.source = { ...group.source, length: group.source.length + next.length };
      group.ids.push(id);
    }
  }
  return groups;
}

/** The fields that a logger's bytes cover. Undefined if the bytes begin or end inside a field. */
function partOf({ name, shape }: NamedShape, { offset, length }: DataAddress): NamedShape | undefined {
  if (offset === 0 && length === lengthOf(shape)) return { name, shape };
  const starts = Array.from({ length: shape.cells.length + 1 }, (_, index) => offsetOf(shape, index));
  const [first, end] = [starts.indexOf(offset), starts.indexOf(offset + length)];
  if (first < 0 || end <= first) return undefined;
  const [row = {}] = shape.rows;
  const keyOf = (index: number): string =>
    (shape.rows.length === 1 && Object.keys(row).find((key) => row[key] === index)) || String(index);
  const fields = shape.cells.slice(first, end).map((cell, index) => ({ ...cell, name: keyOf(first + index) }));
  const [only] = shape.cells.slice(first);
  const part = fields.length === 1 && only ? scalar(only) : shapeOf(fields);
  return { name: `${name}.${fields.map((field) => field.name).join("")}`, shape: part };
}

class SignalTracer {
  constructor(
    private readonly info: BoardInfo,
    private readonly setup: Setup,
  ) {}

  /** The whole payload of the source's register. `path` lists the processors visited so far, to detect a cycle. */
  whole(source: DataAddress, path: readonly number[] = []): NamedShape | undefined {
    if (source.module === Module.Processors) {
      const output = this.output(source.index ?? -1, path);
      const isState = source.register !== ProcessorRegister.Data;
      return output && isState ? { ...output, name: `${output.name}-state` } : output;
    }
    const signals = signalsFrom(this.info, source, this.setup.ranges);
    const signal = signals.find((each) => each.source.length === source.length) ?? signals[0];
    return signal && { name: signal.name, shape: shapeOf(signal.fields) };
  }

  private input(id: number, path: readonly number[]): NamedShape | undefined {
    const source = this.setup.processors[id]?.source;
    const whole = source && !path.includes(id) ? this.whole(source, [...path, id]) : undefined;
    if (source === undefined || whole === undefined) return undefined;
    // A descriptor's length wraps at 8.
    const couldBeWhole = source.offset === 0 && (lengthOf(whole.shape) - source.length) % 8 === 0;
    return couldBeWhole && !this.takesOnly(id, source.length) ? whole : partOf(whole, source);
  }

  /** Whether the processor's config states exactly this input length. */
  private takesOnly(id: number, length: number): boolean {
    const { inputBytes, channels = 1, stage } = this.parsed(id) ?? {};
    return stage?.type !== "counter" && inputBytes !== undefined && inputBytes * channels === length;
  }

  private parsed(id: number): ReturnType<typeof readConfig> {
    const processor = this.setup.processors[id];
    const oldComparator = !firmwareAtLeast(this.info, MULTI_COMPARATOR_FIRMWARE);
    return processor && readConfig(processor.type, processor.config, { oldComparator, signedInput: true });
  }

  private output(id: number, path: readonly number[]): NamedShape | undefined {
    const parsed = this.parsed(id);
    const input = this.input(id, path);
    if (parsed === undefined || input === undefined) return undefined;
    const stage = { ...parsed.stage, name: parsed.stage.type, source: input.name } as Stage;
    const buffers = (stage.type === "fuser" ? stage.with : []).map((buffer) =>
      this.input(Number(buffer), [...path, id]),
    );
    if (!buffers.every((buffer) => buffer !== undefined)) return undefined;
    const { cells, rows } = outputOf(stage, input, buffers, failInPart(`Processor ${id}`));
    // Another program may have configured other output widths than this driver would.
    const widthOf = (index: number) => (stage.type !== "accounter" || index === 0 ? parsed.outputBytes : undefined);
    const resized = cells.map((cell, index) => ({ ...cell, bytes: widthOf(index) ?? cell.bytes }));
    const isThinning = stage.type === "time" && stage.mode === "absolute" && !input.name.includes("-");
    return { name: isThinning ? input.name : `${input.name}-${stage.type}`, shape: { cells: resized, rows } };
  }
}

/** Leaves out loggers of unknown signals, so their entries reach the caller as raw bytes. */
export function describeLoggers(info: BoardInfo, setup: Setup): LoggedSignal[] {
  const tracer = new SignalTracer(info, setup);
  const names = new Set<string>();
  return groupsOf(setup.loggers).flatMap(({ source, ids }) => {
    try {
      const whole = tracer.whole(source);
      const part = whole && partOf(whole, source);
      if (part === undefined) return [];
      const name = unusedName(part.name, names);
      names.add(name);
      return [{ name, shape: part.shape, loggers: ids }];
    } catch (error) {
      if (error instanceof StepwireError && error.code === "INVALID_PIPELINE") return [];
      throw error;
    }
  });
}

export async function readSetup(session: Session, signal?: AbortSignal): Promise<Setup> {
  const loggers = await readLoggers(session, signal);
  const readsProcessors = loggers.some((source) => source?.module === Module.Processors);
  const processors = readsProcessors ? await readProcessors(session, signal) : [];
  const sources = [...loggers, ...processors.map((processor) => processor?.source)];
  const settingsOf = async (module: number): Promise<Uint8Array | undefined> =>
    sources.some((source) => source?.module === module) ? readSettings(session, module, signal) : undefined;
  const [acc, gyro] = [await settingsOf(Module.Accelerometer), await settingsOf(Module.Gyro)];
  const ranges = {
    accRangeG: (acc && accSettingsOf(session.info, acc)?.range) ?? DEFAULT_RANGES.accRangeG,
    gyroRangeDps: (gyro && gyroSettingsOf(gyro)?.range) ?? DEFAULT_RANGES.gyroRangeDps,
  };
  return { loggers, processors, ranges };
}
