// Sets a board up to log. All is checked before anything is written, and a failure half way leaves nothing behind.

import { counted, quote, StepwireError } from "../../../common/index.js";
import type { Board } from "../board.js";
import { readClock } from "../info.js";
import { type Design, designProcessor } from "../onboard/design.js";
import {
  createPoll,
  type Input,
  isPolled,
  reserveInput,
  type SignalChoice,
  sourceFor,
  splitChoice,
} from "../onboard/inputs.js";
import type { BoardPipeline, Installed } from "../onboard/installed.js";
import type { Part, Parts } from "../onboard/parts.js";
import { type Origin, Processor } from "../onboard/processor.js";
import { outputOf, type PipelineStage } from "../onboard/rules.js";
import { shapeOf } from "../onboard/shape.js";
import type { Timer } from "../onboard/timers.js";
import { type Cancellable, invalid } from "../options.js";
import { planOf } from "../plan.js";
import type { Session } from "../session.js";
import { readLoggers } from "../survey.js";
import { anchorOf } from "./clock.js";
import { countEntries, createLoggers, flush, LOG, startLogging } from "./commands.js";
import { describeLoggers, type LoggedSignal, readSetup } from "./describe.js";
import { emptyCheckpoint } from "./download.js";
import type { LogCheckpoint } from "./pages.js";

const HAS_LOG = "The board has a log already.";

/** A pipeline alone stands for its first output. */
export type LogSource = SignalChoice | BoardPipeline | PipelineStage;

export interface LogStartOptions extends Cancellable {
  /** A full log then loses its oldest page. By default it takes no more. */
  readonly overwrite?: boolean | undefined;
  /** Sets everything up, and leaves the start to a rule. */
  readonly paused?: boolean | undefined;
}

interface Item {
  readonly name: string;
  readonly origin: Origin;
  readonly inputs: readonly Input[];
  /** The signal's own, if it is not a pipeline's output. */
  readonly direct?: Input;
  readonly thinning?: Design | undefined;
  readonly pipeline?: Installed;
}

/** What a started log has made, besides the holds on its sensors. */
export interface Started {
  readonly checkpoint: LogCheckpoint;
  readonly made: readonly Part[];
  readonly pipelines: readonly Installed[];
}

function directItem(board: Board, input: Input): Item {
  const { signal, keepEvery, thinMs } = input.plan;
  const { name, fields } = signal;
  if (fields.length === 0) throw invalid(`${name} has no data to log. Log a counter of it.`);
  const stage = { type: "time", name, source: name, mode: "absolute", periodMs: thinMs } as const;
  const draft = { stage, index: 0, input: { name, shape: shapeOf(fields) }, buffers: [] };
  const thinning = keepEvery > 1 ? designProcessor(board.info, draft) : undefined;
  return { name, origin: { source: sourceFor(input.plan, true) }, inputs: [input], direct: input, thinning };
}

/** `reserved` is given each claim on a sensor as soon as it is made. */
export async function itemsOf(
  parts: Parts,
  sources: readonly LogSource[],
  reserved: Input[],
  signal?: AbortSignal,
): Promise<Item[]> {
  const { board } = parts;
  const items: Item[] = [];
  for (const source of sources) {
    const output = await outputOf(parts, source, signal);
    if (output === undefined) {
      reserved.push(reserveInput(board, source as SignalChoice));
      items.push(directItem(board, reserved.at(-1) as Input));
      continue;
    }
    const { pipeline, processor } = output;
    const { stage, output: shape } = processor.design;
    if (shape.cells.some(({ prefix }) => prefix)) {
      throw new StepwireError(
        "UNSUPPORTED",
        `${quote(stage.name)} has an accounter's prefix, which a board cannot log. Each entry has a time of its own.`,
      );
    }
    const inputs = [...pipeline.inputs.values()].map(({ plan }) => ({ plan, hold: board.sensors.reserve(plan) }));
    reserved.push(...inputs);
    items.push({ name: stage.name, origin: processor, inputs, pipeline });
  }
  const keys = items.map(({ origin, thinning }) => JSON.stringify([origin.source, thinning?.config]));
  const twice = items.find((_, index) => keys.indexOf(String(keys[index])) < index);
  if (twice !== undefined) throw invalid(`${twice.name} is given twice.`);
  return items;
}

