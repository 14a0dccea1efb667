// A stage's options, as the numbers that its kernel reads.

import type { Channel } from "../bindings/index.js";
import { Flag, Kernel, LANE_BYTES, Mode, SUM_BYTES } from "../bindings/index.js";
import type { Stage } from "./description.js";

const TESTS = {
  eq: Flag.Equal,
  neq: Flag.Less | Flag.Greater,
  lt: Flag.Less,
  lte: Flag.Less | Flag.Equal,
  gt: Flag.Greater,
  gte: Flag.Greater | Flag.Equal,
};

export interface KernelSettings {
  readonly mode?: Mode;
  readonly flags?: number;
  readonly size?: number;
  readonly operand?: number | undefined;
  readonly hysteresis?: number;
  /** The state after a reset. */
  readonly initial?: number;
  readonly memoryBytes?: number;
}

function capitalized<Word extends string>(word: Word): Capitalize<Word> {
  return (word.charAt(0).toUpperCase() + word.slice(1)) as Capitalize<Word>;
}

export function kernelOf({ type }: Stage): Kernel {
  return Kernel[capitalized(type)];
}

/** How many 4-byte lanes a sample takes. A prefix is a double, and so takes two. */
export function laneCount(channels: readonly Channel[]): number {
  return channels.reduce((lanes, { kind }) => lanes + (kind === "prefix" ? 2 : 1), 0);
}

export function settingsOf(stage: Stage, source: readonly Channel[], result: readonly Channel[]): KernelSettings {
  const sampleBytes = laneCount(source) * LANE_BYTES;
  const floats = source.every(({ kind }) => kind !== "integer");
  const flags = floats ? Flag.FiniteOnly : 0;
  const mode = "mode" in stage ? Mode[capitalized(stage.mode)] : Mode.Absolute;
  switch (stage.type) {
    case "accounter":
      return { mode, operand: floats ? Number.POSITIVE_INFINITY : 2 ** (8 * (result[0]?.bytes ?? 4)) };
    case "accumulator":
      return { flags, memoryBytes: SUM_BYTES };
    case "average":
    case "highPass": {
      const windowBytes = mode === Mode.Window ? stage.depth * Float64Array.BYTES_PER_ELEMENT : 0;
      return { mode, flags, size: stage.depth, memoryBytes: source.length * (SUM_BYTES + windowBytes) };
    }
    case "buffer":
      return { memoryBytes: sampleBytes };
    case "comparator":
      return { mode, flags: TESTS[stage.operation], size: stage.references.length, operand: stage.references[0] };
    case "delta":
      return { mode, flags, operand: stage.magnitude };
    case "fuser":
      return { size: stage.with.length, memoryBytes: laneCount(result) * LANE_BYTES - sampleBytes };
    case "math":
      return { mode: Mode[capitalized(stage.operation)], operand: stage.rhs };
    case "packer":
      return { size: stage.count, memoryBytes: stage.count * sampleBytes };
    case "passthrough":
      return { mode, initial: stage.count };
    case "pulse":
      return { mode: Mode[capitalized(stage.output)], flags, size: stage.width, operand: stage.threshold };
    case "sample":
      return { size: stage.depth, memoryBytes: stage.depth * sampleBytes };
    case "threshold": {
      const { boundary, hysteresis, schmitt } = stage;
      return { mode, flags: schmitt ? Flag.Schmitt : 0, operand: boundary, hysteresis };
    }
    case "time":
      return { mode, flags: mode === Mode.Differential ? flags : 0, operand: stage.periodMs };
    default:
      return {};
  }
}
