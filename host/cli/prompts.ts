// Questions for a person. They go to stderr, so that stdout holds only results.

import { text as readAll } from "node:stream/consumers";
import * as clack from "@clack/prompts";
import { legacyHookDecode } from "@exodus/bytes/encoding-lite.js";
import { StepwireError } from "../../common/index.js";
import { printable } from "./output.js";

/** Far more than any password or key takes in any encoding. */
const PIPED_BYTES_MAX = 1024;

export function canAsk(): boolean {
  return process.stdin.isTTY === true && process.stderr.isTTY === true;
}

async function unlessCancelled<T>(asking: Promise<T>): Promise<Exclude<T, symbol>> {
  const answer = await asking;
  if (clack.isCancel(answer)) throw new StepwireError("ABORTED", "Cancelled.");
  return answer as Exclude<T, symbol>;
}

export function askYesNo(message: string, initialValue = false, signal?: AbortSignal): Promise<boolean> {
  return unlessCancelled(
    clack.confirm({ message: printable(message), initialValue, output: process.stderr, ...(signal && { signal }) }),
  );
}

export function askSecret(
  message: string,
  settings: Pick<clack.PasswordOptions, "validate" | "signal" | "clearOnError"> = {},
): Promise<string> {
  return unlessCancelled(clack.password({ message, output: process.stderr, ...settings }));
}

/** `validate` returns what is wrong with an answer, or undefined if the answer is good. */
export function askText(
  message: string,
  initialValue = "",
  validate: (text: string) => string | undefined = () => undefined,
): Promise<string> {
  return unlessCancelled(
    clack.text({ message, initialValue, validate: (text) => validate(text ?? ""), output: process.stderr }),
  );
}

export async function askChoice<T>(message: string, choices: readonly T[], labelOf: (choice: T) => string): Promise<T> {
  const options = choices.map((choice, value) => ({ value, label: printable(labelOf(choice)) }));
  const index = await unlessCancelled(clack.select({ message: printable(message), options, output: process.stderr }));
  return choices[index] as T;
}

/** Asks whether to continue, unless `--yes` was given. Throws if the answer is no, or if there is no terminal. */
export async function confirm(warning: string, { yes }: { readonly yes?: boolean }): Promise<void> {
  if (yes) return;
  if (!canAsk()) throw new StepwireError("USAGE", `${warning} Add --yes to go ahead.`);
  if (!(await askYesNo(`${warning} Go ahead?`))) throw new StepwireError("ABORTED", "Nothing was done.");
}

/** Reads a short secret from stdin, as UTF-8 unless a byte-order mark says UTF-16. It stops early if there is far too much. */
export async function readPiped(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > PIPED_BYTES_MAX) break;
  }
  return legacyHookDecode(bytes);
}

/** Reads from a hidden prompt, or from stdin if there is no terminal. An argument would show in the process list. */
export async function readSecret(what: string): Promise<string> {
  const secret = (canAsk() ? await askSecret(`Paste ${what}`) : await readAll(process.stdin)).trim();
  if (secret === "") {
    throw new StepwireError("USAGE", `This needs ${what}. Run it in a terminal to be asked, or give it on stdin.`);
  }
  return secret;
}
