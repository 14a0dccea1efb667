// Which columns hold the times and the signal.

import { listed, quote, StepwireError, suggest } from "../../common/index.js";
import { isNoValue, parseNumber } from "../text/numbers.js";
import { badRecording, type Need, type RecordingOptions, unclearRecording } from "./options.js";
import type { Table } from "./table.js";

export interface Column {
  readonly index: number;
  /** From the header, or such as "column 2". */
  readonly name: string;
  /** The name in lower-case words: "accelX (m/s²)" is "accel x m s 2". Empty without a header. */
  readonly words: string;
  /** The cells of the head that are not empty, and their values: NaN where they are text. */
  readonly cells: readonly string[];
  readonly values: readonly number[];
}

const TIME =
  /time|\b(t|ts|epoch|elapsed|date|zeit|temps|tiempo|seconds?|secs?|millis\w*|micros\w*|nanos\w*)\b|^[mnu]?s$/;
const ARRIVAL = /\b(arriv|receiv)/;
const ROW_NUMBER = /^(|index|idx|i|n|no|nr|id|row|sample|samples|seq|sequence|count|counter|unnamed 0)$/;
const AXIS = /\b(a|acc|accel|acceleration|f|g|gyr|gyro|m|mag)?([xyz])(?:acc|accel|axis)?\b/;
const ACCELERATION = /\bacc|beschleunigung|aceler|\ba\b|\bg force\b|^g f\b/;
const OTHER_SENSOR =
  /^[gm]$|gyr|\bmag\b|magnet|rotation|orient|angle|angular|quat|euler|\b(rad|deg|dps|u t|position)\b/;
const SOURCE_OF_ROW = /^(sensor|device|source|user|subject)( (id|name|type))?$|^type$/;
const MAGNITUDE = /\b(magnitude|norm|absolute|vm|svm|rss)\b/;

function wordsOf(name: string): string {
  const spaced = name.replace(/[µμ]/g, "u").normalize("NFKD").replace(/\p{M}/gu, "");
  const split = spaced.replace(/(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z]|\d)/g, " ");
  return split
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, " ")
    .trim();
}

export function columnsOf({ header, width, head, decimalMark }: Table): Column[] {
  return Array.from({ length: Math.max(width, header?.length ?? 0) }, (_, index) => {
    const cells = head.map((row) => row[index] ?? "").filter((cell) => !isNoValue(cell));
    const values = cells.map((cell) => parseNumber(cell, decimalMark));
    const title = header?.[index] ?? "";
    return { index, name: title || `column ${index + 1}`, words: wordsOf(title), cells, values };
  });
}

export const namesOf = (columns: readonly Column[]): string => listed(columns.map(({ name }) => quote(name)));

function isNumeric({ values }: Column): boolean {
  return values.filter((value) => !Number.isNaN(value)).length > values.length / 2;
}

export const isClockText = ({ cells }: Column): boolean => /\d:\d\d/.test(cells[0] ?? "");

function shareOfRises({ values }: Column, test: (rise: number) => boolean): number {
  return values.filter((value, row) => row > 0 && test(value - (values[row - 1] ?? 0))).length / (values.length - 1);
}

const countsRows = (column: Column): boolean => shareOfRises(column, (rise) => rise === 1) > 0.9;
const isConstant = (column: Column): boolean => shareOfRises(column, (rise) => rise === 0) === 1;
const keepsRising = (column: Column): boolean => shareOfRises(column, (rise) => rise > 0) > 0.9;

function find(table: Table, columns: readonly Column[], wanted: string): Column {
  const exact = columns.filter(({ name }) => name.toLowerCase() === wanted.trim().toLowerCase());
  const found = exact.length > 0 ? exact : columns.filter(({ index }) => String(index + 1) === wanted.trim());
  if (found.length > 1) throw unclearRecording(table.name, `two columns are named ${quote(wanted)}. Give a number.`);
  if (found[0]) return found[0];
  const hint = suggest(
    wanted,
    columns.map(({ name }) => name),
  );
  throw new StepwireError("USAGE", `${table.name} has no column ${quote(wanted)}. ${hint}`);
}

