import { codecOf } from "../../../bindings/protocol.js";
import { Device } from "../../../devices/index.js";
import { openLink } from "../../links/open-link.js";
import { loadProtocol } from "../../protocol-files.js";
import { parseArguments } from "../arguments.js";
import { describeFrame } from "../frames.js";
import { interruption } from "../interrupt.js";
import { type CommonOptions, note, result } from "../output.js";

export interface SendOptions extends CommonOptions {
  readonly link: string;
  readonly timeout?: number;
  readonly yes?: boolean;
}

export async function send(
  file: string,
  command: string,
  words: readonly string[],
  options: SendOptions,
): Promise<void> {
  const protocol = loadProtocol(file);
  const args = parseArguments(protocol, command, words);
  if (codecOf(protocol, command).command.destructive) {
    await (await import("../prompts.js")).confirm(`${command} is destructive.`, options);
  }
  const device = new Device(protocol, (signal) => openLink(options.link, { signal }), {
    onProblem: ({ message }) => note(message),
  });
  try {
    const { values, frames } = await device.send(command, args, { signal: interruption(), timeoutMs: options.timeout });
    result(options, { values, frames }, frames.map(describeFrame).join("\n") || "Sent.");
  } finally {
    await device.close();
  }
}
