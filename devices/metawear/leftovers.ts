// Subscriptions, sensors and processors outlive their connection. This stops those that no log depends on, and no
// step counter that was left counting.

import { StepwireError } from "../../common/index.js";
import * as chips from "./chips.js";
import { removeAutomation } from "./commands.js";
import type { BoardInfo } from "./info.js";
import { TYPES } from "./onboard/codes.js";
import { processorRemoval } from "./onboard/parts.js";
import { DEFAULT_ACC, DEFAULT_BAROMETER, fusionNeeds, type Needs, outputMask } from "./plan.js";
import { type Command, Module, ProcessorRegister, READ } from "./registers.js";
import { stopCommands } from "./sensors.js";
import type { Session } from "./session.js";
import { type Source, signalsFrom, signalsOf } from "./signals.js";
import { canBeMarked, type Mark, markAmong } from "./step-counter.js";
import { type InstalledProcessor, readLoggers, readProcessors } from "./survey.js";

export interface Leftovers {
  /** What the log depends on, with the settings that the board has. */
  readonly logNeeds: Needs;
  /** Of a step counter that was left counting. */
  readonly mark?: Mark | undefined;
  /** Stops and removes the rest. */
  readonly cleanUp: readonly Command[];
  /** Also if the board does not say. */
  readonly hasLog: boolean;
}

export function unsubscribeAll(info: BoardInfo): Command[] {
  const headers = signalsOf(info)
    .filter(({ polled, fields }) => !polled && fields.length > 0)
    .flatMap(({ source, packedRegister }) => [
      [source.module, source.register],
      ...(packedRegister === undefined ? [] : [[source.module, packedRegister]]),
    ]);
  if (info.modules.has(Module.Processors)) headers.push([Module.Processors, ProcessorRegister.Data]);
  return [...new Map(headers.map((header) => [header.join(), [...header, 0]])).values()];
}

/** All that can be running, for the sake of its commands to stop. The step counter keeps its count. */
function everything(info: BoardInfo): Needs {
  return {
    ...(chips.chipOf(info, Module.Accelerometer) && { acc: DEFAULT_ACC, stepDetector: true }),
    ...(chips.chipOf(info, Module.Gyro) && { gyro: DEFAULT_ACC }),
    ...(info.modules.has(Module.Magnetometer) && { mag: chips.FUSION_MAG }),
    ...(info.modules.has(Module.Barometer) && { barometer: DEFAULT_BAROMETER }),
    ...(info.modules.has(Module.Fusion) && { outputs: chips.ALL_OUTPUTS }),
  };
}

/** The ids of what streams left and nothing reads, each before the one that it reads itself. */
function idleHelpers(loggers: readonly Source[], processors: readonly (InstalledProcessor | undefined)[]): number[] {
  const idle: number[] = [];
  const reads = (source: Source | undefined, id?: number): boolean =>
    source?.module === Module.Processors && (id === undefined || source.index === id);
  const isIdle = (processor: InstalledProcessor | undefined, id: number): boolean => {
    if (processor === undefined || idle.includes(id) || loggers.some((source) => reads(source, id))) return false;
    const readers = processors.flatMap((each, reader) => (reads(each?.source, id) ? reader : []));
    if (readers.some((reader) => !idle.includes(reader))) return false;
    // A Time that nothing reads may be the trigger of a logged pipeline's feedback, and events cannot be read back.
    if (processor.type === TYPES.time) return readers.length > 0 || !loggers.some((source) => reads(source));
    return processor.type === TYPES.accounter || processor.type === TYPES.packer;
  };
  for (let id = processors.findIndex(isIdle); id >= 0; id = processors.findIndex(isIdle)) idle.push(id);
  return idle;
}

type Report = (problem: StepwireError) => void;

/** Undefined if the board does not answer. */
async function ifAnswered<T>(answer: Promise<T>, report: Report): Promise<T | undefined> {
  try {
    return await answer;
  } catch (error) {
    if (!(error instanceof StepwireError && error.code === "TIMEOUT")) throw error;
    report(error);
    return undefined;
  }
}

