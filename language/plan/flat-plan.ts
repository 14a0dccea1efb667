// Compiles layouts to the short cut that assembly/codec/flat.ts takes for frames whose fields never move.

import { FRAME, SLOT_BYTES, TAPE } from "../../bindings/generated/memory.js";
import { WINDOW_BYTES } from "../../bindings/generated/plan.js";
import { leadingConstants, type Pattern, patternOf } from "../geometry.js";
import type { Layout } from "../model.js";
import { type FlatLayout, flattenIfSmall } from "./flatten.js";
import {
  constantBytes,
  fitsLane,
  IDLE_LANE,
  LANE_BYTES,
  LANE_COUNT,
  type Lane,
  laneOf,
  NO_BYTE,
  type SlottedNumber,
  scatterOf,
} from "./lanes.js";
import type { PlanWriter } from "./writer.js";

/** Past this the short cut would crowd the plans that it serves out of the core. */
const FLAT_PLAN_BYTES_MAX = 256 << 10;
/** No frame has this size. */
const NOT_FLAT = -1;
/** Where a FlatLayout record has the distance to each of its parts. */
const WORD_OF = { next: 0, loneNumbers: 3, checks: 4, windows: 5 };

/** Undefined if the layout has text or bytes, whose slots on the tape vary. */
function sortValues({ values }: FlatLayout): { lanes: Lane[]; loneNumbers: SlottedNumber[] } | undefined {
  const lanes: Lane[] = [];
  const loneNumbers: SlottedNumber[] = [];
  let slot = TAPE;
  for (const { node, offset } of values) {
    if (node.kind === "blob") return undefined;
    if (node.kind === "repeat") {
      if (typeof node.count !== "number" || node.count < node.minCount) return undefined;
      lanes.push({ ...IDLE_LANE, slot, plus: node.count, checked: true });
    } else if (fitsLane(node)) lanes.push(laneOf({ slot, node, offset }));
    else loneNumbers.push({ slot, node, offset });
    slot += node.kind === "number" && node.noValue !== undefined ? 2 * SLOT_BYTES : SLOT_BYTES;
  }
  return { lanes, loneNumbers };
}

/** One word for each of the four lanes. */
function writeWords(plan: PlanWriter, lanes: readonly (Lane | undefined)[], wordOf: (lane: Lane) => number): void {
  for (let index = 0; index < LANE_COUNT; index++) {
    const lane = lanes[index];
    plan.i32(lane === undefined ? 0 : wordOf(lane));
  }
}

/** The frame's first window if that will do, since it was stored whole and so loads without a stall. */
function windowStart(offsets: readonly number[]): number {
  return offsets.every((offset) => offset < WINDOW_BYTES) ? 0 : Math.min(...offsets);
}

/** Each record reads sixteen bytes and fills four slots in a row. Later records and lone numbers fill its gaps. */
function writeReadLanes(plan: PlanWriter, all: readonly Lane[]): void {
  let next = 0;
  do {
    const firstSlot = all[next]?.slot ?? TAPE;
    const lanes: (Lane | undefined)[] = [];
    let offsets: number[] = [];
    for (let lane = all[next]; lane !== undefined; lane = all[++next]) {
      const index = (lane.slot - firstSlot) / SLOT_BYTES;
      const widened = [...offsets, ...lane.bytes];
      if (index >= LANE_COUNT || Math.max(...widened) - Math.min(...widened) >= WINDOW_BYTES) break;
      lanes[index] = lane;
      offsets = widened;
    }
    const from = windowStart(offsets);
    const gather = Array.from({ length: WINDOW_BYTES }, (_, index) => {
      const offset = lanes[Math.floor(index / LANE_BYTES)]?.bytes[index % LANE_BYTES];
      return offset === undefined ? NO_BYTE : offset - from;
    });
    plan.i32(FRAME + from, firstSlot, Number(lanes.some((lane) => lane?.checked)), 0);
    plan.bytes(gather, WINDOW_BYTES);
    writeWords(plan, lanes, ({ sign }) => sign);
    writeWords(plan, lanes, ({ bcd }) => bcd);
    writeWords(plan, lanes, ({ min }) => min);
    writeWords(plan, lanes, ({ min, max }) => max - min);
    writeWords(plan, lanes, ({ plus }) => plus);
  } while (next < all.length);
}

/** Each record adds up to four values to one window of the frame. A value that straddles two is in both. */
function writeWriteLanes(plan: PlanWriter, all: readonly Lane[], pattern: Pattern, frameBytes: number): void {
  for (let start = 0; start < frameBytes; start += WINDOW_BYTES) {
    const inside = (offset: number): boolean => offset >= start && offset < start + WINDOW_BYTES;
    const here = all.filter(({ bytes }) => bytes.some(inside) || (bytes.length === 0 && start === 0));
    for (let first = 0; first < Math.max(1, here.length); first += LANE_COUNT) {
      const lanes = Array.from({ length: LANE_COUNT }, (_, index) => here[first + index] ?? IDLE_LANE);
      const adjusted = lanes.some(({ bcd, plus }) => bcd !== 0 || plus !== 0);
      plan.i32(...lanes.map(({ slot }) => slot), FRAME + start, Number(adjusted), Number(first > 0), 0);
      plan.bytes(constantBytes(pattern, start), WINDOW_BYTES);
      plan.f64(...lanes.map(({ min, plus }) => min + plus), ...lanes.map(({ max, plus }) => max + plus));
      plan.bytes(scatterOf(lanes, start), WINDOW_BYTES);
      writeWords(plan, lanes, ({ bcd }) => bcd);
      writeWords(plan, lanes, ({ plus }) => plus);
    }
  }
}

function writeFlatLayout(plan: PlanWriter, layout: Layout | undefined, index: number, side: "decode" | "encode"): void {
  const flat = layout && plan.size < FLAT_PLAN_BYTES_MAX ? flattenIfSmall(layout) : undefined;
  const sorted = flat && sortValues(flat);
  const record = plan.size;
  const markHere = (part: keyof typeof WORD_OF): void => plan.patch(record, WORD_OF[part], plan.size - record);
  if (flat === undefined || sorted === undefined) {
    plan.i32(0, NOT_FLAT, index, 0, 0, 0);
    plan.window(patternOf(layout ? leadingConstants(layout) : []), 0);
    markHere("next");
    return;
  }
  const pattern = patternOf(flat.constants);
  plan.i32(0, flat.frameBytes, index, 0, 0, 0);
  plan.window(pattern, 0);
  if (side === "decode") writeReadLanes(plan, sorted.lanes);
  else writeWriteLanes(plan, sorted.lanes, pattern, flat.frameBytes);
  markHere("loneNumbers");
  for (const { slot, node, offset } of sorted.loneNumbers) {
    plan.i32(slot, 0);
    plan.number(node, offset);
  }
  markHere("checks");
  for (const check of flat.checks) plan.standaloneCheck(check);
  markHere("windows");
  const lastConstant = side === "decode" ? Math.max(0, ...pattern.keys()) : 0;
  for (let offset = WINDOW_BYTES; offset <= lastConstant; offset += WINDOW_BYTES) plan.window(pattern, offset);
  markHere("next");
}

export function writeFlatDecoder(plan: PlanWriter, layouts: readonly Layout[]): void {
  // The search ends at one more layout, which matches anything and vouches for nothing.
  for (const [index, layout] of [...layouts, undefined].entries()) writeFlatLayout(plan, layout, index, "decode");
}

export function writeFlatEncoder(plan: PlanWriter, layout: Layout): void {
  writeFlatLayout(plan, layout, 0, "encode");
}
