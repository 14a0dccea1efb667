// Compiles a layout of up to four integers among constants to the record that assembly/codec/few.ts encodes by.

import { WINDOW_BYTES } from "../../bindings/generated/plan.js";
import { patternOf } from "../geometry.js";
import type { Layout } from "../model.js";
import { keysOf } from "../nodes.js";
import { flattenIfSmall } from "./flatten.js";
import { constantBytes, fitsLane, IDLE_LANE, LANE_COUNT, type Lane, laneOf, scatterOf } from "./lanes.js";
import { PlanWriter } from "./writer.js";

/** A lane is signed, so the top half of a UINT32 is left to the general encoder. */
const LANE_MAX = 2 ** 31 - 1;

export interface FewPlan {
  readonly bytes: Uint8Array;
  /** The arguments, in the order of their lanes. */
  readonly keys: readonly string[];
}

/** Undefined if the layout is of another kind. */
export function compileFew(layout: Layout): FewPlan | undefined {
  const flat = flattenIfSmall(layout);
  const keys = keysOf(layout.body);
  if (flat === undefined || flat.frameBytes > WINDOW_BYTES || flat.checks.length > 0) return undefined;
  if (keys.length === 0 || keys.length > LANE_COUNT || keys.length !== flat.values.length) return undefined;
  const lanes = new Array<Lane>(LANE_COUNT).fill(IDLE_LANE);
  for (const [index, { name, node, offset }] of flat.values.entries()) {
    if (name !== keys[index] || node.kind !== "number") return undefined;
    if (node.form !== "integer" || node.scale || node.codes || !fitsLane(node)) return undefined;
    lanes[index] = laneOf({ slot: IDLE_LANE.slot, node, offset });
  }
  const plan = new PlanWriter();
  plan.bytes(constantBytes(patternOf(flat.constants), 0), WINDOW_BYTES);
  plan.bytes(scatterOf(lanes, 0), WINDOW_BYTES);
  // No value is both at least 1 and at most 0, which is the range of a field that lies wholly in the top half.
  plan.i32(...lanes.map(({ min }) => (min > LANE_MAX ? 1 : min)));
  plan.i32(...lanes.map(({ min, max }) => (min > LANE_MAX ? 0 : Math.min(max, LANE_MAX))));
  return { bytes: plan.finish(), keys };
}
