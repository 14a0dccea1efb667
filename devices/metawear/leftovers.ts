// Subscriptions, sensors and processors stay active after their connection ends. This file finds what an earlier
// connection left, and builds the commands that stop it. A running step counter and all that a log needs are kept.

import * as chips from "./chips.js";
import { removeAutomation } from "./commands.js";
import type { BoardInfo } from "./info.js";
import { TYPES } from "./onboard/codes.js";
import { type ProcessorSlot, type ProcessorSlots, readLoggers, readProcessors, readSettings } from "./queries.js";
import { type Command, type DataAddress, Module } from "./registers.js";
import { removalOf } from "./resources.js";
import { DEFAULT_ACC, DEFAULT_BAROMETER, fusionNeeds, type Needs, outputMask } from "./sensor-plan.js";
import { stopCommands } from "./sensors.js";
import { ifAnswered, type OnTimeout, type Session } from "./session.js";
import { signalsFrom } from "./signals.js";
import { canBeMarked, findMarker, type Marker } from "./step-counter.js";

interface Leftovers {
  /** The sensors that the log depends on, with their current settings. */
  readonly logNeeds: Needs;
  /** Set if the step counter was left running. */
  readonly marker?: Marker | undefined;
  /** The commands that stop and remove everything else. */
  readonly cleanUp: readonly Command[];
  /** Also true if the board did not answer. */
  readonly hasLog: boolean;
}

/** Every sensor that could be running, to build stop commands from. The step counter is left out, to keep its count. */
function allSensors(info: BoardInfo): Needs {
  return {
    ...(chips.chipOf(info, Module.Accelerometer) && { acc: DEFAULT_ACC, stepDetector: true }),
    ...(chips.chipOf(info, Module.Gyro) && { gyro: DEFAULT_ACC }),
    ...(info.modules.has(Module.Magnetometer) && { mag: chips.FUSION_MAG }),
    ...(info.modules.has(Module.Barometer) && { barometer: DEFAULT_BAROMETER }),
    ...(info.modules.has(Module.Fusion) && { outputs: chips.ALL_OUTPUTS }),
  };
}

/** The ids of unused processors that streams left behind. A processor comes before the one that it reads from. */
function idleHelpers(loggers: readonly DataAddress[], processors: ProcessorSlots): number[] {
  const idle: number[] = [];
  const reads = (source: DataAddress | undefined, id?: number): boolean =>
    source?.module === Module.Processors && (id === undefined || source.index === id);
  const isIdle = (processor: ProcessorSlot | undefined, id: number): boolean => {
    if (processor === undefined || idle.includes(id) || loggers.some((source) => reads(source, id))) return false;
    const readers = processors.flatMap((each, reader) => (reads(each?.source, id) ? reader : []));
    if (readers.some((reader) => !idle.includes(reader))) return false;
    // An unread time processor may trigger the feedback of a logged pipeline, and events cannot be read back.
    if (processor.type === TYPES.time) return readers.length > 0 || !loggers.some((source) => reads(source));
    return processor.type === TYPES.accounter || processor.type === TYPES.packer;
  };
  for (let id = processors.findIndex(isIdle); id >= 0; id = processors.findIndex(isIdle)) idle.push(id);
  return idle;
}

async function needsOf(session: Session, sources: readonly DataAddress[], report: OnTimeout): Promise<Needs> {
  const { info } = session;
  const signals = sources.flatMap((source) => {
    const all = signalsFrom(info, source);
    // A BMI270's step signals share a register, and differ in length.
    return all.filter((signal) => all.length === 1 || signal.source.length === Math.min(2, source.length));
  });
  const uses = (...families: string[]): boolean => signals.some(({ family }) => families.includes(family));
  const read = (module: number): Promise<Uint8Array> => readSettings(session, module);
  const outputs = signals.reduce((mask, { family }) => mask | outputMask(family), 0);
  const fusion = outputs ? chips.fusionSettingsOf(await read(Module.Fusion)) : undefined;
  const usesAcc = uses("acc", "stepCounter", "stepDetector");
  const acc = usesAcc && chips.accSettingsOf(info, await read(Module.Accelerometer));
  const gyro = uses("gyro") ? chips.gyroSettingsOf(await read(Module.Gyro)) : undefined;
  // Reading these two sensors' settings is not documented. They have no range, so a timeout hides only the rate.
  const magBytes = uses("mag") && (await ifAnswered(read(Module.Magnetometer), report));
  const mag = uses("mag") && (magBytes ? chips.magSettingsOf(magBytes) : { ...chips.FUSION_MAG, isGuess: true });
  const usesBarometer =
    uses("pressure", "altitude") ||
    signals.some(({ family, source }) => family === "temperature" && chips.isBarometerChannel(info, source.index));
  const bytes = usesBarometer && (await ifAnswered(read(Module.Barometer), report));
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

/** If the board does not say what it logs, nothing is stopped or removed, and `report` gets the timeout. */
export async function findLeftovers(session: Session, report: OnTimeout): Promise<Leftovers> {
  const { info } = session;
  const loggers = (await ifAnswered(readLoggers(session), report))?.flatMap((source) => source ?? []);
  if (loggers === undefined) return { logNeeds: {}, cleanUp: [], hasLog: true };
  const stopAllBut = (needs: Needs, marker: Marker | undefined): Command[] =>
    stopCommands(info, allSensors(info), {
      ...needs,
      ...(marker && { stepCounter: { ...marker, notifyEverySteps: 0 } }),
    });
  if (loggers.length === 0) {
    const first = canBeMarked(info) && (await ifAnswered(readProcessors(session, undefined, true), report));
    const marker = findMarker(info, first || []);
    const cleanUp = [...stopAllBut({}, marker), ...removeAutomation(info, marker?.id)];
    return { logNeeds: {}, marker, cleanUp, hasLog: false };
  }
  // Feedback can connect any processor to a logged one, so the log keeps all processors except the idle ones.
  const processors = await readProcessors(session);
  const marker = findMarker(info, processors);
  const idle = idleHelpers(loggers, processors);
  const read = processors.flatMap((each, id) => (each && !idle.includes(id) && id !== marker?.id ? each.source : []));
  const logNeeds = await needsOf(session, [...loggers, ...read], report);
  const removals = idle.map((id) => removalOf({ kind: "processor", id }));
  return { logNeeds, marker, cleanUp: [...stopAllBut(logNeeds, marker), ...removals], hasLog: true };
}
