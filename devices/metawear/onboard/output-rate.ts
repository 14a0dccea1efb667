// How regularly a stage outputs samples. This decides how its stream is timed and how loss is counted.

import type { Stage } from "../../../processors/internal.js";
import type { BoundInputs } from "./inputs.js";
import { type BoardPlan, findProcessor } from "./plan.js";

function givesForEverySample(stage: Stage): boolean {
  if (stage.type === "comparator") return stage.mode === "zone" || stage.mode === "passFail";
  if (stage.type === "math") return stage.operation !== "sqrt";
  if (stage.type === "passthrough") return stage.mode === "all";
  return !["buffer", "delta", "pulse", "threshold", "time"].includes(stage.type);
}

/** In samples a second. Undefined if the output is irregular, or if a change to the stage could alter the rate. */
export function rateOf(plan: BoardPlan, inputs: BoundInputs, key: string): number | undefined {
  const planned = findProcessor(plan, key);
  if (planned === undefined) return inputs.get(key)?.plan.rateHz;
  const { reads, design } = planned;
  const thinned = inputs.get(reads.key)?.plan;
  if (thinned?.rateHz !== undefined && thinned.keepEvery > 1) return thinned.rateHz / thinned.keepEvery;
  const hasFeedback = plan.events.some(({ target }) => target === key);
  const readsPartOfPack = reads.shape.rows.length !== (findProcessor(plan, reads.key)?.design.output.rows.length ?? 1);
  const mergesPack = design.output.rows.length < reads.shape.rows.length;
  if (hasFeedback || readsPartOfPack || mergesPack || !givesForEverySample(design.stage)) return undefined;
  return rateOf(plan, inputs, reads.key);
}

/** The width of the stage's count, if that rises by one with every sample. A jump in it then means loss. */
export function countBitsOf(plan: BoardPlan, key: string): number | undefined {
  const planned = findProcessor(plan, key);
  if (planned === undefined || plan.events.some(({ target }) => target === key)) return undefined;
  const { stage, output } = planned.design;
  if (stage.type === "packer") return stage.source.includes(".") ? undefined : countBitsOf(plan, planned.reads.key);
  const isOnePerSample = stage.type === "accounter" && stage.mode === "count" && output.rows.length === 1;
  return isOnePerSample ? 8 * (output.cells[0]?.bytes ?? 0) : undefined;
}
