// Compiles one layout of fixed size to the plan that decodes blocks of its frames into columns.

import { StepwireError } from "../errors.js";
import { WIRE, WIRE_BYTES } from "../generated/memory.js";
import { Kernel, WINDOW_BYTES } from "../generated/plan.js";
import { contradict, isGap, leadingConstants, type Placed, patternOf } from "../language/geometry.js";
import type { Layout } from "../language/model.js";
import {
  type Check,
  type ConstantNode,
  type GroupNode,
  isWide,
  type Node,
  type NumberNode,
} from "../language/nodes.js";
import { writeLayouts } from "./layout-plan.js";
import { isDouble, PlanWriter } from "./writer.js";

/** Input and output of a block together stay in the second-level cache. */
const BLOCK_BYTES = 96 << 10;
/** A kernel's last vector may overrun its column by this much. */
const OVERRUN_BYTES = 64;

export type Column =
  | Int8Array
  | Uint8Array
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | Float32Array
  | Float64Array
  | BigInt64Array
  | BigUint64Array;

export interface ColumnType {
  new (buffer: ArrayBufferLike, byteOffset?: number, length?: number): Column;
  readonly BYTES_PER_ELEMENT: number;
  readonly name: string;
}

interface Source {
  readonly name: string;
  readonly node: NumberNode;
  readonly offset: number;
  readonly stride: number;
}

/** A layout with every offset counted from the frame's start. */
export interface FlatLayout {
  frameBytes: number;
  rowsPerFrame: number;
  readonly sources: Source[];
  readonly constants: Placed<ConstantNode>[];
  readonly checks: Check[];
}

export function columnTypeOf(node: NumberNode): ColumnType {
  if (isWide(node)) return node.signed ? BigInt64Array : BigUint64Array;
  if (node.form === "float" && node.size === 4 && !node.scale) return Float32Array;
  if (isDouble(node) || node.noValue !== undefined) return Float64Array;
  if (node.form === "boolean" || node.bitCount <= 8) return node.signed ? Int8Array : Uint8Array;
  if (node.bitCount <= 16) return node.signed ? Int16Array : Uint16Array;
  return node.signed ? Int32Array : Uint32Array;
}

function kernelOf(node: NumberNode): Kernel {
  const whole = node.bitCount === 8 * node.size && columnTypeOf(node).BYTES_PER_ELEMENT === node.size;
  const asItIs =
    (node.form === "integer" || node.form === "float") && !node.bounded && !node.scale && node.noValue === undefined;
  if (whole && asItIs) return Kernel.Copy;
  return node.size <= 4 && node.form !== "float" ? Kernel.Narrow : Kernel.Scalar;
}

/** The layout flat, or the reason why its frames cannot become columns. */
export function flatten(layout: Layout): FlatLayout | string {
  const flat: FlatLayout = {
    frameBytes: 0,
    rowsPerFrame: 1,
    sources: [],
    constants: layout.selector ? [layout.selector] : [],
    checks: [],
  };
  let obstacle: string | undefined;
  /** `stride` is 0 outside a repeat. `name` is undefined in a repeat's later items, which add no column. */
  const visit = (node: Node, offset: number, name: string | undefined, stride: number): void => {
    const constant = node.kind === "number" ? node.guard : node;
    if (constant?.kind === "constant") flat.constants.push({ offset, node: constant });
    if (node.kind === "group") visitGroup(node, offset, name, stride);
    else if (node.size === undefined || node.kind === "when") obstacle ??= `${node.label} varies from frame to frame`;
    else if (node.kind === "number" && !node.computed && name !== undefined) {
      flat.sources.push({ name, node, offset, stride });
    } else if (node.kind === "region" && node.child) visit(node.child, offset, name, stride);
    else if (node.kind === "repeat" && node.size > 0) {
      const itemBytes = node.child.size ?? 1;
      const count = node.size / itemBytes;
      if (stride !== 0 || ![1, count].includes(flat.rowsPerFrame)) {
        obstacle ??= `${node.label} repeats a different number of times from another field`;
      }
      flat.rowsPerFrame = count;
      for (let item = 0; item < count && obstacle === undefined; item++) {
        visit(node.child, offset + item * itemBytes, item === 0 ? name : undefined, itemBytes);
      }
    }
  };
  const visitGroup = (group: GroupNode, start: number, name: string | undefined, stride: number): number => {
    let end = start;
    for (const { members, size, varying } of group.runs) {
      for (const { node, key, offset } of varying && !isGap(varying.node) ? [...members, varying] : members) {
        visit(node, end + offset, name === undefined ? undefined : [name, key].filter(Boolean).join("."), stride);
      }
      end += size;
    }
    const place = (bound: number): number => (bound >= 0 ? start + bound : end - ~bound);
    for (const check of group.checks) {
      flat.checks.push({ ...check, from: place(check.from), to: place(check.to), fieldAt: place(check.fieldAt ?? 0) });
    }
    return end;
  };
  flat.frameBytes = Math.max(visitGroup(layout.body, 0, "", 0), (layout.selector?.offset ?? -1) + 1);
  return obstacle ?? (flat.frameBytes === 0 ? "it has no fields" : flat);
}

