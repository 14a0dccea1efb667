// Sets a board up to log. Everything is checked before the first write, and a failure half way undoes the set-up.

import { counted, invalidArgument, quote, StepwireError } from "../../../common/index.js";
import type { BoardInfo } from "../info.js";
import { thinningConfig } from "../onboard/config.js";
import { createPoll, releaseAll, reserveInput, type SignalChoice, sourceFor, splitChoice } from "../onboard/inputs.js";
import type { BoardPipeline } from "../onboard/pipeline.js";
import { type PipelineStage, pipelineOutputOf } from "../onboard/rules.js";
import { shapeOf } from "../onboard/shape.js";
import type { Timer } from "../onboard/timers.js";
import { readClock, readLoggers } from "../queries.js";
import type { Command } from "../registers.js";
import type { Origin, Resource } from "../resources.js";
import { type Plan, planOf } from "../sensor-plan.js";
import type { Reservation } from "../sensors.js";
import type { BoardServices } from "../services.js";
import type { AbortOptions, Session } from "../session.js";
import { anchorOf } from "./clock.js";
import { countEntries, createLoggers, flush, LOG } from "./commands.js";
import { describeLoggers, type LoggedSignal, readSetup } from "./describe.js";
import { emptyCheckpoint, type LogCheckpoint } from "./pages.js";

/** A pipeline with no stage named means its first output. */
export type Loggable = SignalChoice | BoardPipeline | PipelineStage;

export interface LogStartOptions extends AbortOptions {
  /** When the log is full, the board erases its oldest page. By default it stops adding entries. */
  readonly overwrite?: boolean | undefined;
  /** Sets everything up but does not start logging. A rule can start it. */
  readonly paused?: boolean | undefined;
}

/** One logged signal, or one logged output of a pipeline. */
interface Item {
  readonly name: string;
  readonly origin: Origin;
  /** The signal's plan, if the board must poll the signal. */
  readonly polled?: Plan | undefined;
  /** The config of the processor that lowers the signal's rate. */
  readonly thinning?: Command | undefined;
}

export interface StartedLog {
  readonly checkpoint: LogCheckpoint;
  readonly created: readonly Resource[];
}

/** Reserves the sensors that the item needs, and adds them to `inputs`. */
async function itemOf(
  services: BoardServices,
  logged: Loggable,
  inputs: Reservation[],
  signal?: AbortSignal,
): Promise<Item> {
  const output = await pipelineOutputOf(services, logged, signal);
  if (output === undefined) {
    const input = reserveInput(services, logged as SignalChoice);
    inputs.push(input);
    const { plan } = input;
    const { name, fields } = plan.signal;
    if (fields.length === 0) throw invalidArgument(`${name} has no data to log. Log a counter of it.`);
    const thinning = plan.keepEvery > 1 ? thinningConfig(services.connection.info, plan) : undefined;
    return { name, origin: { source: sourceFor(plan, true) }, polled: plan.isPolled ? plan : undefined, thinning };
  }
  const { name } = output.design.stage;
  if (output.design.output.cells.some(({ prefix }) => prefix)) {
    const message = `${quote(name)} has an accounter's prefix, which a board cannot log. Each entry has a time of its own.`;
    throw new StepwireError("UNSUPPORTED", message);
  }
  for (const { plan } of output.pipeline.inputs.values()) inputs.push(services.sensors.reserve(plan));
  return { name, origin: output.processor };
}

function busy(problem = "The board has a log already."): StepwireError {
  return new StepwireError("LOG_BUSY", `${problem} Download or erase it first.`);
}

async function requireNoLoggers(session: Session, signal?: AbortSignal): Promise<void> {
  if ((await readLoggers(session, signal)).some(Boolean)) throw busy();
}

async function requireNoEntries(session: Session, signal?: AbortSignal): Promise<void> {
  await session.send(flush(session.info), signal);
  const entries = await countEntries(session, signal);
  const held = counted(entries, "entry", "entries");
  if (entries > 0) throw busy(`The board still holds ${held} of an earlier log, which new loggers would misread.`);
}

