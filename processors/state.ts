// Reads, sets, resets and copies a stage's state, which is kept in the bytes of the plan.

import { LANE_BYTES, StageAt } from "../bindings/index.js";
import { listed, quote, StepwireError } from "../common/index.js";
import type { Stage } from "./description.js";
import { laneCount } from "./kernel-settings.js";
import { COUNTING, OPERANDS, SETTABLE } from "./options.js";
import type { Plan, PlannedStage } from "./plan.js";
import { isRawInteger } from "./signals.js";

/** A list has a number for each channel or reference. Undefined means that the stage has no state yet. */
export type StageState = number | number[] | undefined;

function bufferedSample({ view }: Plan, { source, memory }: PlannedStage): number[] {
  return source.map(({ kind, signed }, index) => {
    const at = memory + laneCount(source.slice(0, index)) * LANE_BYTES;
    if (kind === "prefix") return view.getFloat64(at, true);
    if (kind === "float") return view.getFloat32(at, true);
    return signed ? view.getInt32(at, true) : view.getUint32(at, true);
  });
}

function means({ view }: Plan, { source, memory, memoryBytes }: PlannedStage, depth: number): number[] {
  return source.map(({ kind }, index) => {
    const mean = view.getFloat64(memory + (index * memoryBytes) / source.length, true) / depth;
    return kind === "integer" ? Math.trunc(mean) + 0 : mean;
  });
}

export function readState(plan: Plan, planned: PlannedStage): StageState {
  const { stage, record } = planned;
  const value = plan.view.getFloat64(record + StageAt.Value, true);
  const operand = plan.view.getFloat64(record + StageAt.Operand, true);
  const filled = plan.view.getInt32(record + StageAt.Filled, true);
  switch (stage.type) {
    case "average":
    case "highPass":
      return filled < stage.depth ? undefined : means(plan, planned, stage.depth);
    case "buffer":
      return filled === 0 ? undefined : bufferedSample(plan, planned);
    case "comparator":
      return [operand, ...stage.references.slice(1)];
    case "math":
      return operand;
    case "packer":
    case "sample":
      return filled;
    case "threshold":
    case "time":
      return filled === 0 ? undefined : value;
    case "fuser":
    case "rms":
    case "rss":
      return undefined;
    default:
      return value;
  }
}

export function writeState({ view }: Plan, { stage, record, channels }: PlannedStage, value: number): void {
  const { name, type } = stage;
  if (!SETTABLE.includes(type)) {
    const message = `The state of ${quote(name)} can be reset but not set. These can be set: ${listed(SETTABLE)}.`;
    throw new StepwireError("UNSUPPORTED", message, { field: name });
  }
  const isCount = COUNTING.includes(type);
  const isWhole = channels[0]?.kind === "integer" ? isRawInteger(value) : !isCount || Number.isSafeInteger(value);
  if (!Number.isFinite(value) || !isWhole || (isCount && value < 0)) {
    const expected = isCount ? "a whole number, 0 or more" : "a number of the same kind as its samples";
    const message = `The state of ${quote(name)} must be ${expected}, not ${quote(value)}.`;
    throw new StepwireError("INVALID_ARGUMENT", message, { field: name, actual: value });
  }
  view.setFloat64(record + StageAt.Value, value, true);
  view.setInt32(record + StageAt.Phase, 0, true);
}

function copyState(from: Plan, old: PlannedStage, to: Plan, planned: PlannedStage): void {
  to.bytes.set(
    from.bytes.subarray(old.record + StageAt.Value, old.record + StageAt.End),
    planned.record + StageAt.Value,
  );
  to.bytes.set(from.bytes.subarray(old.memory, old.memory + old.memoryBytes), planned.memory);
}

/** Everything that determines the form of a stage's state. If any of it changes, the old state cannot be used. */
function stateFormatOf({ stage, source, channels }: PlannedStage): string {
  const { depth, mode, output, with: fused } = stage as Partial<Record<"depth" | "mode" | "output" | "with", unknown>>;
  const form = stage.type === "average" || stage.type === "time" ? mode : output;
  const held = stage.type === "packer" || stage.type === "fuser" ? channels : undefined;
  return JSON.stringify([source, depth, form, fused, held]);
}

/** Copies every state that is still valid to the new plan, after the `changed` options of `stage` were set. */
export function transferState(from: Plan, to: Plan, stage: Stage, changed: readonly string[]): void {
  for (const [name, planned] of to.stages) {
    const old = from.stages.get(name);
    if (old === undefined) continue;
    const wasGiven = (option: string | undefined): boolean => name === stage.name && changed.includes(option ?? "");
    if (stateFormatOf(old) === stateFormatOf(planned) && !wasGiven("count")) copyState(from, old, to, planned);
    // Feedback may have changed the operand.
    const operand = OPERANDS[planned.stage.type];
    if (operand !== undefined && !wasGiven(operand)) {
      const value = from.view.getFloat64(old.record + StageAt.Operand, true);
      to.view.setFloat64(planned.record + StageAt.Operand, value, true);
    }
  }
}

export function resetStage(plan: Plan, { record, memory, memoryBytes }: PlannedStage): void {
  plan.restore(record, record + StageAt.End);
  plan.restore(memory, memory + memoryBytes);
}
