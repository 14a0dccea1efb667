// Results go to stdout. Progress, warnings and errors go to stderr.

import { toJson } from "../../common/index.js";

/** The options that every verb has. */
export interface CommonOptions {
  readonly json?: boolean;
}

let beforeOutput = (): void => {};

/** Lets progress.ts erase its lines from the terminal before anything else is printed. */
export function onBeforeOutput(action: () => void): void {
  beforeOutput = action;
}

/** Escapes control characters, so that text from a device, a file or a server cannot control the terminal. */
export function printable(text: string): string {
  return text.replace(
    /[^\P{Cc}\n]|[\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** With `--json`, prints the value as one line of JSON. Otherwise prints the text. */
export function result({ json }: CommonOptions, value: unknown, text: string): void {
  beforeOutput();
  process.stdout.write(`${printable(json ? toJson(value) : text)}\n`);
}

/** Prints a remark, a warning or an error. */
export function note(text: string): void {
  beforeOutput();
  process.stderr.write(`${printable(text)}\n`);
}

/** Tells a person at a terminal what is happening. Prints nothing if stderr is a file or a pipe. */
export function progress(text: string): void {
  if (process.stderr.isTTY) note(text);
}