async function needsOf(session: Session, sources: readonly Source[], report: Report): Promise<Needs> {
  const { info } = session;
  const signals = sources.flatMap((source) =>
    // A BMI270's step signals share a register, and differ in length.
    signalsFrom(info, source).filter(
      (signal, _, all) => all.length === 1 || signal.source.length === Math.min(2, source.length),
    ),
  );
  const uses = (...families: string[]): boolean => signals.some(({ family }) => families.includes(family));
  const read = (module: number, register: number, sensor: string, length = 2): Promise<Uint8Array> =>
    session.read([module, READ | register], { what: `Reading the settings of the ${sensor}`, length });
  const outputs = signals.reduce((mask, { family }) => mask | outputMask(family), 0);
  const fusion = outputs ? chips.fusionSettingsOf(await read(Module.Fusion, 0x02, "fusion")) : undefined;
  const acc = uses("acc", "stepCounter", "stepDetector")
    ? chips.accSettingsOf(info, await read(Module.Accelerometer, 0x03, "accelerometer"))
    : undefined;
  const gyro = uses("gyro") ? chips.gyroSettingsOf(await read(Module.Gyro, 0x03, "gyro")) : undefined;
  // That these two can be read back is not documented. They have no range, so only their rates are then unknown.
  const magBytes = uses("mag") && (await ifAnswered(read(Module.Magnetometer, 0x03, "magnetometer", 1), report));
  const mag = uses("mag") && (magBytes ? chips.magSettingsOf(magBytes) : { ...chips.FUSION_MAG, isGuess: true });
  const usesBarometer =
    uses("pressure", "altitude") ||
    signals.some(({ family, source }) => family === "temperature" && chips.isBarometerChannel(info, source.index));
  const bytes = usesBarometer && (await ifAnswered(read(Module.Barometer, 0x03, "barometer"), report));
  const barometer =
    usesBarometer && ((bytes && chips.barometerSettingsOf(info, bytes)) || { ...DEFAULT_BAROMETER, isGuess: true });
  return {
    ...(acc && { acc }),
    ...(gyro && { gyro }),
    ...(mag && { mag }),
    ...(barometer && { barometer }),
    ...(uses("stepCounter") && { stepCounter: { mode: "normal", notifyEverySteps: 0 } }),
    ...(uses("stepDetector") && { stepDetector: true }),
    ...(fusion && fusionNeeds(fusion, outputs)),
  };
}

/** A board that does not say what it logs has nothing stopped or removed, and `report` hears of it. */
export async function findLeftovers(session: Session, report: Report): Promise<Leftovers> {
  const { info } = session;
  const loggers = (await ifAnswered(readLoggers(session), report))?.flatMap((source) => source ?? []);
  if (loggers === undefined) return { logNeeds: {}, cleanUp: [], hasLog: true };
  const stopAllBut = (needs: Needs, mark: Mark | undefined): Command[] =>
    stopCommands(info, everything(info), { ...needs, ...(mark && { stepCounter: { ...mark, notifyEverySteps: 0 } }) });
  if (loggers.length === 0) {
    const first =
      canBeMarked(info) && (await ifAnswered(readProcessors(session, undefined, { untilFree: true }), report));
    const mark = markAmong(info, first || []);
    return {
      logNeeds: {},
      mark,
      cleanUp: [...stopAllBut({}, mark), ...removeAutomation(info, mark?.id)],
      hasLog: false,
    };
  }
  // An event may carry any processor's output to one that the log reads, so all but idle helpers count as the log's.
  const processors = await readProcessors(session);
  const mark = markAmong(info, processors);
  const idle = idleHelpers(loggers, processors);
  const read = processors.flatMap((each, id) => (each && !idle.includes(id) && id !== mark?.id ? each.source : []));
  const logNeeds = await needsOf(session, [...loggers, ...read], report);
  const removals = idle.map(processorRemoval);
  return { logNeeds, mark, cleanUp: [...stopAllBut(logNeeds, mark), ...removals], hasLog: true };
}