/** The columns that may hold times, the likeliest first. */
export function timeColumns(table: Table, columns: readonly Column[], options: RecordingOptions): Column[] {
  if (options.timeColumn !== undefined) return [find(table, columns, options.timeColumn)];
  const chosen = options.columns?.map((wanted) => find(table, columns, wanted)) ?? [];
  const free = columns.filter((column) => !chosen.includes(column));
  const named = free.filter((column) => TIME.test(column.words) && !AXIS.test(column.words) && isNumeric(column));
  // Without a name, a column must be followed by a signal to be taken for its times.
  const unnamed = free.filter(
    (column) => !table.header && column.index < columns.length - 1 && keepsRising(column) && !countsRows(column),
  );
  // The largest counts from 1970, if any does, and so tells the date as well.
  named.sort((a, b) => Math.abs(b.values[0] ?? 0) - Math.abs(a.values[0] ?? 0));
  // When a sample came is the last resort for when it was taken.
  named.sort((a, b) => Number(ARRIVAL.test(a.words)) - Number(ARRIVAL.test(b.words)));
  const all = [...named, ...free.filter(isClockText), ...unnamed.slice(0, 1)];
  // A stamp in whole seconds, or the interval since the last row, may stand beside a better column.
  return [...all.filter(keepsRising), ...all.filter((column) => !keepsRising(column))];
}

/** A column that is named like times, for when none could be read as them. */
export function unreadableTimes(columns: readonly Column[]): Column | undefined {
  return columns.find(({ words, cells }) => TIME.test(words) && cells.length > 0 && !AXIS.test(words));
}

/** Such as "0.04 s". */
export const hasUnitInCells = ({ cells }: Column): boolean => /^[-+\d.,\s]*\d\s*\p{L}+\.?\s*$/u.test(cells[0] ?? "");

export function noTimes(table: Table, columns: readonly Column[]): StepwireError {
  const spoilt = unreadableTimes(columns);
  if (spoilt && hasUnitInCells(spoilt)) {
    const holds = `${quote(spoilt.name)} holds ${quote(spoilt.cells[0])}, which is not a plain number`;
    return unclearRecording(table.name, `${holds}. Move the unit to the header, or give --rate.`);
  }
  const problem = spoilt
    ? `${quote(spoilt.name)} holds ${quote(spoilt.cells[0])}, which cannot be read as a time`
    : "it has no column of times";
  return unclearRecording(
    table.name,
    `${problem}. Give the samples per second with --rate, or name the column with --time-column.`,
  );
}

/** Sets of x, y and z whose names are otherwise alike, each in that order. */
function axisSets(columns: readonly Column[]): Column[][] {
  const sets = new Map<string, Column[]>();
  const axisOf = ({ words }: Column): string => AXIS.exec(words)?.[2] ?? "";
  for (const column of columns.filter(axisOf)) {
    sets.set(sensorOf(column), [...(sets.get(sensorOf(column)) ?? []), column]);
  }
  const sorted = [...sets.values()].map((set) => set.toSorted((a, b) => axisOf(a).localeCompare(axisOf(b))));
  return sorted.filter((set) => set.map(axisOf).join("") === "xyz");
}

/** A name without its axis: "acc" for "accX". */
function sensorOf({ words }: Column): string {
  return words.replace(AXIS, "$1");
}

export const isOtherSensor = (column: Column): boolean => OTHER_SENSOR.test(sensorOf(column));
export const isNamedGravityFree = ({ words }: Column): boolean => /\b(lin|linear\w*|user|body|without)\b/.test(words);
const isGravityAlone = ({ words }: Column): boolean => /^(motion )?grav/.test(words);

function bestSets(sets: readonly Column[][]): Column[][] {
  const rank = ([column]: readonly Column[]): number => {
    if (column === undefined || isOtherSensor(column) || isGravityAlone(column)) return 0;
    if (isNamedGravityFree(column)) return 1;
    return ACCELERATION.test(sensorOf(column)) ? 3 : 2;
  };
  const best = Math.max(...sets.map(rank));
  return sets.filter((set) => rank(set) === best);
}

