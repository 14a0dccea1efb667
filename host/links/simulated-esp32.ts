// The settings of `sim:esp32,version=1.3,lax,mtu=128,networks=FILE`. Networks come from a file, since they have passwords.

import { quote, StepwireError } from "../../common/index.js";
import { readTextFile } from "../text-file.js";

const FILE_BYTES_MAX = 1 << 16;

function readNetworks(path: string): unknown {
  const text = readTextFile(path, FILE_BYTES_MAX);
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message would quote the file.
    const message = `${path} is not JSON. It must be like [{ "ssid": "Lab", "password": "hunter22", "rssi": -50 }].`;
    throw new StepwireError("INVALID_ARGUMENT", message);
  }
}

function optionOf(word: string): [string, unknown] {
  const [, name, value = ""] = /^(\w+)=(.+)$/s.exec(word) ?? [];
  if (word === "strict" || word === "lax") return ["strict", word === "strict"];
  if (name === "version") return [name, value];
  if (name === "scheme" || name === "mtu") return [name, /^\d+$/.test(value) ? Number(value) : value];
  if (name === "networks") return [name, readNetworks(value)];
  const known = "version=1.3, strict, lax, scheme=1, mtu=128 and networks=FILE";
  throw new StepwireError("INVALID_LINK", `sim:esp32 has no setting ${quote(word)}. It takes such as ${known}.`);
}

/** The simulator checks the values. */
export function esp32Options(words: readonly string[]): object {
  return Object.fromEntries(words.map(optionOf));
}
