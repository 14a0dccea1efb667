// Answers the questions of `init` through a pipe.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { stepSources } from "../../dist/host/agent/index.js";
import { start } from "../support/cli.js";

const TERMINAL = fileURLToPath(new URL("../support/pretend-terminal.cjs", import.meta.url));

export const ENTER = "\r";
export const DOWN = "\u001b[B";
export const UP = "\u001b[A";

/** The question and the answer that choose a step source from the menu. */
export function kindOfDevice(name) {
  return [/kind of device/, DOWN.repeat(1 + stepSources().findIndex((source) => source.name === name)) + ENTER];
}

export function typedLink(link) {
  return [
    [/over Bluetooth\?/, "n"],
    [/Which link/, link + ENTER],
  ];
}

/** Each step of the dialogue is a pattern to wait for, and the keys to press then. The first question is not among them. */
export async function answerInit(data, dialogue, { flags = [], env = {} } = {}) {
  const NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ""} --require ${JSON.stringify(TERMINAL)}`;
  const init = start(["init", "--data", data, ...flags], { env: { ...env, NODE_OPTIONS }, input: null });
  let asked = "";
  for (const [question, answer] of [[/time zone/, ENTER], ...dialogue, [/another device/, "n"]]) {
    await init.printed(question, "stderr");
    init.child.removeAllListeners("output");
    asked += init.output.stderr;
    init.output.stderr = "";
    init.child.stdin.write(answer);
  }
  await init.printed(/agent\.json.*\n/);
  return { asked, stdout: init.output.stdout, config: JSON.parse(readFileSync(join(data, "agent.json"), "utf8")) };
}
