import { toHex } from "../../../common/index.js";
import { loadProtocol } from "../../protocol-files.js";
import { parseArguments } from "../arguments.js";
import { type CommonOptions, result } from "../output.js";

export function encode(file: string, command: string, words: readonly string[], options: CommonOptions): void {
  const protocol = loadProtocol(file);
  const hex = toHex(protocol.encode(command, parseArguments(protocol, command, words)));
  result(options, hex, hex);
}
