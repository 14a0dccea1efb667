// The signals that feed a board's processors and loggers, and the sensors and timers behind them.

import { counted, invalidArgument, listed, quote, requireOptions } from "../../../common/index.js";
import type { InputOptions } from "../../../processors/index.js";
import { channelOf as channelOfNumbers, failInPart, type Graph } from "../../../processors/internal.js";
import type { BoardInfo } from "../info.js";
import type { DataAddress } from "../registers.js";
import type { Origin, Resource, Resources } from "../resources.js";
import { optionsOf, type Plan, type SensorOptions } from "../sensor-plan.js";
import type { Reservation } from "../sensors.js";
import type { BoardServices } from "../services.js";
import type { AbortOptions } from "../session.js";
import { readRequest, signalOf, signalsOf } from "../signals.js";
import { channelOf, type Shape, shapeOf } from "./shape.js";
import { Timer } from "./timers.js";

/** A signal's name, alone or with the options that a stream of it would take. */
export type SignalChoice = string | ({ readonly name: string } & SensorOptions);

export function splitChoice(choice: SignalChoice): [name: string, options: SensorOptions] {
  const { name, ...options } = typeof choice === "string" ? { name: choice } : (choice ?? {});
  if (typeof name !== "string") {
    throw invalidArgument(`A signal is a name such as "acc", or { name, …options }, not ${quote(choice)}.`);
  }
  return [name, options];
}

/** Reserves the sensors, so that the next signal is planned with these settings. Writes nothing. */
export function reserveInput({ sensors }: BoardServices, choice: SignalChoice, rateHz?: number): Reservation {
  const [name, options] = splitChoice(choice);
  return sensors.reserve(sensors.plan(name, { rateHz, ...options }));
}

export async function releaseAll(inputs: Iterable<Reservation>): Promise<void> {
  for (const input of inputs) await input.release();
}

/** A silent read sends no packet to the host. It reaches loggers, but processors need a normal read. */
export function sourceFor(plan: Plan, silent: boolean): DataAddress {
  const { source } = plan.signal;
  return plan.isPolled ? { ...source, register: Number(readRequest(plan.signal, silent)[1]) } : source;
}

/** Creates the timer and the event that poll a signal. Adds each to `created` at once, for clean-up on failure. */
export async function createPoll(
  resources: Resources,
  plan: Plan,
  { silent, created, signal }: AbortOptions & { readonly silent: boolean; readonly created: Resource[] },
): Promise<Timer> {
  const periodMs = Math.round(1000 / (plan.rateHz ?? 1));
  const timer = await Timer.create(resources, { periodMs, fireAtStart: true, signal });
  created.push(timer.resource);
  const options = { what: `Creating the event that reads ${plan.signal.name}`, needs: [timer.resource], signal };
  created.push(await resources.createEvent(timer.source, readRequest(plan.signal, silent), options));
  return timer;
}

export interface Binding {
  /** The signal for a pipeline with one input. */
  readonly input?: SignalChoice | undefined;
  /** The signal for each input, by name. An input that is named after a signal, such as "gyro", can be left out. */
  readonly inputs?: Readonly<Record<string, SignalChoice>> | undefined;
}

/** An input of a pipeline. */
export interface BoundInput extends Reservation, Origin {
  readonly shape: Shape;
}

export type BoundInputs = ReadonlyMap<string, BoundInput>;

/** An input that is declared as integers is in raw units, as on the host. */
function inputShape(name: string, { channels, numbers = "float" }: InputOptions, plan: Plan): Shape {
  const fail = failInPart(`Input ${quote(name)}`, name);
  const { fields, name: signal } = plan.signal;
  if (channels !== undefined && channels !== fields.length) {
    fail(`it has ${counted(channels, "channel")}, and ${signal} has ${fields.length}.`);
  }
  const declared = JSON.stringify(channelOfNumbers(numbers));
  if (numbers !== "float" && fields.some((field) => JSON.stringify(channelOf(field)) !== declared)) {
    fail(`it has numbers ${numbers}, which ${signal} does not send. Leave numbers out to work in physical units.`);
  }
  return shapeOf(numbers === "float" ? fields : fields.map((field) => ({ ...field, scale: 1 })));
}

function choiceFor(info: BoardInfo, name: string, { input, inputs = {} }: Binding): SignalChoice {
  const choice = input ?? (Object.hasOwn(inputs, name) ? inputs[name] : undefined);
  if (choice !== undefined) return choice;
  if (signalsOf(info).some((signal) => signal.name === name)) return name;
  const example = name === "input" ? '{ input: "acc" }' : `{ inputs: { ${name}: "acc" } }`;
  throw invalidArgument(`Say which signal feeds the input ${quote(name)}, as in ${example}.`, name);
}

/** Chooses the signal for each input and reserves its sensors. Writes nothing. */
export async function bindInputs(services: BoardServices, graph: Graph, binding: Binding): Promise<BoundInputs> {
  const { info } = services.connection;
  const names = Object.keys(graph.inputs);
  if (binding.inputs !== undefined) requireOptions("inputs", binding.inputs, names);
  if (binding.input !== undefined && (names.length > 1 || binding.inputs !== undefined)) {
    throw invalidArgument(`Give input for a pipeline with one input, or else inputs: { ${listed(names)} }.`, "input");
  }
  const reserved: Reservation[] = [];
  const bind = ([name, declared]: [string, InputOptions]): [string, BoundInput] => {
    const choice = choiceFor(info, name, binding);
    const signalName = typeof choice === "string" ? choice : choice?.name;
    const hasRate = declared.rateHz !== undefined && optionsOf(signalOf(info, signalName)).includes("rateHz");
    const input = reserveInput(services, choice, hasRate ? declared.rateHz : undefined);
    reserved.push(input);
    return [name, { ...input, source: sourceFor(input.plan, false), shape: inputShape(name, declared, input.plan) }];
  };
  try {
    return new Map(Object.entries(graph.inputs).map(bind));
  } catch (error) {
    await releaseAll(reserved);
    throw error;
  }
}
