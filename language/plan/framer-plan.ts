// What a framer needs to know of a frame: how it begins, how long it is and how to tell that it is
// sound. All of it is worked out from the layouts, so a file never says any of it twice.

import { type Check, Measure, type Member, type NumberNode, ResidentPlan, WINDOW_BYTES } from "../../bindings/index.js";
import { STREAM_FRAME_BYTES_DEFAULT } from "../limits.js";
import { constantsOf, isGap, leadingConstants, leastSize, type Pattern, patternOf } from "../model/geometry.js";
import { type Framing, type Layout, type Request, type Response, wraps } from "../model/model.js";
import { PlanWriter } from "./writer.js";

const NUMBER_RECORD_BYTES = 104;

/** size = baseBytes + itemBytes × the field */
interface SizeRule {
  readonly baseBytes: number;
  readonly itemBytes: number;
  readonly field?: { readonly node: NumberNode; readonly offset: number };
}

export interface Shape extends SizeRule {
  readonly pattern: Pattern;
  readonly minBytes: number;
  readonly maxBytes: number;
  readonly checks: readonly Check[];
  /** Matches frames that no layout describes, and so matches garbage too readily to end damage. */
  readonly vague: boolean;
}

function offsetOf(field: NumberNode, members: readonly Member[]): number | undefined {
  for (const { node, offset } of members) {
    const inner = node === field ? 0 : node.kind === "group" ? offsetOf(field, node.members) : undefined;
    if (inner !== undefined) return offset + inner;
  }
  return undefined;
}

function sizeRuleOf({ body, length }: Layout): SizeRule | undefined {
  if (length !== undefined) return { baseBytes: length, itemBytes: 0 };
  const leading = body.runs[0]?.members ?? [];
  const rule = (node: NumberNode, baseBytes: number, itemBytes: number): SizeRule | undefined => {
    const offset = offsetOf(node, leading);
    return offset === undefined ? undefined : { baseBytes, itemBytes, field: { node, offset } };
  };
  const stated = body.checks.find(
    ({ measure, from, to, fieldAt }) => measure === Measure.Length && fieldAt !== undefined && from >= 0 && to < 0,
  );
  if (stated !== undefined) return rule(stated.field, stated.from + ~stated.to, 1);
  const fixedBytes = body.runs.reduce((sum, run) => sum + run.size, 0);
  const [varying, another] = body.runs.flatMap((run) =>
    run.varying && !isGap(run.varying.node) ? run.varying.node : [],
  );
  if (varying === undefined) return fixedBytes > 0 ? { baseBytes: fixedBytes, itemBytes: 0 } : undefined;
  if (another !== undefined) return undefined;
  if (varying.kind === "region" && typeof varying.extent === "object") return rule(varying.extent, fixedBytes, 1);
  if (varying.kind === "repeat" && typeof varying.count === "object" && varying.child.size !== undefined) {
    return rule(varying.count, fixedBytes, varying.child.size);
  }
  return undefined;
}

/** Those that can be verified without decoding the frame. */
function checksumsOf({ body, length }: Layout): Check[] {
  return body.checks.filter(
    ({ measure, fieldAt, floats }) =>
      measure !== Measure.Length && fieldAt !== undefined && !(floats && length !== undefined),
  );
}

/** Whether the framer can take frames of this shape in its quick loop. */
function endsInCrc({ field, baseBytes, itemBytes, minBytes, checks }: Shape, headBytes: number): boolean {
  const [crc, another] = checks;
  if (crc === undefined || another !== undefined || crc.measure < Measure.Crc) return false;
  const { size, bitCount } = crc.field;
  const last = field ? ~size : baseBytes - size;
  const closes = bitCount === 8 * size && crc.fieldAt === last && crc.to === last;
  const length = field?.node;
  const plainLength =
    !length || (length.form === "integer" && !length.scale && !length.bounded && length.bitCount <= 16);
  const roomy = crc.from >= 0 && minBytes >= Math.max(headBytes, crc.from + size);
  return closes && plainLength && roomy && itemBytes < 2 ** 14;
}

function writeShape(plan: PlanWriter, shape: Shape): void {
  const { pattern, field, baseBytes, itemBytes, minBytes, maxBytes, checks, vague } = shape;
  const patternBytes = Math.max(
    0,
    ...[...pattern.keys()].filter((offset) => offset < WINDOW_BYTES).map((offset) => offset + 1),
  );
  const headBytes = Math.max(patternBytes, field ? field.offset + field.node.size : 0);
  plan.i32(
    0,
    headBytes,
    baseBytes,
    itemBytes,
    minBytes,
    maxBytes,
    checks.length,
    Number(vague),
    Number(endsInCrc(shape, headBytes)),
    0,
  );
  plan.window(pattern, 0);
  if (field) plan.number(field.node, field.offset);
  else plan.bytes([], NUMBER_RECORD_BYTES);
  for (const check of checks) plan.standaloneCheck(check);
}

/** Equal for shapes that the core cannot tell apart. */
function keyOf(shape: Shape): string {
  const plan = new PlanWriter();
  writeShape(plan, shape);
  return plan.finish().join();
}

