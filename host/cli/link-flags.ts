// The options of every verb that talks to a device. connect.ts acts on them.

import { type Command, InvalidArgumentError } from "commander";
import { DURATION_HELP, LINK_HELP, oneLink, seconds, wholeNumber } from "./flags.js";
import type { CommonOptions } from "./output.js";

export const milliseconds = wholeNumber(1, 2 ** 31 - 1);

export interface LinkSettings extends CommonOptions {
  readonly trace?: boolean;
  readonly capture?: string;
  readonly connectTimeout?: number;
  readonly bond?: boolean;
  readonly interval?: number;
}

export interface LinkOptions extends LinkSettings {
  readonly link: string;
}

export function decimal(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d*\.?\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
  };
}

/** All but `--link` itself, for a verb that takes several. */
export function withLinkSettings(command: Command): Command {
  return command
    .option("--trace", "show every byte on stderr")
    .option("--capture <file>", "keep every byte, for replay:FILE")
    .option("--connect-timeout <ms>", "to find the device and connect (default: 30000)", milliseconds)
    .option("--bond", "BLE: pair first")
    .option("--interval <ms>", "BLE: the connection interval to ask for", decimal(7.5, 4000));
}

export function withLink(command: Command): Command {
  return withLinkSettings(command.requiredOption("--link <link>", LINK_HELP, oneLink));
}

export const CHARACTERISTIC_HELP = "its UUID or the start of it, or SERVICE/CHARACTERISTIC";
export const SECRETS_HELP = "print the values that the file marks secret";
export const YES_HELP = "send a destructive command without asking";
export const count = wholeNumber(1, Number.MAX_SAFE_INTEGER);

export function withLimits(command: Command, items: string): Command {
  return command
    .option("--count <n>", `stop after this many ${items}`, count)
    .option("--duration <time>", DURATION_HELP, seconds);
}