async function writeSetup(
  { connection, resources }: BoardServices,
  items: readonly Item[],
  inputs: readonly Reservation[],
  { overwrite = false, paused, signal }: LogStartOptions,
): Promise<StartedLog> {
  const polls = items.filter(({ polled }) => polled).length;
  const logger = items.flatMap(({ origin }) => createLoggers(origin.source)).length;
  const processor = items.filter(({ thinning }) => thinning).length;
  const session = await connection.session(signal);
  await resources.requireSlots("The log", { logger, processor, timer: polls, event: polls }, signal);
  await requireNoLoggers(session, signal);
  await requireNoEntries(session, signal);
  const created: Resource[] = [];
  const timers: Timer[] = [];
  let hasBegun = false;
  try {
    for (const input of inputs) await input.configure(signal);
    for (const { name, origin, polled, thinning } of items) {
      const what = `Creating a processor to thin ${name}`;
      const thinned =
        thinning && (await resources.createProcessor(origin, thinning, origin.source.length, { what, signal }));
      if (thinned) created.push(thinned.resource);
      const { source, resource } = thinned ?? origin;
      const options = { what: `Creating a logger of ${name}`, needs: [resource], signal };
      for (const packet of createLoggers(source)) created.push(await resources.create("logger", [packet], options));
      if (polled) timers.push(await createPoll(resources, polled, { silent: true, created, signal }));
    }
    const signals = describeLoggers(session.info, await readSetup(session, signal));
    const anchor = anchorOf(await readClock(session, signal), true);
    for (const input of inputs) await input.start(signal);
    hasBegun = true;
    await session.send([LOG.overwrite(overwrite), ...(paused ? [] : [LOG.enable])], signal);
    for (const timer of timers) await timer.start({ signal });
    // The answer shows that the board has received every command.
    await countEntries(session, signal);
    for (const input of inputs) input.keep("log");
    const checkpoint = { ...emptyCheckpoint(session.info.serial), signals, resetId: anchor.resetId, anchors: [anchor] };
    return { checkpoint, created };
  } catch (error) {
    // The log was empty, so it is safe to erase. All loggers are removed, since the id of one may have been lost.
    await connection.cleanUp([
      LOG.disable,
      LOG.removeLoggers,
      ...(hasBegun ? [...flush(session.info), LOG.erase] : []),
    ]);
    await resources.remove(created);
    throw error;
  }
}

export async function startLog(
  services: BoardServices,
  all: Loggable[],
  options: LogStartOptions,
): Promise<StartedLog> {
  const { connection, resources } = services;
  const { signal } = options;
  if (all.length === 0) throw invalidArgument("Name a signal to log.");
  // Check this before reserving the sensors, or an existing log would cause SENSOR_BUSY in place of LOG_BUSY.
  if (resources.inheritsLog) await requireNoLoggers(await connection.session(signal), signal);
  if (resources.ofKind("logger").length > 0) throw busy();
  const inputs: Reservation[] = [];
  try {
    const items: Item[] = [];
    for (const logged of all) items.push(await itemOf(services, logged, inputs, signal));
    const keys = items.map(({ origin, thinning }) => JSON.stringify([origin.source, thinning]));
    const twice = items.find((_, index) => keys.indexOf(String(keys[index])) < index);
    if (twice !== undefined) throw invalidArgument(`${twice.name} is given twice.`);
    return await resources.enqueue("Starting the log", signal, () => writeSetup(services, items, inputs, options));
  } catch (error) {
    await releaseAll(inputs).catch(() => {});
    throw error;
  }
}

/** The signals that `startLog` would have recorded for these choices, on a board with all slots free. */
export function assumedSignals(info: BoardInfo, choices: readonly SignalChoice[]): LoggedSignal[] {
  let active = {};
  let next = 0;
  return choices.map((choice) => {
    const [name, options] = splitChoice(choice);
    const { signal, needs } = planOf(info, name, options, active);
    active = { ...active, ...needs };
    const loggers = createLoggers(signal.source).map(() => next++);
    return { name: signal.name, shape: shapeOf(signal.fields), loggers };
  });
}