/** A quaternion's x, y and z are nothing without its w. */
function withScalarPart(axes: readonly Column[], candidates: readonly Column[]): readonly Column[] {
  const wanted = axes[0]?.words.replace(/x\b/, "w");
  const scalar = candidates.find((column) => column.words === wanted && !axes.includes(column));
  return scalar ? [scalar, ...axes] : axes;
}

function guessSignal(table: Table, candidates: readonly Column[], need: Need): readonly Column[] {
  const sets = bestSets(axisSets(candidates));
  if (sets.length > 1) {
    throw unclearRecording(table.name, `it has several sets of axes: ${namesOf(sets.flat())}. Choose with --columns.`);
  }
  if (sets[0]) return need === "any" ? withScalarPart(sets[0], candidates) : sets[0];
  const isRowNumber = (column: Column): boolean => ROW_NUMBER.test(column.words) && countsRows(column);
  const signals = candidates.length > 1 ? candidates.filter((column) => !isRowNumber(column)) : candidates;
  const varying = signals.filter((column) => !isConstant(column));
  if (signals.length > 3 && varying.length === 3) return varying;
  if (need === "any") return signals;
  const magnitudes = signals.filter(({ words }) => MAGNITUDE.test(words));
  if (magnitudes.length === 1) return magnitudes;
  const someAreAxes = signals.some(({ words }) => AXIS.test(words));
  if (signals.length === 3 && (!someAreAxes || signals.every(({ words }) => AXIS.test(words)))) return signals;
  const question = `which of ${namesOf(signals)} are x, y and z? Name all three, or their magnitude, with --columns.`;
  throw unclearRecording(table.name, question);
}

/** Otherwise the column would be passed over, and the message would be about something else. */
function refuseTextInAxes(table: Table, columns: readonly Column[]): void {
  const spoilt = axisSets(columns)
    .flat()
    .find((column) => !isNumeric(column));
  if (spoilt === undefined || axisSets(columns.filter(isNumeric)).length > 0) return;
  const text = spoilt.cells.find((_, row) => Number.isNaN(spoilt.values[row]));
  const holds = text === undefined ? "is empty" : `holds ${quote(text)}, which is not a plain number`;
  throw badRecording(table.name, `the column ${quote(spoilt.name)} ${holds}.`);
}

/** Rows of two sensors or wearers taking turns would be read as one wild signal. */
function refuseMixedSensors(table: Table, columns: readonly Column[]): void {
  for (const { name, cells } of columns.filter(({ words }) => SOURCE_OF_ROW.test(words))) {
    const changes = cells.filter((cell, row) => row > 0 && cell !== cells[row - 1]).length;
    const sources = new Set(cells);
    if (changes <= 2 * sources.size) continue;
    const mix = `its rows mix ${listed([...sources].map(quote))} in ${quote(name)}`;
    throw badRecording(table.name, `${mix}. Keep the rows of one, or give --columns to read them all as one signal.`);
  }
}

export function signalColumns(
  table: Table,
  columns: readonly Column[],
  times: readonly Column[],
  options: RecordingOptions,
  need: Need,
): readonly Column[] {
  if (options.columns) {
    if (need === "any" || [1, 3].includes(options.columns.length)) {
      return options.columns.map((wanted) => find(table, columns, wanted));
    }
    throw new StepwireError("USAGE", "Give --columns three axes, or one column that holds their magnitude.");
  }
  const candidates = columns.filter((column) => isNumeric(column) && !times.includes(column));
  refuseTextInAxes(table, columns);
  refuseMixedSensors(table, columns);
  if (candidates.length === 0) throw badRecording(table.name, "it has no column of numbers besides its times.");
  const signal = guessSignal(table, candidates, need);
  if (need === "acceleration" && signal.some((column) => isOtherSensor(column) || isGravityAlone(column))) {
    throw badRecording(table.name, `${namesOf(signal)} are not an accelerometer's. Choose others with --columns.`);
  }
  return signal;
}
