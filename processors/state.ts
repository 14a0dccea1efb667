// A stage's state, in the bytes of its plan.

import { LANE_BYTES, StageAt } from "../bindings/generated/pipeline.js";
import { listed, quote, StepwireError } from "../common/index.js";
import type { Stage } from "./description.js";
import { COUNTING, OPERANDS, SETTABLE } from "./options.js";
import type { Plan, StagePlace } from "./plan.js";
import { laneCount } from "./settings.js";
import { isRawInteger } from "./signals.js";

/** A list has a number for each channel or reference. Undefined means that there is nothing yet. */
export type StageState = number | number[] | undefined;

function heldSample({ view }: Plan, { source, memory }: StagePlace): number[] {
  return source.map(({ kind, signed }, index) => {
    const at = memory + laneCount(source.slice(0, index)) * LANE_BYTES;
    if (kind === "prefix") return view.getFloat64(at, true);
    if (kind === "float") return view.getFloat32(at, true);
    return signed ? view.getInt32(at, true) : view.getUint32(at, true);
  });
}

function means({ view }: Plan, { source, memory, memoryBytes }: StagePlace, depth: number): number[] {
  return source.map(({ kind }, index) => {
    const mean = view.getFloat64(memory + (index * memoryBytes) / source.length, true) / depth;
    return kind === "integer" ? Math.trunc(mean) + 0 : mean;
  });
}

export function readState(plan: Plan, place: StagePlace): StageState {
  const { stage, record } = place;
  const value = plan.view.getFloat64(record + StageAt.Value, true);
  const operand = plan.view.getFloat64(record + StageAt.Operand, true);
  const filled = plan.view.getInt32(record + StageAt.Filled, true);
  switch (stage.type) {
    case "average":
    case "highPass":
      return filled < stage.depth ? undefined : means(plan, place, stage.depth);
    case "buffer":
      return filled === 0 ? undefined : heldSample(plan, place);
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

export function writeState({ view }: Plan, { stage, record, channels }: StagePlace, value: number): void {
  const { name, type } = stage;
  if (!SETTABLE.includes(type)) {
    const message = `The state of ${quote(name)} can be reset but not set. These can be set: ${listed(SETTABLE)}.`;
    throw new StepwireError("UNSUPPORTED", message, { field: name });
  }
  const isCount = COUNTING.includes(type);
  const isWhole = channels[0]?.kind === "integer" ? isRawInteger(value) : !isCount || Number.isSafeInteger(value);
  if (!Number.isFinite(value) || !isWhole || (isCount && value < 0)) {
    const expected = isCount ? "a whole number, 0 or more" : "a number such as its samples are";
    const message = `The state of ${quote(name)} must be ${expected}, not ${quote(value)}.`;
    throw new StepwireError("INVALID_ARGUMENT", message, { field: name, actual: value });
  }
  view.setFloat64(record + StageAt.Value, value, true);
  view.setInt32(record + StageAt.Phase, 0, true);
}

function copyState(from: Plan, old: StagePlace, to: Plan, place: StagePlace): void {
  to.bytes.set(from.bytes.subarray(old.record + StageAt.Value, old.record + StageAt.End), place.record + StageAt.Value);
  to.bytes.set(from.bytes.subarray(old.memory, old.memory + old.memoryBytes), place.memory);
}

/** What a state means. It cannot outlive a change in this. */
function meaningOf({ stage, source, channels }: StagePlace): string {
  const { depth, mode, output, with: fused } = stage as Partial<Record<"depth" | "mode" | "output" | "with", unknown>>;
  const form = stage.type === "average" || stage.type === "time" ? mode : output;
  const held = stage.type === "packer" || stage.type === "fuser" ? channels : undefined;
  return JSON.stringify([source, depth, form, fused, held]);
}

/** Gives a new plan for the same stages whatever still holds of an old one's state, after `changed` options of a stage. */
export function carryState(from: Plan, to: Plan, stage: Stage, changed: readonly string[]): void {
  for (const [name, place] of to.stages) {
    const old = from.stages.get(name);
    if (old === undefined) continue;
    const wasGiven = (option: string | undefined): boolean => name === stage.name && changed.includes(option ?? "");
    if (meaningOf(old) === meaningOf(place) && !wasGiven("count")) copyState(from, old, to, place);
    // Feedback may have changed the operand.
    const operand = OPERANDS[place.stage.type];
    if (operand !== undefined && !wasGiven(operand)) {
      const value = from.view.getFloat64(old.record + StageAt.Operand, true);
      to.view.setFloat64(place.record + StageAt.Operand, value, true);
    }
  }
}

export function resetStage(plan: Plan, { record, memory, memoryBytes }: StagePlace): void {
  plan.restore(record, record + StageAt.End);
  plan.restore(memory, memory + memoryBytes);
}
