// Works out the unit of acceleration from gravity: over a second or so, a worn sensor averages about 1 g.

import { StepwireError } from "../../common/index.js";
import { parseNumber } from "../tables/index.js";
import { type Column, isNamedGravityFree, isOtherSensor, median, namesOf } from "./columns.js";
import { type RecordingOptions, type SignalKind, UNITS_PER_G, unclearRecording } from "./options.js";
import type { SampleTable } from "./table.js";

interface Scale {
  /** Undefined if the signal is not acceleration, and is left as it is. */
  readonly unitsPerG: number | undefined;
  readonly description: string;
}

const UNIT_WORDS: readonly (readonly [RegExp, number])[] = [
  [/\b(m s 2|ms 2|mps 2|m s s|mss|m sec 2)\b/, UNITS_PER_G["m/s2"]],
  [/ (mg|m g|milli ?g)$/, UNITS_PER_G.mg],
  [/ g$/, UNITS_PER_G.g],
];
const USUAL_SCALES = [...Object.values(UNITS_PER_G), 64, 128, 256, 512, 2048, 4096, 8192, 16384];
/** In g. A swinging arm raises the average, and a turning arm lowers it. */
const MEAN_GRAVITY_G = { min: 0.6, typical: 1.05, max: 2.5 };
/** Without gravity the mean of the vectors is a small part of their mean length. */
const STEADINESS_MIN = 0.5;
/** A magnitude has no direction. It is uneven if gravity was removed, but also during a run with gravity. */
const EVENNESS_MIN = 0.95;
/** The least ratio of the lowest axis to the highest, among unsigned counts. */
const UNSIGNED_LEVELS_RATIO = 0.6;
const UNSIGNED_ADVICE =
  "These look like unsigned counts: if 0 g is not 0, the result is wrong until that is subtracted.";

function unitName(unitsPerG: number): string {
  const name = Object.entries(UNITS_PER_G).find(([, scale]) => scale === unitsPerG)?.[0];
  return name?.replace("2", "²") ?? `counts, ${unitsPerG} to 1 g`;
}

interface Gravity {
  /** The length of the mean vector. */
  readonly size: number;
  /** The ratio of `size` to the mean length of the vectors. */
  readonly steadiness: number;
  /** The ratio of the mean length to the root of the mean square length. */
  readonly evenness: number;
}

function gravityIn(vectors: readonly number[][]): Gravity {
  const mean = (of: (vector: number[]) => number): number =>
    vectors.reduce((sum, vector) => sum + of(vector), 0) / vectors.length;
  const meanVector = (vectors[0] ?? []).map((_, axis) => mean((vector) => vector[axis] ?? 0));
  const size = Math.hypot(...meanVector);
  const meanLength = mean((vector) => Math.hypot(...vector));
  const rmsLength = Math.sqrt(mean((vector) => Math.hypot(...vector) ** 2));
  return { size, steadiness: size / meanLength, evenness: meanLength / rmsLength };
}

/** Measures a typical second of the head. */
function measureGravity(table: SampleTable, signal: readonly Column[], rateHz = 50): Gravity {
  const vectors = table.head
    .map((row) => signal.map(({ index }) => parseNumber(row[index] ?? "", table.decimalMark)))
    .filter((vector) => Math.hypot(...vector) > 0);
  const rows = Math.min(vectors.length, Math.max(10, Math.round(rateHz)));
  const seconds: Gravity[] = [];
  for (let start = 0; rows > 0 && start + rows <= vectors.length; start += rows) {
    seconds.push(gravityIn(vectors.slice(start, start + rows)));
  }
  const typical = (measure: keyof Gravity): number => median(seconds.map((second) => second[measure]));
  return { size: typical("size"), steadiness: typical("steadiness"), evenness: typical("evenness") };
}

const isGravity = ({ size, steadiness }: Gravity): boolean => steadiness >= STEADINESS_MIN && size > MEAN_GRAVITY_G.min;

export function hasGravity(table: SampleTable, signal: readonly Column[], rateHz: number | undefined): boolean {
  return isGravity(measureGravity(table, signal, rateHz));
}

/** An analogue sensor's converter puts 0 g halfway up its range. A sensor that rests on a corner looks the same. */
function seemsUnsigned(signal: readonly Column[]): boolean {
  const areCounts = signal.every(({ values }) => values.every((value) => Number.isInteger(value) && value > 0));
  const levels = signal.map(({ values }) => median(values));
  return signal.length === 3 && areCounts && Math.min(...levels) > UNSIGNED_LEVELS_RATIO * Math.max(...levels);
}

export function scaleOf(
  table: SampleTable,
  signal: readonly Column[],
  rateHz: number | undefined,
  options: RecordingOptions,
  kind: SignalKind,
): Scale {
  const inHeader = signal.map(({ words }) => UNIT_WORDS.find(([pattern]) => pattern.test(words))?.[1]);
  const stated = options.unit ?? (new Set(inHeader).size === 1 ? inHeader[0] : undefined);
  const gravity = measureGravity(table, signal, rateHz);
  const { size, steadiness, evenness } = gravity;
  const distance = (scale: number): number => Math.abs(Math.log(size / scale / MEAN_GRAVITY_G.typical));
  const nearest = USUAL_SCALES.reduce((best, scale) => (distance(scale) < distance(best) ? scale : best));
  const fits = (scale: number): boolean => size > scale * MEAN_GRAVITY_G.min && size < scale * MEAN_GRAVITY_G.max;
  const names = namesOf(signal);
  const found = (unitsPerG: number): Scale => {
    const how = stated === undefined ? " (judged by the size of gravity)" : "";
    const converted = unitsPerG === 1 || kind === "acceleration" ? "" : ", converted to g";
    const remark = stated === undefined && seemsUnsigned(signal) ? ` ${UNSIGNED_ADVICE}` : "";
    return {
      unitsPerG,
      description: `Acceleration is ${names}, in ${unitName(unitsPerG)}${how}${converted}.${remark}`,
    };
  };

  if (kind === "any") {
    if (stated !== undefined && !options.asWritten) return found(stated);
    const isAcceleration = signal.length === 3 && !signal.some(isOtherSensor) && steadiness > 0.8;
    if (isAcceleration && !options.asWritten && distance(nearest) < 0.25) return found(nearest);
    return { unitsPerG: undefined, description: `The signal is ${names}, as written.` };
  }

  const average = `${names} average ${Number((size || 0).toPrecision(2))}`;
  const namedFree = signal.some(isNamedGravityFree);
  if (!isGravity(gravity) || (namedFree && !fits(stated ?? 9.8))) {
    const advice = 'Export acceleration with gravity, which apps call "with g", "total" or "uncalibrated".';
    throw new StepwireError("GRAVITY_FREE", `${table.name}: gravity has been removed: ${average}. ${advice}`);
  }
  if (stated === undefined) {
    const mayBeInFinerUnit = nearest < Math.max(...USUAL_SCALES);
    if (signal.length === 1 && evenness < EVENNESS_MIN && mayBeInFinerUnit) {
      const doubt = `${names} varies so much that gravity may have been removed`;
      throw unclearRecording(table.name, `${doubt}. If it includes gravity, give --unit.`);
    }
    if (fits(nearest)) return found(nearest);
    throw unclearRecording(table.name, `${average}, which is 1 g in no usual unit. Give --unit.`);
  }
  if (fits(stated)) return found(stated);
  const remedy = `which is not 1 g in ${unitName(stated)}. Give the right --unit, or a recording that includes gravity.`;
  throw unclearRecording(table.name, `${average}, ${remedy}`);
}
