// Spaces can be part of a Wi-Fi password, even at its ends, so nothing is trimmed but the end of the line.

import { StepwireError } from "../../../common/index.js";
import { passwordBytes, showSsid } from "../../../devices/blufi/internal.js";
import { decodeText } from "../../text-file.js";
import { note } from "../output.js";
import { askSecret } from "../prompts.js";

/** Far more than any password takes in any encoding. */
const PIPED_BYTES_MAX = 1024;

export async function pipedPassword(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > PIPED_BYTES_MAX) break;
  }
  const password = decodeText(bytes)?.replace(/[\r\n]+$/, "");
  if (password === undefined) {
    throw new StepwireError("USAGE", "--password-stdin was given bytes that are not UTF-8 text. Send it as UTF-8.");
  }
  if (/[\r\n]/.test(password)) {
    throw new StepwireError("USAGE", "--password-stdin takes one line, with the password alone. It was given several.");
  }
  // A script's variable that was never set must not pass for an open network.
  if (password === "")
    throw new StepwireError("USAGE", "--password-stdin was given nothing. For no password, use --open.");
  passwordBytes(password);
  return password;
}

export async function askPassword(ssid: string): Promise<string> {
  for (;;) {
    const password = (await askSecret(`Password of "${showSsid(ssid)}" (empty if it is open)`)) ?? "";
    try {
      passwordBytes(password);
      return password;
    } catch (error) {
      if (!(error instanceof StepwireError)) throw error;
      note(error.message);
    }
  }
}
