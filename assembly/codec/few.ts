// The smallest requests: up to four integers among constants, in up to sixteen bytes.
//
// On so few bytes the tape and the choice of a path cost more than the encoding, so the values come in registers.

import { FRAME } from "../abi/memory";
import { FewLanes } from "./records";

/** Encodes to FRAME. Returns whether every value was in range; the interpreter says what is wrong if not. */
export function encodeFew(plan: usize, value0: i32, value1: i32, value2: i32, value3: i32): bool {
  const lanes = changetype<FewLanes>(plan);
  const values = i32x4(value0, value1, value2, value3);
  v128.store(FRAME, v128.or(lanes.constants, i8x16.swizzle(values, lanes.scatter)));
  return !v128.any_true(v128.or(i32x4.lt_s(values, lanes.min), i32x4.gt_s(values, lanes.max)));
}
