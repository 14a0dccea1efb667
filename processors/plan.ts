// Lays a graph out for the core: its records and its state as bytes, and a place for every column.

import { COLUMNS, COLUMNS_BYTES, PIPELINE, PIPELINE_BYTES } from "../bindings/generated/memory.js";
import {
  Action,
  FeedbackAt,
  Flag,
  LANE_BYTES,
  Lane,
  OutputAt,
  PlanAt,
  SignalAt,
  SPARE_ROWS,
  StageAt,
  TapAt,
} from "../bindings/generated/pipeline.js";
import { StepwireError } from "../common/index.js";
import { type Feedback, type Graph, type InputOptions, needsTimes, type Stage } from "./description.js";
import { schedule } from "./schedule.js";
import { kernelOf, laneCount, settingsOf } from "./settings.js";
import { type Channel, findSignals, fusedSources, type Selection, type Signals, select } from "./signals.js";

/** Few enough that a stage finds its input still in the processor's cache. */
const BLOCK_ROWS = 16_384;
const BLOCK_ROWS_MIN = 64;
const DOUBLE_BYTES = 8;

/** Records are given by their offsets in the plan, and columns by their addresses in the core. */
export interface SignalPlace {
  readonly name: string;
  readonly channels: readonly Channel[];
  readonly signal: number;
  readonly columns: number;
}

export interface InputPlace extends SignalPlace {
  readonly options: InputOptions;
  /** Its index among the inputs. */
  readonly order: number;
  /** A stage that needs the times of its samples. */
  readonly timedStage: string | undefined;
  readonly ticks: number;
  readonly times: number;
}

export interface StagePlace extends SignalPlace {
  readonly stage: Stage;
  readonly source: readonly Channel[];
  readonly record: number;
  readonly memory: number;
  readonly memoryBytes: number;
}

export interface OutputPlace extends SignalPlace {
  readonly input: InputPlace;
  readonly record: number;
  readonly indexes: number;
  readonly times: number;
}

function laneOf(channel: Channel | undefined): Lane {
  if (channel?.kind !== "integer") return Lane.Float;
  return channel.signed ? Lane.Signed : Lane.Unsigned;
}

function tooLarge(what: string): StepwireError {
  return new StepwireError("LIMIT_EXCEEDED", `The pipeline has more ${what}.`);
}

function placeOf<Place>(places: ReadonlyMap<string, Place>, name: string | undefined): Place {
  const place = places.get(name ?? "");
  if (place === undefined) throw new Error(`The plan has no place for "${name}".`);
  return place;
}

/** The most rows that every column can have. */
function rowsFor(signals: Signals, { inputs, outputs }: Graph): number {
  const withPositions = [...signals.values()].reduce((sum, { channels }) => sum + laneCount(channels) + 1, 0);
  const columnCount = 1 + withPositions + 2 * Object.keys(inputs).length + 4 * outputs.length;
  const room = Math.floor(COLUMNS_BYTES / LANE_BYTES / columnCount) - SPARE_ROWS;
  if (room < BLOCK_ROWS_MIN) throw tooLarge("channels in all than the core can hold. Use smaller packs");
  return Math.min(BLOCK_ROWS, room - (room % SPARE_ROWS));
}

export class Plan {
  /** How many samples go into the core at once. */
  readonly rows: number;
  readonly columnBytes: number;
  readonly inputs = new Map<string, InputPlace>();
  readonly stages = new Map<string, StagePlace>();
  readonly outputs: readonly OutputPlace[];
  readonly bytes: Uint8Array;
  readonly view: DataView;

  private readonly signals: Signals;
  private readonly words = new Map<number, number>();
  private readonly doubles = new Map<number, number>();
  private length: number = PlanAt.End;
  private nextColumn = COLUMNS;

  constructor(readonly graph: Graph) {
    this.signals = findSignals(graph);
    this.rows = rowsFor(this.signals, graph);
    this.columnBytes = (this.rows + SPARE_ROWS) * LANE_BYTES;
    const ascending = this.addColumns(1);
    this.words.set(PlanAt.ColumnBytes, this.columnBytes).set(PlanAt.Ascending, ascending);
    for (const [name, options] of Object.entries(graph.inputs)) this.addInput(name, options, ascending);
    this.addStages();
    const feedback = this.addList(PlanAt.Feedback, PlanAt.FeedbackEnd, graph.feedback.length * FeedbackAt.End);
    for (const [index, each] of graph.feedback.entries()) this.writeFeedback(feedback + index * FeedbackAt.End, each);
    const outputs = this.addList(PlanAt.Outputs, PlanAt.OutputsEnd, graph.outputs.length * OutputAt.End);
    this.outputs = graph.outputs.map((name, index) => this.writeOutput(outputs + index * OutputAt.End, name));

    this.bytes = new Uint8Array(this.length);
    this.view = new DataView(this.bytes.buffer);
    this.restore(0, this.length);
  }

  /** Puts a span of the bytes back as they were before any sample. */
  restore(start: number, end: number): void {
    const isWithin = (offset: number): boolean => offset >= start && offset < end;
    this.bytes.fill(0, start, end);
    for (const [offset, word] of this.words) if (isWithin(offset)) this.view.setInt32(offset, word, true);
    for (const [offset, double] of this.doubles) if (isWithin(offset)) this.view.setFloat64(offset, double, true);
  }

  private addRecord(bytes: number): number {
    const offset = this.length;
    this.length += Math.ceil(bytes / DOUBLE_BYTES) * DOUBLE_BYTES;
    if (this.length > PIPELINE_BYTES) throw tooLarge("state than the core can hold. Use smaller depths");
    return offset;
  }

