// What the declarations of all verbs share. A verb's code is loaded only when it runs, to start quickly.

import { type Command, InvalidArgumentError } from "commander";

export const PROTOCOL_HELP = "a protocol file, or a bundled name such as colmi-r02";

export function verb(parent: Command, name: string, description: string): Command {
  return parent.command(name).description(description).option("--json", "print one JSON value per line");
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}
