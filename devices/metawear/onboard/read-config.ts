// The reverse of config.ts: decodes a processor's config bytes. Numbers stay in raw units.

import type { ProcessorOptions, ProcessorType } from "../../../processors/internal.js";
import { integerAt } from "../registers.js";
import * as codes from "./codes.js";

export type StageOptions = { [Type in ProcessorType]: { readonly type: Type } & ProcessorOptions[Type] }[ProcessorType];

/** A stage, and the format of its input and output as far as the config states it. */
export interface ParsedConfig {
  readonly stage: StageOptions;
  /** The width of one channel, or of the whole sample if the processor only moves bytes. */
  readonly inputBytes?: number;
  readonly channels?: number;
  readonly signed?: boolean;
  /** The width of one channel, or of an accounter's prefix. */
  readonly outputBytes?: number;
}

function readComparator(config: Uint8Array, isOldForm: boolean): ParsedConfig | undefined {
  const [form = 0, second = 0] = config;
  const signed = (form & 1) !== 0;
  const operation = codes.COMPARISONS[isOldForm ? second : (form >> 3) & 7];
  if (operation === undefined) return undefined;
  if (isOldForm) {
    const references = [integerAt(config, 3, 4, signed)];
    return { stage: { type: "comparator", operation, mode: "absolute", references }, signed };
  }
  const inputBytes = ((form >> 1) & 3) + 1;
  const references = Array.from({ length: Math.floor((config.length - 1) / inputBytes) }, (_, index) =>
    integerAt(config, 1 + index * inputBytes, inputBytes, signed),
  );
  const mode = codes.COMPARATOR_MODES[form >> 6] ?? "absolute";
  return { stage: { type: "comparator", operation, mode, references }, signed, inputBytes };
}

interface ConfigContext {
  readonly oldComparator: boolean;
  /** For a pulse, whose config has no flag for the sign of its threshold. */
  readonly signedInput: boolean;
}

/** Undefined for a type or a mode that is not known. A fuser's `with` has the ids of its buffers. */
export function readConfig(type: number, config: Uint8Array, dialect: ConfigContext): ParsedConfig | undefined {
  const [form = 0, second = 0, third = 0] = config;
  const flag = (bit: number): boolean => ((form >> bit) & 1) === 1;
  const widths = { outputBytes: (form & 3) + 1, inputBytes: ((form >> 2) & 3) + 1 };
  const detector = { inputBytes: (form & 3) + 1, signed: flag(2) };
  switch (type) {
    case codes.TYPES.accounter: {
      const mode = codes.ACCOUNTER_MODES[form & 15];
      return mode && { stage: { type: "accounter", mode }, outputBytes: ((form >> 4) & 3) + 1 };
    }
    case codes.TYPES.accumulator:
      return { stage: { type: flag(4) ? "counter" : "accumulator", outputBytes: widths.outputBytes }, ...widths };
    case codes.TYPES.average: {
      const stage = flag(5) ? ({ type: "highPass" } as const) : ({ type: "average", mode: "recursive" } as const);
      return { stage: { ...stage, depth: second }, ...widths, signed: flag(4), channels: third + 1 };
    }
    case codes.TYPES.buffer:
      return { stage: { type: "buffer" }, inputBytes: (form & 31) + 1 };
    case codes.TYPES.comparator:
      return readComparator(config, dialect.oldComparator);
    case codes.TYPES.delta: {
      const mode = codes.DELTA_MODES[(form >> 3) & 7];
      return mode && { stage: { type: "delta", mode, magnitude: integerAt(config, 1, 4, false) }, ...detector };
    }
    case codes.TYPES.fuser:
      return { stage: { type: "fuser", with: Array.from(config.subarray(1, 1 + form), String) } };
    case codes.TYPES.math: {
      const operation = codes.OPERATIONS[second - 1];
      if (operation === undefined) return undefined;
      const signed = flag(4);
      const rhs = integerAt(config, 2, 4, signed || !codes.DIVISIONS.includes(operation));
      return { stage: { type: "math", operation, rhs, signed }, ...widths, signed, channels: (config[6] ?? 0) + 1 };
    }
    case codes.TYPES.packer:
      return { stage: { type: "packer", count: (second & 31) + 1 }, inputBytes: (form & 31) + 1 };
    case codes.TYPES.passthrough: {
      const mode = codes.PASSTHROUGH_MODES[form];
      return mode && { stage: { type: "passthrough", mode, count: integerAt(config, 1, 2, false) } };
    }
    case codes.TYPES.pulse: {
      const output = codes.PULSE_OUTPUTS[third];
      const levels = { threshold: integerAt(config, 3, 4, dialect.signedInput), width: integerAt(config, 7, 2, false) };
      return output && { stage: { type: "pulse", output, ...levels }, inputBytes: (form & 3) + 1 };
    }
    case codes.TYPES.rms: {
      const channels = ((form >> 4) & 7) + 1;
      return { stage: { type: second === 1 ? "rss" : "rms" }, ...widths, signed: flag(7), channels };
    }
    case codes.TYPES.sample:
      return { stage: { type: "sample", depth: second }, inputBytes: form + 1 };
    case codes.TYPES.threshold: {
      const mode = codes.THRESHOLD_MODES[(form >> 3) & 7];
      const levels = { boundary: integerAt(config, 1, 4, flag(2)), hysteresis: integerAt(config, 5, 2, false) };
      return mode && { stage: { type: "threshold", mode, ...levels, schmitt: false }, ...detector };
    }
    case codes.TYPES.time: {
      const periodMs = integerAt(config, 1, 4, false);
      if (((form >> 3) & 7) !== codes.TimeMode.Differential)
        return { stage: { type: "time", mode: "absolute", periodMs } };
      return { stage: { type: "time", mode: "differential", periodMs }, inputBytes: (form & 3) + 1 };
    }
    default:
      return undefined;
  }
}
