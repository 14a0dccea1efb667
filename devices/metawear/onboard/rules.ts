// Rules: actions that the board runs by itself when a trigger fires. Each command takes one event.

import { invalidArgument, quote, requireOneOf, requireOptions } from "../../../common/index.js";
import { type Feedback, readGraph } from "../../../processors/internal.js";
import type { CallOptions } from "../../link.js";
import { LED, type LedPattern, ledPattern } from "../commands.js";
import { moduleOf } from "../info.js";
import { LOG } from "../log/commands.js";
import { type Address, type Command, Module } from "../registers.js";
import type { Processor, Resource } from "../resources.js";
import { abortSignalOf, type BoardServices } from "../services.js";
import { readRequest, signalOf } from "../signals.js";
import { type Design, failUnsupported } from "./design.js";
import { feedbackCommand } from "./feedback.js";
import { type Input, reserveInput, type SignalChoice } from "./inputs.js";
import { type BoardPipeline, InstalledPipeline } from "./pipeline.js";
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

/** An action's commands, and the timer or processor that they change. */
interface Effect {
  readonly commands: readonly Command[];
  readonly resource?: Resource;
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function ownPipeline(services: BoardServices, given: unknown): InstalledPipeline {
  if (given instanceof InstalledPipeline && given.services === services) return given;
  throw invalidArgument(`pipeline must be one that this board's install gave, not ${quote(given)}.`, "pipeline");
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
  const isStage = isObject(given) && "pipeline" in given;
  if (!isStage && !(given instanceof InstalledPipeline)) return undefined;
  if (isStage) requireOptions("A stage", given, ["pipeline", "stage"]);
  const pipeline = ownPipeline(services, isStage ? given.pipeline : given);
  const { key, design } = pipeline.plannedOutput(isStage ? (given as PipelineStage).stage : undefined);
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
  const [kind] = isObject(action) ? ["pipeline", "led", "start", "stop", "read"].filter((key) => key in action) : [];
  if (kind === undefined)
    throw invalidArgument(`An action has one of led, start, stop, read or pipeline, unlike ${quote(action)}.`);
  if ("pipeline" in action) return processorEffect(services, action, signal);
  requireOptions("An action", action, kind === "read" ? [kind, "silent"] : [kind]);
  if ("start" in action) return startStopEffect(services, action.start, true);
  if ("stop" in action) return startStopEffect(services, action.stop, false);
  if ("read" in action) {
    const read = signalOf(info, action.read);
    if (!read.polled)
      throw invalidArgument(`${read.name} is not read on demand, as temperature[0] or battery is.`, "read");
    return { commands: [readRequest(read, action.silent)] };
  }
  if (typeof action.led !== "string") return { commands: [ledPattern(info, action.led), LED.play] };
  requireOneOf("led", action.led, Object.keys(LED));
  return { commands: [LED[action.led]] };
}

interface ResolvedTrigger {
  readonly address: Address;
  readonly resource?: Resource;
  readonly input?: Input;
}

async function resolveTrigger(
  services: BoardServices,
  trigger: Trigger,
  signal?: AbortSignal,
): Promise<ResolvedTrigger> {
  if (trigger instanceof Timer) return { address: trigger.trigger, resource: ownTimer(services, trigger).resource };
  const output = await pipelineOutputOf(services, trigger, signal);
  if (output !== undefined) return { address: output.processor.source, resource: output.processor.resource };
  const input = reserveInput(services, trigger as SignalChoice);
  if (!input.plan.isPolled && input.plan.keepEvery === 1) return { address: input.plan.signal.source, input };
  await input.reservation.release();
  const { name } = input.plan.signal;
  throw invalidArgument(
    `The board does not send ${name} by itself at that rate. Use a timer, or a pipeline that reads it.`,
  );
}

export async function createRule(
  services: BoardServices,
  trigger: Trigger,
  actions: Action | readonly Action[],
  options: CallOptions,
): Promise<BoardRule> {
  const { connection, resources } = services;
  connection.requireOpen();
  const signal = abortSignalOf("A rule", options);
  moduleOf(connection.info, Module.Events, "a rule");
  const effects: Effect[] = [];
  for (const action of [actions].flat()) effects.push(await effectOf(services, action, signal));
  if (effects.length === 0) throw invalidArgument("A rule needs an action.");
  const { address, resource, input } = await resolveTrigger(services, trigger, signal);
  const events: Resource[] = [];
  let removeHooks: (() => void) | undefined;
  const remove = async (): Promise<void> => {
    resources.requireRemovable(events);
    removeHooks?.();
    await resources.remove(events);
    await input?.reservation.release();
  };
  const what = "Creating a rule";
  try {
    await resources.enqueue(what, signal, async () => {
      await resources.requireSlots("The rule", { event: effects.flatMap(({ commands }) => commands).length });
      for (const effect of effects) {
        for (const command of effect.commands) {
          events.push(
            await resources.createEvent(address, command, { what, needs: [resource, effect.resource], signal }),
          );
        }
      }
    });
    await input?.reservation.start(signal);
    // A rule stays on the board after `close()`, so the sensor that triggers it must keep running.
    const beforeClose = async (): Promise<void> =>
      void (resources.hasAny(events) && input?.reservation.keep("pipeline"));
    removeHooks = services.addHooks({ beforeClose });
    return { remove };
  } catch (error) {
    await remove().catch(() => {});
    throw error;
  }
}
