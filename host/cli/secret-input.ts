import { text } from "node:stream/consumers";
import { StepwireError } from "../../common/index.js";
import { askSecret, canAsk } from "./prompts.js";

/** Reads from a hidden prompt, or from stdin if there is no terminal. An argument would show in the process list. */
export async function readSecret(what: string): Promise<string> {
  const secret = (canAsk() ? await askSecret(`Paste ${what}`) : await text(process.stdin)).trim();
  if (secret === "") {
    throw new StepwireError("USAGE", `This needs ${what}. Run it in a terminal to be asked, or give it on stdin.`);
  }
  return secret;
}
