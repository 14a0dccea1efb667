// An event is one command that the board runs by itself whenever a source fires.

import { type Address, type Command, EventRegister, Module, NO_INDEX } from "../registers.js";
import type { Making, Part, Parts } from "./parts.js";

/** Bytes of the trigger's sample that replace some of the command's parameters. */
export interface Copy {
  readonly length: number;
  readonly fromOffset: number;
  readonly toOffset: number;
}

export interface Reaction {
  readonly command: Command;
  readonly copy?: Copy | undefined;
}

export function createEvent(
  parts: Parts,
  trigger: Address,
  { command, copy }: Reaction,
  making: Making,
): Promise<Part> {
  const [module = 0, register = 0, ...parameters] = command;
  const source = [trigger.module, trigger.register, trigger.index ?? NO_INDEX];
  const token = copy ? [1 | (copy.length << 1) | (copy.fromOffset << 4), copy.toOffset] : [];
  const packets = [
    [Module.Events, EventRegister.Create, ...source, module, register, parameters.length, ...token],
    [Module.Events, EventRegister.Parameters, ...parameters],
  ];
  return parts.create("event", packets, making);
}
