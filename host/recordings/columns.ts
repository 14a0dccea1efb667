// Works out which columns hold the times and the signal.

import { listed, quote, StepwireError, suggest } from "../../common/index.js";
import { isNoValue, isSameName, parseNumber } from "../tables/index.js";
import { badRecording, type RecordingOptions, type SignalKind, unclearRecording } from "./options.js";
import type { SampleTable } from "./table.js";

export interface Column {
  readonly index: number;
  /** From the header, or such as "column 2". */
  readonly name: string;
  /** The name in lower-case words: "accelX (m/s²)" is "accel x m s 2". Empty without a header. */
  readonly words: string;
  /** The column's cells in the head, without the empty ones. In `values`, text is NaN. */
  readonly cells: readonly string[];
  readonly values: readonly number[];
}

const TIME =
  /time|\b(t|ts|epoch|elapsed|date|zeit|temps|tiempo|seconds?|secs?|millis\w*|micros\w*|nanos\w*)\b|^[mnu]?s$/;
const ARRIVAL = /\b(arriv|receiv)/;
const ROW_NUMBER = /^(|index|idx|i|n|no|nr|id|row|sample|samples|seq|sequence|count|counter|unnamed 0)$/;
const AXIS = /\b(a|acc|accel|acceleration|f|g|gf|gyr|gyro|m|mag)?([xyz])(?:acc|accel|axis)?\b/;
const ACCELERATION = /\bacc|beschleunigung|aceler|\ba\b|\bg force\b|^g ?f\b/;
const OTHER_SENSOR =
  /^[gm]$|gyr|\bmag\b|magnet|rotation|orient|angle|angular|quat|euler|\b(rad|deg|dps|u t|position)\b/;
const SENSOR_OF_ROW = /^(sensor|device|source|user|subject)( (id|name|type))?$|^type$/;
const NUMBERED_AXIS = /^axis [123]$/;
const MAGNITUDE = /\b(magnitude|norm|absolute|vm|svm|rss)\b/;

function wordsOf(name: string): string {
  // An unknown letter inside a word must not split it, and is most often an é.
  const letters = name.replace(/[µμ]/g, "u").replace(/(?<=\p{L})\ufffd+(?=[a-w])/gu, "e");
  const unaccented = letters.normalize("NFKD").replace(/\p{M}/gu, "");
  const split = unaccented.replace(/(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z]|\d)/g, " ");
  return split
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, " ")
    .trim();
}

