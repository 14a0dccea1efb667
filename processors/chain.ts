// The text form of a pipeline: "rss | average depth=4".

import type { Fail } from "../common/index.js";
import { quote } from "../common/index.js";
import { failInPart } from "./errors.js";

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

function readValue(text: string): unknown {
  if (text.includes(",")) return text.split(",").map(readValue);
  if (text === "true" || text === "false") return text === "true";
  return DECIMAL.test(text) ? Number(text) : text;
}

function readStage(text: string, fail: Fail): object {
  const spaced = text.trim().replace(/\s+/g, " ");
  const [type, ...words] = spaced.replace(/ ?([=,]) ?/g, "$1").split(" ");
  if (!type) fail('it is empty. Write a chain such as "rss | average depth=4".');
  const entries = new Map<string, unknown>([["type", type]]);
  for (const word of words) {
    const equals = word.indexOf("=");
    if (equals < 1) fail(`${quote(word)} after ${quote(type)} is not NAME=VALUE. Stages are separated by "|".`);
    const key = word.slice(0, equals);
    if (entries.has(key)) fail(`${quote(key)} is given twice.`);
    entries.set(key, readValue(word.slice(equals + 1)));
  }
  return Object.fromEntries(entries);
}

/** Returns the stages as a description would list them. They are not checked yet. */
export function readChain(text: string): object[] {
  return text.split("|").map((stage, index) => readStage(stage, failInPart(`Stage ${index + 1}`)));
}
