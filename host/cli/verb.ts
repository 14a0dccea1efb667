// What the declarations of all verbs share. A verb's code is loaded only when it runs, to start quickly.

import { type Command, type CommandOptions, InvalidArgumentError } from "commander";

export const PROTOCOL_HELP = "a protocol file, or a bundled name such as colmi-r02";

export function verb(parent: Command, name: string, description: string, options?: CommandOptions): Command {
  return parent.command(name, options).description(description).option("--json", "print one JSON value per line");
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

/** A verb that uses the data folder, where the login and the agent's database are. */
export function dataVerb(parent: Command, name: string, description: string, options?: CommandOptions): Command {
  return verb(parent, name, description, options).option("--data <dir>", "the data folder, in place of the platform's");
}

export function zoneName(text: string): string {
  try {
    if (!/^[+-]\d\d:\d\d$/.test(text)) new Intl.DateTimeFormat("en", { timeZone: text });
    return text;
  } catch {
    throw new InvalidArgumentError("Give a time zone, such as Europe/Berlin.");
  }
}