export function columnsOf({ header, width, head, decimalMark }: SampleTable): Column[] {
  return Array.from({ length: Math.max(width, header?.length ?? 0) }, (_, index) => {
    const cells = head.map((row) => row[index] ?? "").filter((cell) => !isNoValue(cell));
    const values = cells.map((cell) => parseNumber(cell, decimalMark));
    const title = header?.[index] ?? "";
    return { index, name: title || `column ${index + 1}`, words: wordsOf(title), cells, values };
  });
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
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

function findColumn(table: SampleTable, columns: readonly Column[], wanted: string): Column {
  const exact = columns.filter(({ name }) => isSameName(name, wanted));
  const found = exact.length > 0 ? exact : columns.filter(({ index }) => String(index + 1) === wanted.trim());
  if (found.length > 1) throw unclearRecording(table.name, `two columns are named ${quote(wanted)}. Give a number.`);
  if (found[0]) return found[0];
  const names = columns.map(({ name }) => name);
  throw new StepwireError("USAGE", `${table.name} has no column ${quote(wanted)}. ${suggest(wanted, names)}`);
}

/** The columns that may hold times, the likeliest first. */
export function timeColumns(table: SampleTable, columns: readonly Column[], options: RecordingOptions): Column[] {
  if (options.timeColumn !== undefined) return [findColumn(table, columns, options.timeColumn)];
  const chosen = options.columns?.map((wanted) => findColumn(table, columns, wanted)) ?? [];
  const free = columns.filter((column) => !chosen.includes(column));
  const named = free.filter((column) => TIME.test(column.words) && !AXIS.test(column.words) && isNumeric(column));
  // Without a header, neither the last column nor the only one with numbers is used as the time column.
  const mayBeUnnamed = !table.header && columns.filter(isNumeric).length > 1;
  const unnamed = free.filter(
    (column) => mayBeUnnamed && column.index < columns.length - 1 && keepsRising(column) && !countsRows(column),
  );
  // If any column counts from 1970, it has the largest values. It is preferred because it also gives the date.
  named.sort((a, b) => Math.abs(b.values[0] ?? 0) - Math.abs(a.values[0] ?? 0));
  // A sample's time of arrival is used only if there is no other time.
  named.sort((a, b) => Number(ARRIVAL.test(a.words)) - Number(ARRIVAL.test(b.words)));
  const all = [...named, ...free.filter(isClockText), ...unnamed.slice(0, 1)];
  // Times in whole seconds, and intervals between rows, do not keep rising. A column that does is better.
  return [...all.filter(keepsRising), ...all.filter((column) => !keepsRising(column))];
}

/**
 * Says why rows get numbers instead of times. Throws if times are needed, or if they include a unit, as
 * in "0.04 s".
 */
export function explainMissingTimes(table: SampleTable, columns: readonly Column[], kind: SignalKind): string {
  const named = columns.find(({ words, cells }) => TIME.test(words) && cells.length > 0 && !AXIS.test(words));
  const holds = `${quote(named?.name)} holds ${quote(named?.cells[0])}`;
  if (/^[-+\d.,\s]*\d[\s\ufffd]*\p{L}+\.?\s*$/u.test(named?.cells[0] ?? "")) {
    const advice = "Move the unit to the header, or give --rate.";
    throw unclearRecording(table.name, `${holds}, which is not a plain number. ${advice}`);
  }
  const reason = named ? `${quote(named.name)} cannot be read as times` : "There are no times";
  if (kind === "any") return `${reason}, so rows are numbered from 0.`;
  const problem = named ? `${holds}, which cannot be read as a time` : "it has no column of times";
  const advice = "Give the samples per second with --rate, or name the column with --time-column.";
  throw unclearRecording(table.name, `${problem}. ${advice}`);
}

/** Finds sets of three columns whose names differ only in x, y and z. Each set is in that order. */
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

/** Adds the w of a quaternion, without which its x, y and z are useless. */
function withScalarPart(axes: readonly Column[], candidates: readonly Column[]): readonly Column[] {
  const wanted = axes[0]?.words.replace(/x\b/, "w");
  const scalar = candidates.find((column) => column.words === wanted && !axes.includes(column));
  return scalar ? [scalar, ...axes] : axes;
}

type GravityTest = (axes: readonly Column[]) => boolean;

/** The axes of an accelerometer whose export does not call them x, y and z. */
function unletteredAxes({ titles }: SampleTable, candidates: readonly Column[]): Column[] {
  return candidates.filter(({ index, words }) => titles.axes?.includes(index) ?? NUMBERED_AXIS.test(words));
}

function guessSignal(
  table: SampleTable,
  candidates: readonly Column[],
  kind: SignalKind,
  hasGravity: GravityTest,
): readonly Column[] {
  const named = bestSets(axisSets(candidates));
  const withGravity = kind === "acceleration" && named.length > 1 ? named.filter(hasGravity) : [];
  const sets = withGravity.length > 0 ? withGravity : named;
  if (sets.length > 1) {
    throw unclearRecording(table.name, `it has several sets of axes: ${namesOf(sets.flat())}. Choose with --columns.`);
  }
  if (sets[0]) return kind === "any" ? withScalarPart(sets[0], candidates) : sets[0];
  const unlettered = unletteredAxes(table, candidates);
  if (kind === "acceleration" && unlettered.length === 3) return unlettered;
  const isRowNumber = (column: Column): boolean => ROW_NUMBER.test(column.words) && countsRows(column);
  const signals = candidates.length > 1 ? candidates.filter((column) => !isRowNumber(column)) : candidates;
  const varying = signals.filter((column) => !isConstant(column));
  if (signals.length > 3 && varying.length === 3) return varying;
  if (kind === "any") return signals;
  const magnitudes = signals.filter(({ words }) => MAGNITUDE.test(words));
  if (magnitudes.length === 1) return magnitudes;
  const someAreAxes = signals.some(({ words }) => AXIS.test(words));
  if (signals.length === 3 && (!someAreAxes || signals.every(({ words }) => AXIS.test(words)))) return signals;
  const question = `which of ${namesOf(signals)} are x, y and z? Name all three, or their magnitude, with --columns.`;
  throw unclearRecording(table.name, question);
}

/** Without this check the column would be ignored, and the error would name the wrong cause. */
function rejectTextInAxes(table: SampleTable, columns: readonly Column[]): void {
  const damaged = axisSets(columns)
    .flat()
    .find((column) => !isNumeric(column));
  if (damaged === undefined || axisSets(columns.filter(isNumeric)).length > 0) return;
  const text = damaged.cells.find((_, row) => Number.isNaN(damaged.values[row]));
  const holds = text === undefined ? "is empty" : `holds ${quote(text)}, which is not a plain number`;
  throw badRecording(table.name, `the column ${quote(damaged.name)} ${holds}.`);
}

/** Alternating rows from two sensors or wearers would be read as one meaningless signal. */
function rejectMixedSensors(table: SampleTable, columns: readonly Column[]): void {
  for (const { name, cells } of columns.filter(({ words }) => SENSOR_OF_ROW.test(words))) {
    const changes = cells.filter((cell, row) => row > 0 && cell !== cells[row - 1]).length;
    const sensors = new Set(cells);
    if (changes <= 2 * sensors.size) continue;
    const mix = `its rows mix ${listed([...sensors].map(quote))} in ${quote(name)}`;
    throw badRecording(table.name, `${mix}. Keep the rows of one, or give --columns to read them all as one signal.`);
  }
}

export function signalColumns(
  table: SampleTable,
  columns: readonly Column[],
  times: readonly Column[],
  options: RecordingOptions,
  kind: SignalKind,
  hasGravity: GravityTest,
): readonly Column[] {
  if (options.columns) {
    if (kind === "any" || [1, 3].includes(options.columns.length)) {
      return options.columns.map((wanted) => findColumn(table, columns, wanted));
    }
    throw new StepwireError("USAGE", "Give --columns three axes, or one column that holds their magnitude.");
  }
  const candidates = columns.filter((column) => isNumeric(column) && !times.includes(column));
  rejectTextInAxes(table, columns);
  rejectMixedSensors(table, columns);
  if (candidates.length === 0) throw badRecording(table.name, "it has no column of numbers besides its times.");
  const signal = guessSignal(table, candidates, kind, hasGravity);
  if (kind === "acceleration" && signal.some((column) => isOtherSensor(column) || isGravityAlone(column))) {
    throw badRecording(table.name, `${namesOf(signal)} are not an accelerometer's axes. Choose others with --columns.`);
  }
  return signal;
}