  private addList(startField: number, endField: number, bytes: number): number {
    const start = this.addRecord(bytes);
    this.point(startField, start);
    this.point(endField, start + bytes);
    return start;
  }

  private addColumns(count: number): number {
    const address = this.nextColumn;
    this.nextColumn += count * this.columnBytes;
    return address;
  }

  private point(field: number, offset: number): void {
    this.words.set(field, PIPELINE + offset);
  }

  private addSignal(name: string, positions: number, clock: Pick<InputPlace, "ticks" | "times">): SignalPlace {
    const { channels } = placeOf(this.signals, name);
    const signal = this.addRecord(SignalAt.End);
    this.words.set(signal + SignalAt.Positions, positions);
    this.words.set(signal + SignalAt.Ticks, clock.ticks).set(signal + SignalAt.Times, clock.times);
    return { name, channels, signal, columns: this.addColumns(laneCount(channels)) };
  }

  private addInput(name: string, options: InputOptions, ascending: number): void {
    const isAlone = Object.keys(this.graph.inputs).length === 1;
    const clock = { ticks: isAlone ? ascending : this.addColumns(1), times: this.addColumns(2) };
    const timedStage = this.graph.stages.find(
      (stage) => needsTimes(stage) && this.signals.get(stage.name)?.input === name,
    );
    const facts = { options, order: this.inputs.size, timedStage: timedStage?.name };
    this.inputs.set(name, { ...this.addSignal(name, ascending, clock), ...clock, ...facts });
  }

  private addStages(): void {
    const { before, loop, after, closed } = schedule(this.graph);
    const order = [...before, ...loop, ...after];
    const first = this.addList(PlanAt.Stages, PlanAt.StagesEnd, order.length * StageAt.End);
    this.point(PlanAt.LoopStages, first + before.length * StageAt.End);
    this.point(PlanAt.LaterStages, first + (before.length + loop.length) * StageAt.End);
    this.words.set(PlanAt.Closed, Number(closed));
    for (const stage of this.graph.stages) {
      this.writeStage(first + order.indexOf(stage) * StageAt.End, stage, loop.includes(stage));
    }
  }

  private writeTap(record: number, { name, skipped, channels }: Selection): void {
    const { signal, columns } = this.inputs.get(name) ?? placeOf(this.stages, name);
    this.point(record + TapAt.Signal, signal);
    this.words.set(record + TapAt.Columns, columns + laneCount(skipped) * this.columnBytes);
    this.words.set(record + TapAt.Channels, laneCount(channels)).set(record + TapAt.Lane, laneOf(channels[0]));
  }

  private addTable(stage: Stage): number {
    const taps = stage.type === "fuser" ? fusedSources(stage, this.signals) : [];
    const references = stage.type === "comparator" ? stage.references : [];
    const table = this.addRecord(taps.length * TapAt.End + references.length * DOUBLE_BYTES);
    for (const [index, tap] of taps.entries()) this.writeTap(table + index * TapAt.End, tap);
    for (const [index, reference] of references.entries()) this.doubles.set(table + index * DOUBLE_BYTES, reference);
    return table;
  }

  private writeStage(record: number, stage: Stage, isInLoop: boolean): void {
    const source = select(this.signals, stage.source);
    const positions = this.addColumns(1);
    const result = this.addSignal(stage.name, positions, placeOf(this.inputs, source.input));
    const settings = settingsOf(stage, source.channels, result.channels);
    const { mode = 0, flags = 0, size = 0, operand = 0, hysteresis = 0, initial = 0, memoryBytes = 0 } = settings;
    const memory = this.addRecord(memoryBytes);
    const [number] = result.channels;
    this.writeTap(record, source);
    this.point(record + StageAt.Result, result.signal);
    this.point(record + StageAt.Table, this.addTable(stage));
    this.point(record + StageAt.Memory, memory);
    this.words
      .set(record + StageAt.Kernel, kernelOf(stage))
      .set(record + StageAt.Mode, mode)
      .set(record + StageAt.Flags, flags | (isInLoop ? Flag.InLoop : 0))
      .set(record + StageAt.OwnPositions, positions)
      .set(record + StageAt.Size, size)
      .set(record + StageAt.ResultColumns, result.columns)
      .set(record + StageAt.ResultLane, laneOf(number))
      .set(record + StageAt.UnusedBits, 32 - 8 * (number?.bytes ?? LANE_BYTES))
      .set(record + StageAt.MemoryBytes, memoryBytes);
    this.doubles
      .set(record + StageAt.Operand, operand)
      .set(record + StageAt.Hysteresis, hysteresis)
      .set(record + StageAt.Initial, initial)
      .set(record + StageAt.Value, initial);
    this.stages.set(stage.name, { ...result, stage, source: source.channels, record, memory, memoryBytes });
  }

  private writeFeedback(record: number, { from, to, set, value = Number.NaN }: Feedback): void {
    const action = set === undefined ? Action.Reset : set === "state" ? Action.SetState : Action.SetOperand;
    this.writeTap(record, select(this.signals, from));
    this.point(record + FeedbackAt.Target, placeOf(this.stages, to).record);
    this.words.set(record + FeedbackAt.Action, action);
    this.doubles.set(record + FeedbackAt.Value, value);
  }

  private writeOutput(record: number, name: string): OutputPlace {
    const { channels, signal, columns } = placeOf(this.stages, name);
    const [indexes, times] = [this.addColumns(2), this.addColumns(2)];
    this.point(record + OutputAt.Signal, signal);
    this.words.set(record + OutputAt.Indexes, indexes).set(record + OutputAt.Times, times);
    const input = placeOf(this.inputs, this.signals.get(name)?.input);
    return { name, channels, signal, columns, input, record, indexes, times };
  }
}
