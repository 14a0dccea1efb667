// Parses which boards and signals the user asked for, and checks as much as is possible without a board.

import { counted, listed, quote, StepwireError } from "../../common/index.js";
import {
  ACC_RANGES_G,
  FUSION_OUTPUTS,
  type FusionMode,
  GYRO_RANGES_DPS,
  parseSignalName,
  type SignalOptions,
} from "../../devices/metawear/internal.js";
import { LABEL } from "./csv-format.js";

const FUSION: readonly string[] = FUSION_OUTPUTS;
/** A `--rate` that is meant for a motion sensor may be too fast for these signals. */
const SLOW = ["mag", "pressure", "altitude"];
/** These signals report events, and have no rate. */
const EVENTS = ["switch", "stepDetector", "powerStatus", "chargeStatus"];

export interface SignalFlags {
  readonly signal: readonly string[];
  readonly rate?: number;
  readonly range?: readonly string[];
  readonly mode?: FusionMode;
  readonly countLoss?: boolean;
}

export interface RecordFlags extends SignalFlags {
  readonly link: readonly string[];
  readonly label?: readonly string[];
}

export interface RecordRequest {
  readonly boards: readonly BoardRequest[];
  readonly signals: readonly SignalRequest[];
}

export interface BoardRequest {
  readonly link: string;
  readonly label: string | undefined;
}

export interface SignalRequest {
  readonly name: string;
  readonly options: SignalOptions;
  /** True if its rate is a `--rate` meant for another signal. If that is too fast, the sensor's usual rate is used. */
  readonly mayBeSlower: boolean;
}

function usage(message: string): StepwireError {
  return new StepwireError("USAGE", message);
}

function findRepeated(items: readonly string[]): string | undefined {
  const lower = items.map((item) => item.toLowerCase());
  return items.find((_, index) => lower.indexOf(lower[index] as string) !== index);
}

export function requireLabel(label: string): void {
  if (LABEL.test(label)) return;
  throw usage(`A label is part of a file's name: use up to 64 letters, digits, ".", "_" and "-", not ${quote(label)}.`);
}

function parseBoards({ link: given, label: labels }: RecordFlags): BoardRequest[] {
  // Naming a simulated board twice gives two boards of that model.
  const links = given.map((link, index) => {
    const earlier = given.slice(0, index).filter((other) => other === link).length;
    return earlier > 0 && /^sim:[^#]+$/.test(link) ? `${link}#${earlier + 1}` : link;
  });
  const twice = findRepeated(links);
  if (twice) throw usage(`${quote(twice)} is given twice. Name each board by the address that "stepwire scan" shows.`);
  if (labels && labels.length !== links.length) {
    throw usage(
      `Give one --label for each --link, in the same order. There are ${counted(labels.length, "label")} and ${counted(links.length, "link")}.`,
    );
  }
  for (const label of labels ?? []) requireLabel(label);
  const same = findRepeated(labels ?? []);
  if (same) throw usage(`Two boards have the label ${quote(same)}.`);
  return links.map((link, index) => ({ link, label: labels?.[index] }));
}

/** The accelerometer and the gyro have no range in common, so the number alone shows which sensor is meant. */
function rangesOf(words: readonly string[]): Pick<SignalOptions, "accRangeG" | "gyroRangeDps"> {
  const ranges = words.flatMap((word) => word.split(",")).map((word) => Number(word.replace(/(g|dps)$/i, "")));
  const [acc = [], gyro = []] = [ACC_RANGES_G, GYRO_RANGES_DPS].map((all) =>
    ranges.filter((each) => all.includes(each)),
  );
  if (acc.length <= 1 && gyro.length <= 1 && acc.length + gyro.length === ranges.length) {
    return { accRangeG: acc[0], gyroRangeDps: gyro[0] };
  }
  throw usage(
    `--range takes one of ${listed(ACC_RANGES_G.map(String))} g, and one of ${listed(GYRO_RANGES_DPS.map(String))} deg/s.`,
  );
}

function parseSignal(word: string): { name: string; family: string; ownHz: number | undefined } {
  const [name = "", rate, ...rest] = word.split("@");
  if (rate !== undefined && (rest.length > 0 || !(Number(rate) > 0))) {
    throw usage(`${quote(word)} has no rate after its "@". Write it as mag@25.`);
  }
  try {
    return { name, family: parseSignalName(name).family, ownHz: rate === undefined ? undefined : Number(rate) };
  } catch (error) {
    throw usage((error as Error).message);
  }
}

/** Keeps the given order. A log's loggers are made in that order, and a download may have to rely on it. */
export function parseSignals({ signal, rate, range = [], mode, countLoss }: SignalFlags): SignalRequest[] {
  const signals = signal.flatMap((word) => word.split(",")).map(parseSignal);
  const twice = findRepeated(signals.map(({ name }) => name));
  if (twice) throw usage(`The signal ${twice} is given twice.`);
  const { accRangeG, gyroRangeDps } = rangesOf(range);
  const has = (...families: string[]): boolean => signals.some(({ family }) => families.includes(family));
  if (mode && !has(...FUSION)) throw usage(`--mode is for fusion's signals: ${listed(FUSION)}.`);
  if (accRangeG && !has("acc", ...FUSION)) throw usage(`--range ${accRangeG} is for acc or fusion's signals.`);
  if (gyroRangeDps && !has("gyro", ...FUSION)) throw usage(`--range ${gyroRangeDps} is for gyro or fusion's signals.`);
  const motion = ["acc", "gyro", ...FUSION];
  const streamed = [...motion, ...SLOW];
  // A BMI270 cannot notify of both detected steps and the step count, so the count is then polled.
  const pollsSteps = has("stepDetector");
  return signals.map(({ name, family, ownHz }) => {
    // Polled signals, such as the battery, take `--rate` only if no streamed signal is asked for.
    const takesRate = streamed.includes(family) || !(has(...streamed) || EVENTS.includes(family));
    const options = {
      rateHz: ownHz ?? (takesRate ? rate : undefined) ?? (pollsSteps && family === "stepCounter" ? 1 : undefined),
      ...(FUSION.includes(family) && { mode, accRangeG, gyroRangeDps }),
      ...(family === "acc" && { accRangeG }),
      ...(family === "gyro" && { gyroRangeDps }),
      ...(countLoss && streamed.includes(family) && { countLoss }),
    };
    return { name, options, mayBeSlower: ownHz === undefined && SLOW.includes(family) && has(...motion) };
  });
}

/** Orders fusion first and then the fastest signals, because the first signal to use a sensor sets its rate. */
export function parseRecordRequest(flags: RecordFlags): RecordRequest {
  const rank = ({ name, options }: SignalRequest): number =>
    FUSION.includes(parseSignalName(name).family) ? Number.MAX_VALUE : (options.rateHz ?? 100);
  return { boards: parseBoards(flags), signals: parseSignals(flags).sort((a, b) => rank(b) - rank(a)) };
}
