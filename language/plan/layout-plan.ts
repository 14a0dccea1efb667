// Compiles layouts to the plan that the core decodes and encodes by.
//
// Positions are counted from the start of the run in hand. The cursor is moved only where a record
// needs it somewhere, so `cursorAt` tracks where in the run it will be when the plan gets here.

import { BlobFlag, Extent, Op } from "../../bindings/generated/plan.js";
import { constantsOf, type Placed } from "../geometry.js";
import type { Framing, Layout } from "../model.js";
import type {
  BlobNode,
  ConstantNode,
  GroupNode,
  Member,
  Node,
  NumberNode,
  RegionNode,
  RepeatNode,
  WhenNode,
} from "../nodes.js";
import { writeFlatDecoder, writeFlatEncoder } from "./flat-plan.js";
import { PlanWriter } from "./writer.js";

/** What a record was written for, by its offset in the plan, so that a fault can be explained. */
export type Site = { readonly node: Node } | { readonly members: readonly Member[]; readonly node?: undefined };

class LayoutEmitter {
  private readonly registers = new Map<NumberNode, number>();
  private registerCount = 0;
  private cursorAt = 0;
  /** The Numbers record that the next number can join, if nothing has come after it. */
  private numbers = { record: 0, count: 0, end: -1 };

  constructor(
    private readonly plan: PlanWriter,
    private readonly sites: Map<number, Site>,
  ) {}

  layout({ body, selector, length, lengthSelects }: Layout): void {
    if (selector) this.constants([selector]);
    const checkLength = (): void => this.plan.i32(Op.Length, length ?? 0, Number(lengthSelects), 0);
    const left = this.group(body, length === undefined ? undefined : checkLength);
    this.plan.i32(Op.End, left);
  }

  private registerOf(field: NumberNode): number {
    if (!this.registers.has(field)) this.registers.set(field, this.registerCount++);
    return this.registers.get(field) ?? 0;
  }

  private record(site: Site, ...words: number[]): number {
    const record = this.plan.size;
    this.sites.set(record, site);
    this.plan.i32(...words);
    return record;
  }

  private move(bytes: number): void {
    if (bytes !== 0) this.plan.i32(Op.Move, bytes);
  }

  private moveTo(position: number): void {
    this.move(position - this.cursorAt);
    this.cursorAt = position;
  }

  private constants(constants: readonly Placed<ConstantNode>[]): void {
    for (const { offset, node } of constants) {
      for (let at = 0; at < node.bytes.length; at += 8) {
        const bytes = node.bytes.subarray(at, at + 8);
        this.plan.i32(Op.Constant, offset + at - this.cursorAt, bytes.length, 0);
        this.plan.bytes(bytes, 8);
        this.plan.bytes(node.mask.subarray(at, at + 8), 8);
      }
    }
  }

  /** Emits a run that starts at the cursor, and returns how far the cursor is from its end. */
  private run(members: readonly Member[], size: number, checkLength?: () => void): number {
    this.cursorAt = 0;
    // Constants go first: a frame that is another layout's must not be called too short for this one.
    this.constants(constantsOf(members));
    if (checkLength) checkLength();
    else if (size > 0) this.record({ members }, Op.Need, size);
    for (const { node, offset } of members) this.fixed(node, offset);
    return size - this.cursorAt;
  }

  /** The same for any node. */
  private block(node: Node): number {
    if (node.kind === "group") return this.group(node);
    if (node.size !== undefined) return this.run([{ node, key: undefined, name: undefined, offset: 0 }], node.size);
    if (node.kind === "when") this.when(node, () => this.move(this.block(node.child)));
    if (node.kind === "repeat") this.repeat(node, () => this.block(node.child));
    if (node.kind === "region") this.region(node);
    if (node.kind === "blob") this.blob(node, 0);
    return 0;
  }

  private group(group: GroupNode, checkLength?: () => void): number {
    const marked = group.checks.length > 0 && group.size === undefined;
    const startRegister = marked ? this.registerCount++ : 0;
    if (marked) this.plan.i32(Op.Mark, startRegister);
    const marks = group.checks.flatMap(({ fromMark, toMark }) => [fromMark?.run, toMark?.run]);
    const runRegisters = new Map<number, number>();
    let left = 0;
    for (const [index, { members, size, varying }] of group.runs.entries()) {
      this.move(left);
      if (marks.includes(index)) {
        runRegisters.set(index, this.registerCount);
        this.plan.i32(Op.Mark, this.registerCount++);
      }
      left = this.run(members, size, index === 0 ? checkLength : undefined);
      if (varying === undefined) continue;
      this.move(left);
      left = this.block(varying.node);
    }
    if (group.checks.length === 0) return left;
    this.move(left);
    this.checks(group, group.size ?? ~startRegister, runRegisters);
    return 0;
  }

