// The shape of a payload says which numbers it holds. This file works out how each processor changes the shape.

import { type Fail, listed, quote } from "../../../common/index.js";
import { type Channel, channelNames, resultOf, type Stage } from "../../../processors/internal.js";
import { bytesOf, decoderOf, type Field } from "../decode.js";

/** What a packet has left after the module, the register and the processor's id. */
export const PAYLOAD_BYTES_MAX = 17;
const TIME_PREFIX_BYTES = 4;

/** One number of a payload. */
export interface Cell extends Omit<Field, "name"> {
  /** An accounter's count or time. */
  readonly prefix?: true;
}

/** The keys of one sample, each with the index of its cell. */
type Row = Readonly<Record<string, number>>;

export interface Shape {
  /** In the order of the payload, which is also the order of the host's channels. */
  readonly cells: readonly Cell[];
  /** One row for each sample. After a packer there are several, and they may share a prefix. */
  readonly rows: readonly Row[];
}

export interface NamedShape {
  readonly name: string;
  readonly shape: Shape;
}

export function shapeOf(fields: readonly Field[]): Shape {
  const row = Object.fromEntries(fields.map(({ name }, index) => [name, index]));
  return { cells: fields.map(({ name, ...cell }) => cell), rows: [row] };
}

export function unsigned(bytes: number, scale = 1): Cell {
  return { bytes, kind: "unsigned", scale };
}

export function scalar(cell: Cell): Shape {
  return { cells: [cell], rows: [{ value: 0 }] };
}

export function lengthOf({ cells }: Shape): number {
  return bytesOf(cells);
}

export function offsetOf({ cells }: Shape, index: number): number {
  return bytesOf(cells.slice(0, index));
}

export function channelOf({ kind, bytes, prefix }: Cell): Channel {
  return { kind: prefix ? "prefix" : kind === "float" ? "float" : "integer", bytes, signed: kind !== "unsigned" };
}

/** Selects one channel, by its key in the samples or by the name or number that the host uses. */
export function pick({ name, shape }: NamedShape, channel: string, fail: Fail): { shape: Shape; offset: number } {
  const [row = {}] = shape.rows;
  const hostNames = channelNames(shape.cells.length);
  const numbered = /^\d+$/.test(channel) ? Number(channel) : hostNames.indexOf(channel);
  const index = shape.rows.length === 1 && Object.hasOwn(row, channel) ? Number(row[channel]) : numbered;
  const known = listed(shape.rows.length === 1 ? Object.keys(row) : hostNames);
  const cell = shape.cells[index] ?? fail(`${quote(name)} has no channel ${quote(channel)}. It has ${known}.`);
  return { shape: scalar(cell), offset: offsetOf(shape, index) };
}

/** Keys that repeat are numbered. */
function rowOf(entries: readonly (readonly [string, number])[]): Row {
  const row = new Map<string, number>();
  for (const [key, index] of entries) row.set(unusedName(key, row), index);
  return Object.fromEntries(row);
}

export function unusedName(name: string, used: { has(name: string): boolean }): string {
  let unused = name;
  for (let number = 2; used.has(unused); number++) unused = `${name}${number}`;
  return unused;
}

function shifted(row: Row, by: number): [string, number][] {
  return Object.entries(row).map(([key, index]) => [key, index + by]);
}

function packed({ cells, rows }: Shape, count: number): Shape {
  const copies = Array.from({ length: count }, (_, copy) => copy * cells.length);
  return {
    cells: copies.flatMap(() => cells),
    rows: copies.flatMap((by) => rows.map((row) => rowOf(shifted(row, by)))),
  };
}

/** A count uses the bytes that the sample leaves free, up to four. */
export function prefixBytes(sampleBytes: number, mode: "count" | "time" = "count"): number {
  const room = Math.max(1, PAYLOAD_BYTES_MAX - sampleBytes);
  return mode === "time" ? TIME_PREFIX_BYTES : Math.min(TIME_PREFIX_BYTES, room);
}

