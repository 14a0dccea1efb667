// Answers to a device's pairing questions, from a terminal or from stdin.

import { addAbortSignal } from "node:stream";
import { StepwireError } from "../../common/index.js";
import { Queue } from "../../devices/internal.js";
import { type Pairing, type PairingRequest, parsePasskey } from "../links/index.js";
import { note } from "./output.js";
import { askSecret, askYesNo, canAsk } from "./prompts.js";

/** Reading stops here, so that input with no line end cannot fill the memory. */
const LINE_LENGTH_MAX = 256;

/** `record` connects to several boards at once, and a terminal holds one prompt at a time. */
const prompts = new Queue(false);

function askPasskey({ link, signal }: PairingRequest): Promise<string> {
  const validate = (text = ""): string | undefined =>
    parsePasskey(text) === undefined ? "Give six digits." : undefined;
  const message = `Type the passkey of ${link}. It is on the device's screen, or in its manual.`;
  return prompts.add("Pairing", signal, () => askSecret(message, { validate, signal, clearOnError: true }));
}

/** With no terminal it answers nothing, and so a device pairs only if it needs no passkey. */
export function terminalPairing(): Pairing {
  if (!canAsk()) return {};
  return {
    askPasskey,
    confirmPasskey: (passkey, { link, signal }) =>
      prompts.add("Pairing", signal, () => askYesNo(`Does ${link} show ${passkey}?`, false, signal)),
    showPasskey: (passkey, { link }) => note(`Type ${passkey} on ${link}.`),
  };
}

async function readPasskeyLine({ link, signal }: PairingRequest): Promise<string> {
  note(`${link} asks for its passkey. Reading one line from stdin.`);
  let text = "";
  // Leaving the loop closes stdin, so a writer that keeps its end open does not keep this process alive.
  for await (const chunk of addAbortSignal(signal, process.stdin.setEncoding("utf8"))) {
    text += chunk;
    if (/[\r\n]/.test(text) || text.length > LINE_LENGTH_MAX) break;
  }
  if (text === "")
    throw new StepwireError("PAIRING_FAILED", "The device asked for a passkey, but stdin ended with none.");
  return text.replace(/[\r\n].*/s, "");
}

/** A terminal gets the prompt, because it would show a line that is typed. */
export function stdinPairing(): Pairing {
  return { askPasskey: process.stdin.isTTY ? askPasskey : readPasskeyLine };
}
