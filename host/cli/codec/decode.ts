import { counted, parseHex, StepwireError } from "../../../common/index.js";
import type { Decoder, Framing, Layout } from "../../../language/index.js";
import {
  type CommandCodec,
  codecOf,
  type Decoded,
  describeFrame,
  StreamFramer,
  streamPlan,
  withoutSecrets,
} from "../../../language/index.js";
import { loadProtocol } from "../../protocol-files.js";
import { type CommonOptions, note, result } from "../output.js";
import { linesOf } from "../piped-lines.js";

export interface DecodeOptions extends CommonOptions {
  readonly request?: boolean;
  readonly showSecrets?: boolean;
}

/** One direction of a command. */
interface Side {
  readonly title: string;
  readonly decoder: Decoder;
  readonly layouts: readonly Layout[];
  readonly framing: Framing | undefined;
}

function sideOf(codec: CommandCodec, { request }: DecodeOptions): Side {
  const { name, response } = codec.command;
  if (response && !request) return { title: `the reply to ${name}`, decoder: codec.replyDecoder(), ...response };
  const { layout, framing } = codec.request;
  return { title: `the request ${name}`, decoder: codec.requestDecoder(), layouts: [layout], framing };
}

function decodeFrame({ title, decoder }: Side, bytes: Uint8Array): Decoded | StepwireError {
  try {
    const unmatched = `No layout of ${title} matches ${bytes.length === 1 ? "this byte" : `these ${counted(bytes.length, "byte")}`}.`;
    return decoder.decode(bytes) ?? new StepwireError("UNMATCHED_FRAME", unmatched);
  } catch (error) {
    if (error instanceof StepwireError) return error;
    throw error;
  }
}

/** The frames in some hex: one or, failing that, several that were pasted back to back. */
function decodeHex(side: Side, hex: string): (Decoded | StepwireError)[] {
  const bytes = parseHex(hex);
  // The text is not shown, since it may hold a secret.
  if (bytes === undefined) return [new StepwireError("INVALID_ARGUMENT", "This is not whole bytes of hex.")];
  const whole = decodeFrame(side, bytes);
  const plan = whole instanceof StepwireError ? streamPlan(side, []) : undefined;
  if (plan === undefined) return [whole];
  const framer = new StreamFramer(side.title, plan);
  const frames = [...framer.push(bytes), ...framer.flush()];
  return frames.length > 1 && framer.damagedBytes === 0 ? frames.map((frame) => decodeFrame(side, frame)) : [whole];
}

/** A layout with no `length` ignores bytes after its last field. Pasted, those may well be more frames. */
function noteIgnoredBytes({ layouts, framing }: Side, hex: string, { frame }: Decoded): void {
  const layout = layouts.find(({ name }) => name === frame);
  const usedBytes = framing || layout?.length !== undefined ? undefined : layout?.body.size;
  const ignoredBytes = usedBytes ? (parseHex(hex)?.length ?? 0) - usedBytes : 0;
  if (ignoredBytes > 0) note(`Ignored ${counted(ignoredBytes, "byte")} after the last field.`);
}

/** Each word is a frame, unless the words are plainly the bytes of one, pasted without quotes. */
function framesIn(side: Side, words: readonly string[]): readonly string[] {
  const together = words.join(" ");
  const fails = (hex: string): boolean => decodeHex(side, hex).some((frame) => frame instanceof StepwireError);
  if (words.every((word) => (parseHex(word)?.length ?? 0) <= 1)) {
    return side.layouts.every(({ body }) => body.size === 1) && !side.framing ? words : [together];
  }
  return words.every(fails) && !fails(together) ? [together] : words;
}

/** A bad frame is reported and fails the run, but does not stop the frames after it. */
export async function decode(file: string, command: string, words: string[], options: DecodeOptions): Promise<void> {
  const protocol = loadProtocol(file);
  const side = sideOf(codecOf(protocol, command), options);
  const given = words.length > 0 ? framesIn(side, words) : undefined;
  if (given === undefined && process.stdin.isTTY) note("Paste hex, a frame to a line. Ctrl-D ends.");
  let number = 0;
  for await (const line of given ?? linesOf(process.stdin)) {
    number++;
    const hex = line.replace(/(#|\/\/).*/, "");
    if (hex.trim() === "" && !given) continue;
    const frames = decodeHex(side, hex);
    for (const frame of frames) {
      if (frame instanceof StepwireError) {
        note(given?.length === 1 ? frame.message : `${given ? "Frame" : "Line"} ${number}: ${frame.message}`);
        process.exitCode = 1;
      } else {
        const shown = options.showSecrets ? frame : withoutSecrets(protocol, command, frame);
        result(options, shown, describeFrame(shown));
        if (frames.length === 1) noteIgnoredBytes(side, hex, frame);
      }
    }
  }
  if (number === 0) note("No hex was given, and none came on stdin.");
}
