import { createInterface } from "node:readline";
import { StepwireError } from "../../../bindings/index.js";
import { parseHex } from "../../../bindings/notation.js";
import { codecOf } from "../../../bindings/protocol.js";
import { quote } from "../../../bindings/words.js";
import { loadProtocol } from "../../protocol-files.js";
import { describeFrame } from "../frames.js";
import { type CommonOptions, note, result } from "../output.js";

/** A bad frame is reported and fails the run, but does not stop the frames after it. */
export async function decode(
  file: string,
  command: string,
  frames: readonly string[],
  options: CommonOptions,
): Promise<void> {
  const decoder = codecOf(loadProtocol(file), command).replyDecoder();
  let number = 0;
  for await (const text of frames.length > 0 ? frames : createInterface({ input: process.stdin })) {
    number++;
    if (text.trim() === "") continue;
    try {
      const bytes = parseHex(text);
      if (bytes === undefined) throw new StepwireError("INVALID_ARGUMENT", `${quote(text)} is not whole bytes of hex.`);
      const decoded = decoder.decode(bytes);
      if (decoded === undefined) throw new StepwireError("UNMATCHED_FRAME", `It matches no layout of ${command}.`);
      result(options, decoded, describeFrame(decoded));
    } catch (error) {
      if (!(error instanceof StepwireError)) throw error;
      note(`${frames.length > 0 ? "Frame" : "Line"} ${number}: ${error.message}`);
      process.exitCode = 1;
    }
  }
}
