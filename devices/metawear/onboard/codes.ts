// The board's codes for processors and their options. In a list, a word's code is its index.

import type { MathOperation, ProcessorType } from "../../../processors/internal.js";

export const TYPES = {
  passthrough: 0x01,
  accumulator: 0x02,
  counter: 0x02,
  average: 0x03,
  highPass: 0x03,
  comparator: 0x06,
  rms: 0x07,
  rss: 0x07,
  time: 0x08,
  math: 0x09,
  sample: 0x0a,
  pulse: 0x0b,
  delta: 0x0c,
  threshold: 0x0d,
  buffer: 0x0f,
  packer: 0x10,
  accounter: 0x11,
  fuser: 0x1b,
} as const satisfies Record<ProcessorType, number>;

export const PASSTHROUGH_MODES = ["all", "conditional", "count"] as const;
export const COMPARISONS = ["eq", "neq", "lt", "lte", "gt", "gte"] as const;
export const COMPARATOR_MODES = ["absolute", "reference", "zone", "passFail"] as const;
export const PULSE_OUTPUTS = ["width", "area", "peak", "onDetect"] as const;
export const DELTA_MODES = ["absolute", "differential", "binary"] as const;
export const THRESHOLD_MODES = ["absolute", "binary"] as const;
export const ACCOUNTER_MODES = ["count", "time"] as const;

/** Their codes count from 1. */
export const OPERATIONS: readonly MathOperation[] = [
  "add",
  "multiply",
  "divide",
  "modulus",
  "exponent",
  "sqrt",
  "leftShift",
  "rightShift",
  "subtract",
  "abs",
  "constant",
];

export const DIVISIONS: readonly MathOperation[] = ["divide", "modulus"];

/** `Scalar` is the absolute mode of the first firmware, which accepts only a single number. */
export const TimeMode = { Scalar: 0, Differential: 1, Any: 2 } as const;

/** The longest sample that is one number. Early firmware can neither thin nor delay a longer one. */
export const SCALAR_BYTES_MAX = 4;

/** A board reads a comparator config of this length in the format of firmware before 1.2.3. */
export const OLD_COMPARATOR_BYTES = 7;
export const MULTI_COMPARATOR_FIRMWARE = "1.2.3";
export const VECTOR_MATH_FIRMWARE = "1.1.0";
