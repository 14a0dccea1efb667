import type { Command } from "commander";
import { codecOf, describeReceived, withoutSecrets } from "../../../language/index.js";
import { protectFromCapture } from "../../links/index.js";
import { loadProtocol } from "../../protocol-files.js";
import { prepareArguments } from "../arguments.js";
import { type LinkOptions, usingDevice, withLink } from "../connect.js";
import { milliseconds, PROTOCOL_HELP, SECRETS_HELP, wholeNumber, withJson, YES_HELP } from "../flags.js";
import { interruption } from "../interrupt.js";
import { result } from "../output.js";

interface SendOptions extends LinkOptions {
  readonly timeout?: number;
  readonly retries?: number;
  readonly showSecrets?: boolean;
  readonly yes?: boolean;
}

export function declare(command: Command): void {
  withLink(withJson(command))
    .argument("<protocol>", PROTOCOL_HELP)
    .argument("<command>")
    .argument("[name=value...]", "the command's arguments")
    .option("--timeout <ms>", "the time limit for the whole command", milliseconds)
    .option("--retries <n>", "further attempts after a timeout, a lost link or a corrupt reply", wholeNumber(0, 1000))
    .option("--yes", YES_HELP)
    .option("--show-secrets", SECRETS_HELP)
    .action(send);
}

async function send(file: string, command: string, words: readonly string[], options: SendOptions): Promise<void> {
  protectFromCapture(options.capture, file, "the protocol file");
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
    const ifNoFrames = codec.command.response ? "Nothing answered." : "Sent.";
    result(options, { values: frames.at(-1)?.values ?? {}, frames }, lines.join("\n") || ifNoFrames);
  });
}
