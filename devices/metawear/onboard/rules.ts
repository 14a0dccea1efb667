// Rules: actions that the board runs by itself when a trigger fires. Each command takes one event.

import { failArgument, invalidArgument, isRecord, quote, requireOneOf, requireOptions } from "../../../common/index.js";
import { type Feedback, readGraph } from "../../../processors/internal.js";
import { LED, type LedPattern, ledPattern } from "../commands.js";
import { moduleOf } from "../info.js";
import { LOG } from "../log/commands.js";
import { type Command, Module } from "../registers.js";
import type { Origin, Processor, Resource } from "../resources.js";
import type { Reservation } from "../sensors.js";
import { abortSignalOf, type BoardServices } from "../services.js";
import type { AbortOptions } from "../session.js";
import { readRequest, signalOf } from "../signals.js";
import { type Design, failUnsupported, feedbackCommand } from "./design.js";
import { reserveInput, type SignalChoice } from "./inputs.js";
import { type BoardPipeline, InstalledPipeline } from "./pipeline.js";
import { type BoardTimer, startTimer, stopTimer, Timer } from "./timers.js";

export interface PipelineStage {
  readonly pipeline: BoardPipeline;
  readonly stage: string | number;
}

/** A pipeline with no stage named means its first output. */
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

/** An action's commands, and the timer or processor that they change. */
interface Effect {
  readonly commands: readonly Command[];
  readonly resource?: Resource;
}

function ownPipeline(services: BoardServices, given: unknown): InstalledPipeline {
  if (given instanceof InstalledPipeline && given.services === services) return given;
  throw invalidArgument(`pipeline must come from this board's install, not ${quote(given)}.`, "pipeline");
}

function ownTimer(services: BoardServices, given: unknown): Timer {
  if (given instanceof Timer && given.resources === services.resources) return given;
  throw invalidArgument(`A rule takes a timer of its own board, or the "log", not ${quote(given)}.`);
}

/** Undefined if `given` is neither a pipeline nor a pipeline's stage. */
export async function pipelineOutputOf(
  services: BoardServices,
  given: unknown,
  signal?: AbortSignal,
): Promise<{ pipeline: InstalledPipeline; design: Design; processor: Processor } | undefined> {
  const isStage = isRecord(given) && "pipeline" in given;
  if (!isStage && !(given instanceof InstalledPipeline)) return undefined;
  if (isStage) requireOptions("A stage", given, ["pipeline", "stage"]);
  const pipeline = ownPipeline(services, isStage ? given.pipeline : given);
  const { key, design } = pipeline.plannedOutput(isStage ? (given.stage as PipelineStage["stage"]) : undefined);
  return { pipeline, design, processor: await pipeline.processor(key, signal) };
}

async function processorEffect(services: BoardServices, action: PipelineStage, signal?: AbortSignal): Promise<Effect> {
  requireOptions("An action", action, ["pipeline", "stage", "set", "value", "reset"]);
  const { pipeline: given, stage, ...change } = action;
  const pipeline = ownPipeline(services, given);
  const { key, design } = pipeline.planned(stage);
  const description = { ...pipeline.description, feedback: [{ ...change, from: key, to: key }] };
  const [feedback = {}] = readGraph(description).feedback;
  const command = feedbackCommand(services.connection.info, feedback, design, failUnsupported(design));
  if (command?.into) throw invalidArgument("An action that sets something needs a value.", "value");
  const { resource } = await pipeline.processor(key, signal);
  return { commands: command ? [command.commandFor(resource.id)] : [], resource };
}

function startStopEffect(services: BoardServices, target: unknown, starts: boolean): Effect {
  if (target === "log") return { commands: [starts ? LOG.enable : LOG.disable] };
  const { resource } = ownTimer(services, target);
  return { commands: [(starts ? startTimer : stopTimer)(resource.id)], resource };
}

async function effectOf(services: BoardServices, action: Action, signal?: AbortSignal): Promise<Effect> {
  const { info } = services.connection;
  const [kind] = isRecord(action) ? ["pipeline", "led", "start", "stop", "read"].filter((key) => key in action) : [];
  if (kind === undefined) failArgument(`An action needs led, start, stop, read or pipeline: ${quote(action)}.`);
  if ("pipeline" in action) return processorEffect(services, action, signal);
  requireOptions("An action", action, kind === "read" ? [kind, "silent"] : [kind]);
  if ("start" in action) return startStopEffect(services, action.start, true);
  if ("stop" in action) return startStopEffect(services, action.stop, false);
  if ("read" in action) {
    const read = signalOf(info, action.read);
    if (!read.polled) failArgument(`${read.name} cannot be read on demand, unlike temperature[0] or battery.`, "read");
    return { commands: [readRequest(read, action.silent)] };
  }
  if (typeof action.led !== "string") return { commands: [ledPattern(info, action.led), LED.play] };
  requireOneOf("led", action.led, Object.keys(LED));
  return { commands: [LED[action.led]] };
}

/** `input` is set if the trigger is a signal, whose sensor the rule must start. */
type TriggerOrigin = Origin & { readonly input?: Reservation };

async function originOf(services: BoardServices, trigger: Trigger, signal?: AbortSignal): Promise<TriggerOrigin> {
  if (trigger instanceof Timer) return ownTimer(services, trigger);
  const output = await pipelineOutputOf(services, trigger, signal);
  if (output !== undefined) return output.processor;
  const input = reserveInput(services, trigger as SignalChoice);
  if (!input.plan.isPolled && input.plan.keepEvery === 1) return { source: input.plan.signal.source, input };
  await input.release();
  const advice = "Use a timer, or a pipeline that reads it.";
  throw invalidArgument(`The board does not send ${input.plan.signal.name} by itself at that rate. ${advice}`);
}

export async function createRule(
  services: BoardServices,
  trigger: Trigger,
  actions: Action | readonly Action[],
  options: AbortOptions,
): Promise<BoardRule> {
  const { connection, resources } = services;
  connection.requireOpen();
  const signal = abortSignalOf("A rule", options);
  moduleOf(connection.info, Module.Events, "a rule");
  const effects: Effect[] = [];
  for (const action of [actions].flat()) effects.push(await effectOf(services, action, signal));
  if (effects.length === 0) throw invalidArgument("A rule needs an action.");
  const { source, resource, input } = await originOf(services, trigger, signal);
  const events: Resource[] = [];
  let removeHooks: (() => void) | undefined;
  const remove = async (): Promise<void> => {
    resources.requireRemovable(events);
    removeHooks?.();
    await resources.remove(events);
    await input?.release();
  };
  const what = "Creating a rule";
  try {
    await resources.enqueue(what, signal, async () => {
      await resources.requireSlots("The rule", { event: effects.flatMap(({ commands }) => commands).length });
      for (const effect of effects) {
        const options = { what, needs: [resource, effect.resource], signal };
        for (const command of effect.commands) events.push(await resources.createEvent(source, command, options));
      }
    });
    await input?.start(signal);
    // A rule stays on the board after `close()`, so the sensor that triggers it must keep running.
    const beforeClose = async (): Promise<void> => void (resources.hasAny(events) && input?.keep("pipeline"));
    removeHooks = services.addHooks({ beforeClose });
    return { remove };
  } catch (error) {
    await remove().catch(() => {});
    throw error;
  }
}