function busy(problem: string): StepwireError {
  return new StepwireError("LOG_BUSY", `${problem} Download or erase it first.`);
}

/** It comes before the sensors are claimed, since those of the log that is there would be found busy first. */
export async function requireNoKnownLog(parts: Parts, signal?: AbortSignal): Promise<void> {
  const inherited = parts.board.inheritsLog ? await readLoggers(await parts.board.session(signal), signal) : [];
  if (parts.ofKind("logger").length > 0 || inherited.some(Boolean)) throw busy(HAS_LOG);
}

async function requireUnused(session: Session, signal?: AbortSignal): Promise<void> {
  if ((await readLoggers(session, signal)).some((logger) => logger !== undefined)) throw busy(HAS_LOG);
  await session.send(flush(session.info), signal);
  const entries = await countEntries(session, signal);
  if (entries === 0) return;
  throw busy(
    `The board still holds ${counted(entries, "entry", "entries")} of an earlier log, which new loggers would misread.`,
  );
}

async function createAll(parts: Parts, items: readonly Item[], made: Part[], signal?: AbortSignal): Promise<Timer[]> {
  const timers: Timer[] = [];
  for (const { name, origin, direct, thinning } of items) {
    const thinned = thinning && (await Processor.create(parts, thinning, origin, [], signal));
    if (thinned) made.push(thinned.part);
    const { source, part } = thinned ?? origin;
    for (const create of createLoggers(source)) {
      made.push(
        await parts.create("logger", [create], { what: `Creating a logger of ${name}`, needs: [part], signal }),
      );
    }
    if (direct && isPolled(direct.plan)) timers.push(await createPoll(parts, direct.plan, true, made, signal));
  }
  return timers;
}

/** `items` hold their sensors. On failure the caller lets those go. */
export async function startLog(
  parts: Parts,
  items: readonly Item[],
  { overwrite = false, paused, signal }: LogStartOptions,
): Promise<Started> {
  const { board } = parts;
  const polls = items.filter(({ direct }) => direct && isPolled(direct.plan)).length;
  const logger = items.flatMap(({ origin }) => createLoggers(origin.source)).length;
  const session = await board.session(signal);
  await parts.requireRoom(
    "The log",
    { logger, processor: items.filter((item) => item.thinning).length, timer: polls, event: polls },
    signal,
  );
  await requireUnused(session, signal);
  const holds = items.flatMap(({ inputs }) => inputs.map(({ hold }) => hold));
  const made: Part[] = [];
  let hasBegun = false;
  try {
    for (const hold of holds) await hold.configure(signal);
    const timers = await createAll(parts, items, made, signal);
    const signals = describeLoggers(session.info, await readSetup(session, signal));
    const anchor = anchorOf(await readClock(session, signal), true);
    for (const hold of holds) await hold.start(signal);
    hasBegun = true;
    await session.send(startLogging(overwrite).slice(0, paused ? 1 : undefined), signal);
    for (const timer of timers) await timer.start({ signal });
    await countEntries(session, signal);
    for (const hold of holds) hold.keep("log");
    const checkpoint = { ...emptyCheckpoint(session.info.serial), signals, resetId: anchor.resetId, anchors: [anchor] };
    return { checkpoint, made, pipelines: items.flatMap(({ pipeline }) => pipeline ?? []) };
  } catch (error) {
    // The log was empty, so it holds nothing but what this attempt put there. A logger's id may have been lost.
    await board.undo([LOG.disable, LOG.removeLoggers, ...(hasBegun ? [...flush(session.info), LOG.erase] : [])]);
    await parts.remove(made);
    throw error;
  }
}

/** The signals that `startLog` would have given these sources on a board with free slots. */
export function assumedSignals({ info }: Board, choices: readonly SignalChoice[]): LoggedSignal[] {
  let inForce = {};
  let next = 0;
  return choices.map((choice) => {
    const [name, options] = splitChoice(choice);
    const { signal, needs } = planOf(info, name, options, inForce);
    inForce = { ...inForce, ...needs };
    return {
      name: signal.name,
      shape: shapeOf(signal.fields),
      loggers: createLoggers(signal.source).map(() => next++),
    };
  });
}
