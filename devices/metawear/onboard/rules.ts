// "When this happens, do that", kept and carried out by the board: one event for each command.

import { quote } from "../../../common/index.js";
import type { Feedback } from "../../../processors/internal.js";
import { readGraph } from "../../../processors/internal.js";
import { LED, type LedPattern, ledPattern } from "../commands.js";
import { moduleOf } from "../info.js";
import { LOG } from "../log/commands.js";
import { abortSignalOf, type Cancellable, invalid, placeOf, requireKnown } from "../options.js";
import { type Address, type Command, Module } from "../registers.js";
import { readRequest, signalOf } from "../signals.js";
import { inability } from "./design.js";
import { createEvent } from "./events.js";
import { loopOf } from "./feedback.js";
import { type Input, isPolled, reserveInput, type SignalChoice } from "./inputs.js";
import { type BoardPipeline, Installed } from "./installed.js";
import type { Part, Parts } from "./parts.js";
import type { Processor } from "./processor.js";
import { type BoardTimer, startTimer, stopTimer, Timer } from "./timers.js";

export interface PipelineStage {
  readonly pipeline: BoardPipeline;
  readonly stage: string | number;
}

/** A pipeline alone stands for its first output. */
export type Trigger = SignalChoice | BoardTimer | BoardPipeline | PipelineStage;

export type Action =
  | { readonly led: LedPattern | keyof typeof LED }
  | { readonly start: BoardTimer | "log" }
  | { readonly stop: BoardTimer | "log" }
  | { readonly read: string; readonly silent?: boolean }
  | (PipelineStage &
      ({ readonly reset: true } | { readonly set: NonNullable<Feedback["set"]>; readonly value: number }));

export interface BoardRule {
  remove(): Promise<void>;
}

/** Commands, and the part that they are addressed to. */
interface Effect {
  readonly commands: readonly Command[];
  readonly part?: Part;
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function ownPipeline(parts: Parts, given: unknown): Installed {
  if (given instanceof Installed && given.parts === parts) return given;
  throw invalid(`pipeline must be one that this board's install gave, not ${quote(given)}.`, "pipeline");
}

function ownTimer(parts: Parts, given: unknown): Timer {
  if (given instanceof Timer && given.parts === parts) return given;
  throw invalid(`A rule takes a timer of its own board, or the "log", not ${quote(given)}.`);
}

/** Undefined if what is given is no pipeline, nor a stage of one. */
export async function outputOf(
  parts: Parts,
  given: unknown,
  signal?: AbortSignal,
): Promise<{ pipeline: Installed; processor: Processor } | undefined> {
  const isStage = isObject(given) && "pipeline" in given;
  if (!isStage && !(given instanceof Installed)) return undefined;
  if (isStage) requireKnown("A stage", given, ["pipeline", "stage"]);
  const pipeline = ownPipeline(parts, isStage ? given.pipeline : given);
  const { key } = pipeline.outputStep(isStage ? (given as PipelineStage).stage : undefined);
  return { pipeline, processor: await pipeline.processor(key, signal) };
}

async function steeringEffect(parts: Parts, action: PipelineStage, signal?: AbortSignal): Promise<Effect> {
  requireKnown("An action", action, ["pipeline", "stage", "set", "value", "reset"]);
  const { pipeline: given, stage, ...change } = action;
  const pipeline = ownPipeline(parts, given);
  const { key, design } = pipeline.step(stage);
  const [feedback = {}] = readGraph({
    ...pipeline.description,
    feedback: [{ ...change, from: key, to: key }],
  }).feedback;
  const loop = loopOf(parts.board.info, feedback, design, inability(design));
  if (loop?.into) throw invalid("An action that sets something needs a value.", "value");
  const { part } = await pipeline.processor(key, signal);
  return { commands: loop ? [loop.steering(part.id)] : [], part };
}

function switchingEffect(parts: Parts, target: unknown, starts: boolean): Effect {
  if (target === "log") return { commands: [starts ? LOG.enable : LOG.disable] };
  const { part } = ownTimer(parts, target);
  return { commands: [(starts ? startTimer : stopTimer)(part.id)], part };
}

async function effectOf(parts: Parts, action: Action, signal?: AbortSignal): Promise<Effect> {
  const { info } = parts.board;
  const [kind] = isObject(action) ? ["pipeline", "led", "start", "stop", "read"].filter((key) => key in action) : [];
  if (kind === undefined)
    throw invalid(`An action has one of led, start, stop, read or pipeline, unlike ${quote(action)}.`);
  if ("pipeline" in action) return steeringEffect(parts, action, signal);
  requireKnown("An action", action, kind === "read" ? [kind, "silent"] : [kind]);
  if ("start" in action) return switchingEffect(parts, action.start, true);
  if ("stop" in action) return switchingEffect(parts, action.stop, false);
  if ("read" in action) {
    const read = signalOf(info, action.read);
    if (!read.polled) throw invalid(`${read.name} is not read on demand, as temperature[0] or battery is.`, "read");
    return { commands: [readRequest(read, action.silent)] };
  }
  if (typeof action.led !== "string") return { commands: [ledPattern(info, action.led), LED.play] };
  placeOf("led", action.led, Object.keys(LED));
  return { commands: [LED[action.led]] };
}

interface Cause {
  readonly address: Address;
  readonly part?: Part;
  readonly input?: Input;
}

async function causeOf(parts: Parts, trigger: Trigger, signal?: AbortSignal): Promise<Cause> {
  if (trigger instanceof Timer) return { address: trigger.trigger, part: ownTimer(parts, trigger).part };
  const output = await outputOf(parts, trigger, signal);
  if (output !== undefined) return { address: output.processor.source, part: output.processor.part };
  const input = reserveInput(parts.board, trigger as SignalChoice);
  if (!isPolled(input.plan) && input.plan.keepEvery === 1) return { address: input.plan.signal.source, input };
  await input.hold.release();
  throw invalid(
    `${input.plan.signal.name} does not come by itself at that rate. Use a timer, or a pipeline that reads it.`,
  );
}

export async function createRule(
  parts: Parts,
  trigger: Trigger,
  actions: Action | readonly Action[],
  options: Cancellable,
): Promise<BoardRule> {
  const signal = abortSignalOf("A rule", options);
  moduleOf(parts.board.info, Module.Events, "a rule");
  const effects: Effect[] = [];
  for (const action of [actions].flat()) effects.push(await effectOf(parts, action, signal));
  if (effects.length === 0) throw invalid("A rule needs an action.");
  const { address, part, input } = await causeOf(parts, trigger, signal);
  const events: Part[] = [];
  const keepSensor = async (): Promise<void> => {
    if (events.some((event) => parts.all.has(event))) input?.hold.keep("pipeline");
  };
  const remove = async (): Promise<void> => {
    parts.requireRemovable(events);
    parts.board.beforeClose.delete(keepSensor);
    await parts.remove(events);
    await input?.hold.release();
  };
  const what = "Creating a rule";
  try {
    await parts.inTurn(what, signal, async () => {
      await parts.requireRoom("The rule", { event: effects.flatMap(({ commands }) => commands).length });
      for (const effect of effects) {
        for (const command of effect.commands) {
          const event = await createEvent(parts, address, { command }, { what, needs: [part, effect.part], signal });
          events.push(event);
          if (command === LOG.enable) parts.logStarters.add(event);
        }
      }
    });
    await input?.hold.start(signal);
    parts.board.beforeClose.add(keepSensor);
    return { remove };
  } catch (error) {
    await remove().catch(() => {});
    throw error;
  }
}