function accounted(shape: Shape, mode: "count" | "time"): Shape {
  const prefix: Cell = { ...unsigned(prefixBytes(lengthOf(shape), mode)), prefix: true };
  const key = mode === "time" ? "tick" : "count";
  return { cells: [prefix, ...shape.cells], rows: shape.rows.map((row) => rowOf([[key, 0], ...shifted(row, 1)])) };
}

/** Each key begins with the name of its input: `acc_x`, or just `temperature` for an input with one channel. */
function fused(first: NamedShape, others: readonly NamedShape[]): Shape {
  const keyed = (name: string, row: Row, by: number): [string, number][] => {
    const part = name.replace(/\W+/g, "_").replace(/_$/, "");
    return shifted(row, by).map(([key, index]) => [key === "value" ? part : `${part}_${key}`, index]);
  };
  const cells = [...first.shape.cells];
  const rest: [string, number][] = [];
  for (const { name, shape } of others) {
    rest.push(...shape.rows.flatMap((row) => keyed(name, row, cells.length)));
    cells.push(...shape.cells);
  }
  return { cells, rows: first.shape.rows.map((row) => rowOf([...keyed(first.name, row, 0), ...rest])) };
}

const UNITLESS_FORMS = ["binary", "zone", "passFail", "onDetect", "width"];

/** The scale of a stage's output, chosen so that the decoded result equals the host's result. */
function scaleAfter(stage: Stage, scale: number): number {
  if (stage.type === "math") {
    if (stage.operation === "exponent") return scale ** (stage.rhs ?? 1);
    if (stage.operation === "sqrt") return Math.sqrt(scale);
    return stage.operation === "constant" ? 1 : scale;
  }
  const form = stage.type === "pulse" ? stage.output : "mode" in stage ? stage.mode : "";
  return UNITLESS_FORMS.includes(form) ? 1 : scale;
}

function calculated(stage: Stage, { name, shape }: NamedShape, fail: Fail): Shape {
  const source = { name, input: name, skipped: [], channels: shape.cells.map(channelOf) };
  const cells = resultOf(stage, source, new Map(), fail).map(({ kind, bytes, signed }, index): Cell => {
    const scale = scaleAfter(stage, shape.cells[index]?.scale ?? 1);
    return { bytes, kind: kind === "float" ? kind : signed ? "signed" : "unsigned", scale };
  });
  return cells.length === 1 ? scalar(cells[0] as Cell) : { cells, rows: shape.rows };
}

/** Whether a processor passes its input's bytes on without reading them as numbers. */
export function movesBytes(stage: Stage): boolean {
  if (stage.type === "time") return stage.mode === "absolute";
  return ["accounter", "buffer", "fuser", "packer", "passthrough", "sample"].includes(stage.type);
}

/** `buffers` are a fuser's other inputs. For a buffer, the result is the shape of its state. */
export function outputOf(stage: Stage, input: NamedShape, buffers: readonly NamedShape[], fail: Fail): Shape {
  if (stage.type === "accounter") return accounted(input.shape, stage.mode);
  if (stage.type === "packer") return packed(input.shape, stage.count);
  if (stage.type === "fuser") return fused(input, buffers);
  if (stage.type === "counter") return scalar(unsigned(stage.outputBytes));
  return movesBytes(stage) ? input.shape : calculated(stage, input, fail);
}

/** Gives the samples of a payload, oldest first. */
export function samplesDecoder({ cells, rows }: Shape): (payload: Uint8Array) => Record<string, number>[] {
  const decode = decoderOf(cells.map(({ bytes, kind, scale }, index) => ({ name: `c${index}`, bytes, kind, scale })));
  const keys = rows.map((row) => Object.entries(row).map(([key, index]) => [key, `c${index}`] as const));
  return (payload) => {
    const values = decode(payload);
    return keys.map((row) => Object.fromEntries(row.map(([key, cell]) => [key, values[cell] as number])));
  };
}
