// Questions for a person. They go to stderr, so that stdout holds only results.

import * as clack from "@clack/prompts";
import { StepwireError } from "../../common/index.js";
import { printable } from "./output.js";

export function canAsk(): boolean {
  return process.stdin.isTTY === true && process.stderr.isTTY === true;
}

async function answered<T>(asking: Promise<T>): Promise<Exclude<T, symbol>> {
  const answer = await asking;
  if (clack.isCancel(answer)) throw new StepwireError("ABORTED", "Cancelled.");
  return answer as Exclude<T, symbol>;
}

export function askYesNo(message: string, initialValue = false): Promise<boolean> {
  return answered(clack.confirm({ message: printable(message), initialValue, output: process.stderr }));
}

export function askSecret(message: string): Promise<string> {
  return answered(clack.password({ message, output: process.stderr }));
}

/** `objection` says what is wrong with an answer, if anything is. */
export function askText(
  message: string,
  initialValue = "",
  objection: (text: string) => string | undefined = () => undefined,
): Promise<string> {
  return answered(
    clack.text({ message, initialValue, validate: (text) => objection(text ?? ""), output: process.stderr }),
  );
}

export async function askChoice<T>(message: string, choices: readonly T[], labelOf: (choice: T) => string): Promise<T> {
  const options = choices.map((choice, value) => ({ value, label: printable(labelOf(choice)) }));
  return choices[await answered(clack.select({ message: printable(message), options, output: process.stderr }))] as T;
}

/** Asks, unless `--yes` was given. Without a terminal it refuses. */
export async function confirm(warning: string, { yes }: { readonly yes?: boolean }): Promise<void> {
  if (yes) return;
  if (!canAsk()) throw new StepwireError("USAGE", `${warning} Add --yes to go ahead.`);
  if (!(await askYesNo(`${warning} Go ahead?`))) throw new StepwireError("ABORTED", "Nothing was done.");
}