export interface ColumnPlan {
  readonly bytes: Uint8Array;
  readonly frameBytes: number;
  readonly rowsPerFrame: number;
  readonly framesPerBlock: number;
  readonly outputs: readonly { readonly name: string; readonly type: ColumnType; readonly address: number }[];
}

export function compileColumns(layouts: readonly Layout[], layout: Layout): ColumnPlan {
  const { command } = layout.body;
  const refuse = (reason: string): never => {
    throw new StepwireError(
      "UNSUPPORTED",
      `${command}: the layout "${layout.name}" cannot be decoded into columns: ${reason}. Use decode.`,
      { command, frame: layout.name },
    );
  };
  const flat = flatten(layout);
  if (typeof flat === "string") return refuse(flat);
  const { frameBytes, rowsPerFrame, sources, checks } = flat;
  const outputBytes = rowsPerFrame * sources.reduce((sum, { node }) => sum + columnTypeOf(node).BYTES_PER_ELEMENT, 0);
  if (outputBytes + 2 * OVERRUN_BYTES * sources.length > WIRE_BYTES) {
    refuse("one frame's columns would take more than 2 MiB");
  }
  const framesPerBlock = Math.max(1, Math.floor(BLOCK_BYTES / (frameBytes + outputBytes)));

  const pattern = patternOf(flat.constants);
  const index = layouts.indexOf(layout);
  const rivals = layouts
    .slice(0, index)
    .map((other) => patternOf(leadingConstants(other)))
    .filter((other) => !contradict(pattern, other));
  const windowOffsets = new Set([...pattern.keys()].map((offset) => offset - (offset % WINDOW_BYTES)));

  const plan = new PlanWriter();
  plan.i32(frameBytes, rowsPerFrame, windowOffsets.size + rivals.length, checks.length, sources.length, 0, index, 0);
  for (const offset of windowOffsets) {
    plan.i32(offset, 1);
    plan.window(pattern, offset);
  }
  for (const rival of rivals) {
    plan.i32(0, 0);
    plan.window(rival, 0);
  }
  for (const check of checks) plan.standaloneCheck(check);
  let nextAddress = WIRE;
  const outputs = sources.map(({ name, node, offset, stride }) => {
    const type = columnTypeOf(node);
    const address = nextAddress;
    nextAddress +=
      OVERRUN_BYTES * (1 + Math.ceil((framesPerBlock * rowsPerFrame * type.BYTES_PER_ELEMENT) / OVERRUN_BYTES));
    plan.i32(kernelOf(node), stride, type.BYTES_PER_ELEMENT, address);
    plan.number(node, offset);
    return { name, type, address };
  });
  plan.patch(0, 5, plan.size);
  writeLayouts(plan, layouts.slice(0, index + 1));
  return { bytes: plan.finish(), frameBytes, rowsPerFrame, framesPerBlock, outputs };
}
