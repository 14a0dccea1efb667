// Decodes a block of fixed-size frames into one column per field.
//
// The vector pass only says whether the whole block was good. If it was not, the one-frame decoder
// judges each frame, the good ones close ranks, and the vector pass runs again. Both ways of
// decoding therefore refuse exactly the same frames.

import { FRAME } from "../abi/memory";
import { Kernel, WINDOW_BYTES } from "../abi/plan";
import { passesChecks, STANDALONE_CHECK_BYTES } from "./checks";
import { decodeLayouts } from "./decode";
import { copyColumn, narrowColumn, scalarColumn } from "./kernels";
import { Column, ColumnPlan, NumberField, Window } from "./records";

const WINDOW_RECORD_BYTES: usize = offsetof<Window>() + 2 * WINDOW_BYTES;
const COLUMN_RECORD_BYTES: usize = offsetof<Column>() + offsetof<NumberField>();

function windowHolds(window: Window, frameBytes: usize, end: usize): bool {
  const value = v128.load(changetype<usize>(window) + offsetof<Window>());
  const mask = v128.load(changetype<usize>(window) + offsetof<Window>(), WINDOW_BYTES);
  const offset = window.offset;
  let differing = i32x4.splat(0);
  if (window.wanted) {
    for (let at: usize = FRAME; at < end; at += frameBytes) {
      differing = v128.or(differing, v128.xor(v128.load(at + offset), value));
    }
    return !v128.any_true(v128.and(differing, mask));
  }
  for (let at: usize = FRAME; at < end; at += frameBytes) {
    if (!v128.any_true(v128.and(v128.xor(v128.load(at + offset), value), mask))) return false;
  }
  return true;
}

/** @inline */
function runKernel(column: Column, from: usize, stride: usize, rows: i32, output: usize): bool {
  const field = changetype<NumberField>(changetype<usize>(column) + offsetof<Column>());
  const at = from + field.offset;
  if (column.kernel === Kernel.Narrow) return narrowColumn(field, at, stride, rows, output, column.elementBytes);
  if (column.kernel === Kernel.Scalar) return scalarColumn(field, at, stride, rows, output, column.elementBytes);
  copyColumn(field, at, stride, rows, output);
  return true;
}

function fillColumns(plan: ColumnPlan, columns: usize, frameCount: i32): bool {
  const rows = plan.rowsPerFrame;
  for (let index = 0; index < plan.columnCount; index++) {
    const column = changetype<Column>(columns + index * COLUMN_RECORD_BYTES);
    // Rows that are evenly spaced across frames too make one run; others make a run per frame.
    const even = rows === 1 || column.stride * rows === plan.frameBytes;
    const stride = rows === 1 ? plan.frameBytes : column.stride;
    const runs = even ? 1 : frameCount;
    const rowsPerRun = even ? frameCount * rows : rows;
    for (let run = 0; run < runs; run++) {
      const output = column.output + run * rows * column.elementBytes;
      const from = FRAME + run * plan.frameBytes;
      if (!runKernel(column, from, stride, rowsPerRun, output)) return false;
    }
  }
  return true;
}

function keepGoodFrames(plan: ColumnPlan, end: usize): i32 {
  const layouts = changetype<usize>(plan) + plan.framePlan;
  const frameBytes = plan.frameBytes;
  let kept = 0;
  for (let at: usize = FRAME; at < end; at += frameBytes) {
    if (decodeLayouts(layouts, at, at + frameBytes) !== plan.layout) continue;
    const place: usize = FRAME + kept * frameBytes;
    if (place !== at) memory.copy(place, at, frameBytes);
    kept++;
  }
  return kept;
}

/** Decodes the frames at FRAME and returns how many were good. */
export function decodeBlock(planAddress: usize, frameCount: i32): i32 {
  const plan = changetype<ColumnPlan>(planAddress);
  const frameBytes = plan.frameBytes;
  const end: usize = FRAME + frameCount * frameBytes;
  const windows = planAddress + offsetof<ColumnPlan>();
  const checks = windows + plan.windowCount * WINDOW_RECORD_BYTES;
  const checkCount = plan.checkCount;
  const columns = checks + checkCount * STANDALONE_CHECK_BYTES;
  let good = true;
  for (let window = windows; good && window < checks; window += WINDOW_RECORD_BYTES) {
    good = windowHolds(changetype<Window>(window), frameBytes, end);
  }
  for (let at: usize = FRAME; good && checkCount > 0 && at < end; at += frameBytes) {
    good = passesChecks(checks, checkCount, at, at + frameBytes);
  }
  if (good && fillColumns(plan, columns, frameCount)) return frameCount;
  const kept = keepGoodFrames(plan, end);
  const filled = fillColumns(plan, columns, kept);
  assert(filled, "a kernel refused a value that the decoder took");
  return kept;
}
