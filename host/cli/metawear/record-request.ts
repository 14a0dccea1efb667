// What "record" was asked for, checked as far as it can be without a board.

import { listed, quote, StepwireError } from "../../../common/index.js";
import type { SignalOptions } from "../../../devices/metawear/internal.js";
import {
  ACC_RANGES_G,
  FUSION_OUTPUTS,
  type FusionMode,
  GYRO_RANGES_DPS,
  parseSignalName,
} from "../../../devices/metawear/internal.js";
import type { LinkSettings } from "../link-flags.js";
import { requireLabel } from "./file-names.js";

const FUSION: readonly string[] = FUSION_OUTPUTS;
/** Those that `--rate` may be too fast for, when it is meant for a motion sensor. */
const SLOW = ["mag", "pressure", "altitude"];
const UNTIMED = ["switch", "stepDetector", "powerStatus", "chargeStatus"];

export interface RecordOptions extends LinkSettings {
  readonly link: readonly string[];
  readonly signal: readonly string[];
  readonly out: string;
  readonly label?: readonly string[];
  readonly rate?: number;
  readonly range?: readonly string[];
  readonly mode?: FusionMode;
  readonly duration?: number;
  readonly countLoss?: boolean;
}

export type SignalFlags = Pick<RecordOptions, "signal" | "rate" | "range" | "mode" | "countLoss">;

export interface WantedBoard {
  readonly link: string;
  readonly label: string | undefined;
}

export interface WantedSignal {
  readonly name: string;
  readonly options: SignalOptions;
  /** Its rate is `--rate`, which was meant for another signal, and gives way if it is too fast. */
  readonly mayBeSlower: boolean;
}

function usage(message: string): StepwireError {
  return new StepwireError("USAGE", message);
}

function repeated(items: readonly string[]): string | undefined {
  const lower = items.map((item) => item.toLowerCase());
  return items.find((_, index) => lower.indexOf(lower[index] as string) !== index);
}

export function wantedBoards({ link: given, label: labels }: RecordOptions): WantedBoard[] {
  // A simulated board that is named again is another of its kind.
  const links = given.map((link, index) => {
    const earlier = given.slice(0, index).filter((other) => other === link).length;
    return earlier > 0 && /^sim:[^#]+$/.test(link) ? `${link}#${earlier + 1}` : link;
  });
  const twice = repeated(links);
  if (twice) throw usage(`${quote(twice)} is given twice. Name each board by the address that "stepwire scan" shows.`);
  if (labels && labels.length !== links.length) {
    throw usage(`Give one --label for each --link, in the same order: there are ${labels.length} and ${links.length}.`);
  }
  for (const label of labels ?? []) requireLabel(label);
  const same = repeated(labels ?? []);
  if (same) throw usage(`Two boards have the label ${quote(same)}.`);
  return links.map((link, index) => ({ link, label: labels?.[index] }));
}

/** The accelerometer's and the gyro's ranges have no number in common. */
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

/** Fusion comes first and then the fastest, because the first to use a sensor sets its rate. */
export function wantedSignals({ signal, rate, range = [], mode, countLoss }: SignalFlags): WantedSignal[] {
  const signals = signal.flatMap((word) => word.split(",")).map(parseSignal);
  const twice = repeated(signals.map(({ name }) => name));
  if (twice) throw usage(`The signal ${twice} is given twice.`);
  const { accRangeG, gyroRangeDps } = rangesOf(range);
  const has = (...families: string[]): boolean => signals.some(({ family }) => families.includes(family));
  if (mode && !has(...FUSION)) throw usage(`--mode is for fusion's signals: ${listed(FUSION)}.`);
  if (accRangeG && !has("acc", ...FUSION)) throw usage(`--range ${accRangeG} is for acc or fusion's signals.`);
  if (gyroRangeDps && !has("gyro", ...FUSION)) throw usage(`--range ${gyroRangeDps} is for gyro or fusion's signals.`);
  const motion = ["acc", "gyro", ...FUSION];
  const streamed = [...motion, ...SLOW];
  // A BMI270 cannot report both by itself.
  const pollsSteps = has("stepDetector");
  const wanted = signals.map(({ name, family, ownHz }) => {
    // A battery is not to be asked a hundred times a second because the accelerometer is.
    const takesRate = streamed.includes(family) || !(has(...streamed) || UNTIMED.includes(family));
    const options = {
      rateHz: ownHz ?? (takesRate ? rate : undefined) ?? (pollsSteps && family === "stepCounter" ? 1 : undefined),
      ...(FUSION.includes(family) && { mode, accRangeG, gyroRangeDps }),
      ...(family === "acc" && { accRangeG }),
      ...(family === "gyro" && { gyroRangeDps }),
      ...(countLoss && streamed.includes(family) && { countLoss }),
    };
    const rank = FUSION.includes(family) ? Number.MAX_VALUE : (options.rateHz ?? 100);
    return { name, options, rank, mayBeSlower: ownHz === undefined && SLOW.includes(family) && has(...motion) };
  });
  return wanted.sort((a, b) => b.rank - a.rank);
}