/** Checks of a frame of fixed size, counted from its start however the layout counts them. */
function fromStart(check: Check, size: number): Check {
  const place = (bound: number): number => (bound >= 0 ? bound : size - ~bound);
  return { ...check, from: place(check.from), to: place(check.to), fieldAt: place(check.fieldAt ?? 0) };
}

function shapeOf(layout: Layout, rule: SizeRule, framing: Framing | undefined): Shape {
  const checks = checksumsOf(layout).map((check) => (rule.field ? check : fromStart(check, rule.baseBytes)));
  const maxBytes = rule.field ? (framing?.maxLength ?? STREAM_FRAME_BYTES_DEFAULT) : rule.baseBytes;
  const minBytes = layout.length ?? Math.max(1, leastSize(layout.body));
  return { ...rule, pattern: patternOf(leadingConstants(layout)), minBytes, maxBytes, checks, vague: false };
}

/** The channel's own shape, if it has one, which also fits frames that the file does not describe. */
function envelopeOf(layouts: readonly Layout[], shapes: readonly Shape[]): Shape | undefined {
  const envelopes = shapes.flatMap((shape, index) => {
    const { body, prefixBytes, suffixBytes, length, lengthSelects } = layouts[index] as Layout;
    const sizedByChannel = shape.field ? shape.field.offset < prefixBytes : length !== undefined && !lengthSelects;
    const pattern = patternOf(constantsOf((body.runs[0]?.members ?? []).filter(({ offset }) => offset < prefixBytes)));
    if (!sizedByChannel || (pattern.size === 0 && shape.checks.length === 0)) return [];
    return [{ ...shape, pattern, minBytes: length ?? prefixBytes + suffixBytes, vague: pattern.size === 0 }];
  });
  return envelopes.length === shapes.length && new Set(envelopes.map(keyOf)).size === 1 ? envelopes[0] : undefined;
}

/** Undefined if some layout does not say where its frames end. */
export function shapesOf(layouts: readonly Layout[], framing: Framing | undefined): Shape[] | undefined {
  const shapes = layouts.flatMap((layout) => {
    const rule = sizeRuleOf(layout);
    return rule ? shapeOf(layout, rule, framing) : [];
  });
  if (shapes.length < layouts.length) return undefined;
  const envelope = envelopeOf(layouts, shapes);
  if (envelope === undefined) return shapes;
  return envelope.vague ? [envelope, ...shapes] : [envelope];
}

/** For frames that markers set apart: only the checksum that closes every one of them. */
export function wrappedShapeOf(layouts: readonly Layout[], { maxLength }: Framing): Shape {
  const open: Shape = {
    baseBytes: 0,
    itemBytes: 0,
    pattern: new Map(),
    minBytes: 0,
    maxBytes: maxLength,
    checks: [],
    vague: false,
  };
  const shapes = layouts.map((layout) => ({
    ...open,
    checks: checksumsOf(layout),
    minBytes: layout.prefixBytes + layout.suffixBytes,
  }));
  return new Set(shapes.map(keyOf)).size === 1 ? (shapes[0] ?? open) : open;
}

export function isDistinctive({ pattern, checks }: Shape): boolean {
  return pattern.size > 0 || checks.length > 0;
}

export function framerPlan(shapes: readonly Shape[], framing: Framing | undefined): Uint8Array {
  const plan = new PlanWriter();
  plan.wrapper(framing);
  const distinct = [...new Map(shapes.map((shape) => [keyOf(shape), shape])).values()];
  distinct.forEach((shape, index) => {
    const record = plan.size;
    writeShape(plan, shape);
    if (index + 1 < distinct.length) plan.patch(record, 0, plan.size - record);
  });
  return plan.finish();
}

type Streamed =
  | Pick<Response, "layouts" | "framing">
  | { readonly layouts: readonly Request["layout"][]; readonly framing: Request["framing"] };

/**
 * The plan that finds `own` frames in a stream which may also carry those of `others`.
 * Undefined if nothing says where its frames end.
 */
export function streamPlan(own: Streamed, others: readonly Streamed[]): ResidentPlan | undefined {
  if (wraps(own.framing)) return new ResidentPlan(framerPlan([wrappedShapeOf(own.layouts, own.framing)], own.framing));
  const shapes = shapesOf(own.layouts, own.framing);
  if (shapes === undefined) return undefined;
  // Frames that any bytes could be would be mistaken for the others', so they must have the stream alone.
  const neighbours = shapes.every(isDistinctive) ? others.filter(({ framing }) => !wraps(framing)) : [];
  const all = [
    ...shapes,
    ...neighbours.flatMap(({ layouts, framing }) => shapesOf(layouts, framing) ?? []).filter(isDistinctive),
  ];
  if (neighbours.length === 0) return new ResidentPlan(framerPlan(all, undefined));
  // Constants turn a frame down at once, where a checksum must wait for all of it.
  const marked = all.filter(({ pattern }) => pattern.size > 0);
  const unmarked = all.filter(({ pattern }) => pattern.size === 0);
  return new ResidentPlan(framerPlan([...marked, ...unmarked], undefined));
}
