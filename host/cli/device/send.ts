import type { Protocol } from "../../../language/index.js";
import { codecOf, describeReceived, withoutSecrets } from "../../../language/index.js";
import { loadProtocol } from "../../protocol-files.js";
import { parseArguments } from "../arguments.js";
import { interruption } from "../interrupt.js";
import type { LinkOptions } from "../link-flags.js";
import { result } from "../output.js";
import { protectFromCapture } from "./capture.js";
import { usingDevice } from "./connect.js";

export interface SendOptions extends LinkOptions {
  readonly timeout?: number;
  readonly retries?: number;
  readonly showSecrets?: boolean;
  readonly yes?: boolean;
}

/** The command's arguments. A mistake in them shows before the wait for a device, and so does any question. */
export async function prepareArguments(
  protocol: Protocol,
  command: string,
  words: readonly string[],
  options: { readonly yes?: boolean },
): Promise<ReturnType<typeof parseArguments>> {
  const args = parseArguments(protocol, command, words);
  const { request, destructive } = codecOf(protocol, command).command;
  if (request || words.length > 0) protocol.encode(command, args);
  if (destructive) await (await import("../prompts.js")).confirm(`${command} is destructive.`, options);
  return args;
}

export async function send(
  file: string,
  command: string,
  words: readonly string[],
  options: SendOptions,
): Promise<void> {
  protectFromCapture(options, file, "the protocol file");
  const protocol = loadProtocol(file);
  const args = await prepareArguments(protocol, command, words, options);
  const signal = interruption();
  await usingDevice(protocol, options, signal, async (device) => {
    const reply = await device.send(command, args, { signal, timeoutMs: options.timeout, retries: options.retries });
    const frames = reply.frames.map((frame) =>
      options.showSecrets ? frame : withoutSecrets(protocol, command, frame),
    );
    const codec = codecOf(protocol, command);
    const lines = frames.map((frame) => [frame.from ?? [], describeReceived(codec.response, frame)].flat().join("  "));
    const nothing = codec.command.response ? "Nothing answered." : "Sent.";
    result(options, { values: frames.at(-1)?.values ?? {}, frames }, lines.join("\n") || nothing);
  });
}