  /** A node of fixed size, whose bytes are known to be there and whose plain constants have been tested. */
  private fixed(node: Node, position: number): void {
    const withConstants = (child: Node): void => {
      this.constants(constantsOf([{ node: child, key: undefined, name: undefined, offset: position }]));
      this.fixed(child, position);
    };
    const end = position + (node.size ?? 0);
    if (node.kind === "number") this.number(node, position - this.cursorAt);
    else if (node.kind === "blob") this.blob(node, position - this.cursorAt);
    else if (node.kind === "group") {
      for (const member of node.members) this.fixed(member.node, position + member.offset);
      if (node.checks.length > 0) this.moveTo(end);
      this.checks(node, end - position);
    } else if (node.kind === "when") {
      const before = this.cursorAt;
      this.when(node, () => {
        withConstants(node.child);
        this.moveTo(before);
      });
    } else if (node.kind !== "constant") {
      this.moveTo(position);
      if (node.kind === "region") this.region(node);
      else {
        this.repeat(node, () => {
          withConstants(node.child);
          return position + (node.child.size ?? 0) - this.cursorAt;
        });
      }
      this.cursorAt = end;
    }
  }

  private number(node: NumberNode, offset: number): void {
    if (this.numbers.end !== this.plan.size) {
      this.numbers = { record: this.plan.size, count: 0, end: 0 };
      this.plan.i32(Op.Numbers, 0);
    }
    this.record({ node });
    this.plan.number(node, offset, { register: node.computed || node.tested ? this.registerOf(node) : 0 });
    this.plan.patch(this.numbers.record, 1, ++this.numbers.count);
    this.numbers.end = this.plan.size;
  }

  private blob(node: BlobNode, offset: number): void {
    const flags = (node.reversed ? BlobFlag.Reversed : 0) | (node.endsAtZero ? BlobFlag.EndsAtZero : 0);
    this.record({ node }, Op.Blob, offset, node.mode, node.width, flags, 0);
    this.plan.marker(node.terminator);
  }

  private checks({ checks }: GroupNode, scope: number, runRegisters?: ReadonlyMap<number, number>): void {
    for (const check of checks) {
      this.record({ node: check.field });
      this.plan.check(check, this.registerOf(check.field), scope, runRegisters);
    }
  }

  /** Makes the record at `record` jump here. */
  private land(record: number): void {
    this.plan.patch(record, 1, this.plan.size - record);
    this.numbers.end = -1;
  }

  private when(node: WhenNode, emitChild: () => void): void {
    const { field, values, negated } = node.condition;
    const record = this.record({ node }, Op.When, 0, this.registerOf(field), values.length, Number(negated), 0);
    for (const value of values) this.plan.i64(value);
    emitChild();
    this.land(record);
  }

  private extent(extent: RegionNode["extent"]): [Extent, number] {
    if (extent === "toEnd") return [Extent.ToEnd, 0];
    return typeof extent === "number" ? [Extent.Fixed, extent] : [Extent.Counted, this.registerOf(extent)];
  }

  private repeat(node: RepeatNode, emitItem: () => number): void {
    const extent = node.endsAtZero ? [Extent.ToZero, 0] : this.extent(node.count);
    const record = this.record({ node }, Op.Repeat, 0, ...extent, node.minCount, this.registerCount++);
    const left = emitItem();
    this.plan.i32(Op.Next, this.plan.size - record, left, 0);
    this.land(record);
  }

  private region(node: RegionNode): void {
    const extent =
      node.extent === "toEnd"
        ? [node.padded ? Extent.ToFixedEnd : Extent.ToEnd, node.tailBytes]
        : this.extent(node.extent);
    const register = this.registerCount++;
    this.record({ node }, Op.Enter, ...extent, register);
    if (node.child) this.move(this.block(node.child));
    this.record({ node }, Op.Leave, ...extent, register);
  }
}

export function writeLayouts(plan: PlanWriter, layouts: readonly Layout[]): Map<number, Site> {
  const sites = new Map<number, Site>();
  layouts.forEach((layout, index) => {
    const record = plan.size;
    plan.i32(Op.Layout, 0);
    new LayoutEmitter(plan, sites).layout(layout);
    if (index + 1 < layouts.length) plan.patch(record, 1, plan.size - record);
  });
  return sites;
}

export interface FramePlan {
  readonly bytes: Uint8Array;
  /** Where the flat layouts begin. */
  readonly flatAt: number;
  readonly sites: ReadonlyMap<number, Site>;
}

function compileFrames(
  layouts: readonly Layout[],
  framing: Framing | undefined,
  writeFlat: (plan: PlanWriter) => void,
): FramePlan {
  const plan = new PlanWriter();
  plan.wrapper(framing);
  const sites = writeLayouts(plan, layouts);
  const flatAt = plan.size;
  writeFlat(plan);
  return { bytes: plan.finish(), flatAt, sites };
}

export function compileDecoder(layouts: readonly Layout[], framing: Framing | undefined): FramePlan {
  return compileFrames(layouts, framing, (plan) => writeFlatDecoder(plan, layouts));
}

export function compileEncoder(layout: Layout, framing: Framing | undefined): FramePlan {
  return compileFrames([layout], framing, (plan) => writeFlatEncoder(plan, layout));
}
