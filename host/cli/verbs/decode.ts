import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import type { Command } from "commander";
import { counted, StepwireError } from "../../../common/index.js";
import { describeFrame, HexDecoder, withoutSecrets } from "../../../language/index.js";
import { loadProtocol } from "../../protocol-files.js";
import { PROTOCOL_HELP, withJson } from "../flags.js";
import { type CommonOptions, note, result } from "../output.js";

interface DecodeOptions extends CommonOptions {
  readonly request?: boolean;
  readonly showSecrets?: boolean;
}

export function declare(command: Command): void {
  withJson(command)
    .argument("<protocol>", PROTOCOL_HELP)
    .argument("<command>")
    .argument("[hex...]", "frames, or the bytes of one; without any, a frame from each line of stdin")
    .option("--request", "decode the command's request instead")
    .option("--show-secrets", "do not mask the fields that the file marks secret")
    .action(decode);
}

/** A bad frame is reported and makes the exit code 1, but the frames after it are still decoded. */
async function decode(file: string, command: string, words: string[], options: DecodeOptions): Promise<void> {
  const protocol = loadProtocol(file);
  const decoder = new HexDecoder(protocol, command, options.request ? "request" : "reply");
  const given = words.length > 0 ? decoder.groupWords(words) : undefined;
  if (given === undefined && process.stdin.isTTY) note("Paste hex, one frame on each line. Ctrl-D ends the input.");
  let number = 0;
  for await (const line of given ?? linesOf(process.stdin)) {
    number++;
    const hex = line.replace(/(#|\/\/).*/, "");
    if (hex.trim() === "" && !given) continue;
    const { frames, ignoredBytes } = decoder.decode(hex);
    for (const frame of frames) {
      if (frame instanceof StepwireError) {
        note(given?.length === 1 ? frame.message : `${given ? "Frame" : "Line"} ${number}: ${frame.message}`);
        process.exitCode = 1;
      } else {
        const shown = options.showSecrets ? frame : withoutSecrets(protocol, command, frame);
        result(options, shown, describeFrame(shown));
      }
    }
    if (ignoredBytes > 0) note(`Ignored ${counted(ignoredBytes, "byte")} after the last field.`);
  }
  if (number === 0) note("No hex was given, and none came on stdin.");
}

/** Gives each line of piped text as soon as it arrives. The text is UTF-8, or UTF-16 with a byte-order mark. */
async function* linesOf(input: Readable): AsyncIterable<string> {
  // Loading the decoder takes about 10 ms, which a command that reads no pipe should not pay.
  const { DecodeStream } = await import("encoding-sniffer");
  // By default the decoder holds back the first 1,024 bytes. Two are enough to show a byte-order mark.
  const text = input.pipe(new DecodeStream({ defaultEncoding: "utf-8", maxBytes: 2 }));
  yield* createInterface({ input: text, crlfDelay: Number.POSITIVE_INFINITY });
}
