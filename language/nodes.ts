// A layout once its file has been understood: a tree of seven kinds of node, with all sugar gone.
// Plans, argument handling, columns, framing and TypeScript types are all derived from this tree.

import type { BlobMode, Measure } from "../bindings/generated/plan.js";
import type { Place } from "./problems.js";

interface NodeBase {
  /** The command, and the field's dotted path, for messages. */
  readonly command: string;
  readonly label: string;
  readonly place: Place;
  /** Bytes, if that never varies. */
  readonly size: number | undefined;
}

/** value = (raw × times + plus) / over */
export interface Scale {
  readonly times: number;
  readonly plus: number;
  readonly over: number;
}

export interface NumberNode extends NodeBase {
  readonly kind: "number";
  readonly size: number;
  readonly form: "integer" | "float" | "bcd" | "boolean";
  readonly bigEndian: boolean;
  readonly lowBit: number;
  readonly bitCount: number;
  readonly signed: boolean;
  /** The raw range. Bigints, except for a float. */
  readonly min: bigint | number;
  readonly max: bigint | number;
  /** Whether that is less than the bits can hold. */
  readonly bounded: boolean;
  readonly scale: Scale | undefined;
  readonly noValue: bigint | undefined;
  readonly codes: ReadonlyMap<string, bigint> | undefined;
  readonly secret: boolean;
  fallback: unknown;
  /** Bytes that select the layout, for a named constant. */
  guard: ConstantNode | undefined;
  /** A count, length or checksum: no argument and no value. */
  computed: boolean;
  /** A condition reads it. */
  tested: boolean;
}

export interface ConstantNode extends NodeBase {
  readonly kind: "constant";
  readonly size: number;
  /** Both are empty for padding. */
  readonly bytes: Uint8Array;
  readonly mask: Uint8Array;
}

export interface BlobNode extends NodeBase {
  readonly kind: "blob";
  readonly form: "bytes" | "hex" | "text";
  readonly mode: BlobMode;
  /** What the decoder takes in the modes that have a size. */
  readonly width: number;
  readonly terminator: Uint8Array | undefined;
  readonly reversed: boolean;
  readonly encoding: "utf-8" | "latin1" | "ascii" | undefined;
  readonly secret: boolean;
  /** An ASCII piece of a HexProtocols request, which need not be decodable. */
  readonly loose: boolean;
  endsAtZero: boolean;
  fallback: Uint8Array | undefined;
}

/** A node in its group. */
export interface Member {
  readonly node: Node;
  /** The key of its value. A group without one adds its own members' keys. */
  readonly key: string | undefined;
  /** What ranges call it. */
  readonly name: string | undefined;
  /** From the start of its run. */
  readonly offset: number;
}

/** Members of fixed size at fixed offsets, and then perhaps one whose size varies. */
export interface Run {
  readonly members: readonly Member[];
  readonly size: number;
  readonly varying: Member | undefined;
}

/** A place in a group, as an offset from the start of one of its runs. */
export interface Mark {
  readonly run: number;
  readonly offset: number;
}

export interface Check {
  readonly field: NumberNode;
  readonly measure: Measure;
  /** Bounds as the core takes them: an offset from the group's start, or the complement of one from its end. */
  readonly from: number;
  readonly to: number;
  /** Undefined if the field or the range cannot be found without decoding. */
  readonly fieldAt: number | undefined;
  /** Whether it or a bound has something of varying size on both sides. The bounds then hold only without padding. */
  readonly floats: boolean;
  /** Where such a bound truly is. */
  readonly fromMark: Mark | undefined;
  readonly toMark: Mark | undefined;
  readonly polynomial: number;
  readonly initial: number;
  readonly finalXor: number;
}

export interface GroupNode extends NodeBase {
  readonly kind: "group";
  readonly members: readonly Member[];
  readonly runs: readonly Run[];
  /** Set where the group's value is not an object but the value of this one member. */
  readonly soleKey?: string;
  /** Lengths first, since checksums may cover them. */
  checks: readonly Check[];
}

export interface RepeatNode extends NodeBase {
  readonly kind: "repeat";
  readonly child: Node;
  readonly count: number | NumberNode | "toEnd";
  readonly minCount: number;
  /** No item begins with a zero byte, so one is the start of padding. */
  readonly endsAtZero: boolean;
}

/** Gives its child a limit, and takes up its whole size whatever the child uses. */
export interface RegionNode extends NodeBase {
  readonly kind: "region";
  /** None in the gap before a suffix, which takes what no field does. */
  readonly child: Node | undefined;
  readonly extent: number | NumberNode | "toEnd";
  /** For "toEnd": the bytes that later fields need, and whether the end is fixed. */
  tailBytes: number;
  padded: boolean;
}

export interface Condition {
  readonly field: NumberNode;
  readonly values: readonly bigint[];
  readonly negated: boolean;
}

export interface WhenNode extends NodeBase {
  readonly kind: "when";
  readonly child: Node;
  readonly condition: Condition;
}

export type Node = NumberNode | ConstantNode | BlobNode | GroupNode | RepeatNode | RegionNode | WhenNode;

export function isWide(node: NumberNode): boolean {
  return node.form !== "float" && node.bitCount > 48;
}

/** The node inside any conditions and regions. */
export function innermost(node: Node): Node {
  return (node.kind === "when" || node.kind === "region") && node.child !== undefined ? innermost(node.child) : node;
}

export interface KeyedMember {
  readonly key: string;
  readonly node: Node;
  /** Every condition between the object and the value. */
  readonly conditions: readonly Condition[];
}

/** What gives the group's object its keys. A key comes more than once if several fields share it. */
export function keyedMembers(group: GroupNode, outer: readonly Condition[] = []): KeyedMember[] {
  return group.members.flatMap(({ key, node }) => {
    const conditions = node.kind === "when" ? [...outer, node.condition] : outer;
    const inner = innermost(node);
    if (inner.kind === "number" && inner.computed) return [];
    if (key !== undefined) return [{ key, node: inner, conditions }];
    return inner.kind === "group" ? keyedMembers(inner, conditions) : [];
  });
}

export function keysOf(group: GroupNode): string[] {
  return [...new Set(keyedMembers(group).map(({ key }) => key))];
}

function hasCondition(node: Node): boolean {
  if (node.kind === "region") return node.child !== undefined && hasCondition(node.child);
  return node.kind === "when" || (node.kind === "group" && node.members.some((member) => hasCondition(member.node)));
}

/** Whether the tape holds the value of each of the group's keys once, in their order, and nothing else. */
export function isPlainGroup(group: GroupNode): boolean {
  return !hasCondition(group) && keyedMembers(group).length === keysOf(group).length;
}

export function hasSecret(node: Node | undefined): boolean {
  if (node === undefined || node.kind === "constant") return false;
  if (node.kind === "number" || node.kind === "blob") return node.secret;
  return node.kind === "group" ? node.members.some((member) => hasSecret(member.node)) : hasSecret(node.child);
}

/** Whether the two can never hold together. */
export function exclude(a: Condition, b: Condition): boolean {
  if (a.field !== b.field) return false;
  if (a.negated) return !b.negated && exclude(b, a);
  return a.values.every((value) => b.values.includes(value) === b.negated);
}
