// The signals that feed a board's processors and loggers, and the sensors and timers behind them.

import { quote } from "../../../common/index.js";
import type { Board } from "../board.js";
import { invalid } from "../options.js";
import type { Plan, SensorOptions } from "../plan.js";
import type { Hold } from "../sensors.js";
import { readRequest, type Source } from "../signals.js";
import { createEvent } from "./events.js";
import type { Part, Parts } from "./parts.js";
import { Timer } from "./timers.js";

/** A signal's name, alone or with the options that a stream of it would take. */
export type SignalChoice = string | ({ readonly name: string } & SensorOptions);

export interface Input {
  readonly plan: Plan;
  readonly hold: Hold;
}

export function splitChoice(choice: SignalChoice): [name: string, options: SensorOptions] {
  const { name, ...options } = typeof choice === "string" ? { name: choice } : (choice ?? {});
  if (typeof name !== "string") {
    throw invalid(`A signal is a name such as "acc", or { name, …options }, not ${quote(choice)}.`);
  }
  return [name, options];
}

/** Claims the sensors, so that the next signal is planned around this one. It writes nothing. */
export function reserveInput({ sensors }: Board, choice: SignalChoice, defaults: SensorOptions = {}): Input {
  const [name, options] = splitChoice(choice);
  const plan = sensors.plan(name, { ...defaults, ...options });
  return { plan, hold: sensors.reserve(plan) };
}

export async function releaseAll(inputs: Iterable<Input>): Promise<void> {
  for (const { hold } of inputs) await hold.release();
}

/** Whether a timer must read it. A BMI270's step counter can go either way. */
export function isPolled({ signal, rateHz }: Plan): boolean {
  return signal.polled || (signal.family === "stepCounter" && rateHz !== undefined);
}

/** Loggers take a silent read, which spares the radio. Processors hear only a loud one. */
export function sourceFor(plan: Plan, silent: boolean): Source {
  const { source } = plan.signal;
  return isPolled(plan) ? { ...source, register: Number(readRequest(plan.signal, silent)[1]) } : source;
}

/** Makes the timer that reads a signal, and its event. `made` is given each part as soon as it exists. */
export async function createPoll(
  parts: Parts,
  plan: Plan,
  silent: boolean,
  made: Part[],
  signal?: AbortSignal,
): Promise<Timer> {
  const periodMs = Math.round(1000 / (plan.rateHz ?? 1));
  const timer = await Timer.create(parts, { periodMs, fireAtStart: true, signal });
  made.push(timer.part);
  const making = { what: `Creating the event that reads ${plan.signal.name}`, needs: [timer.part], signal };
  made.push(await createEvent(parts, timer.trigger, { command: readRequest(plan.signal, silent) }, making));
  return timer;
}
