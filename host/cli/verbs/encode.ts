import type { Command } from "commander";
import { toHex } from "../../../common/index.js";
import { loadProtocol } from "../../protocol-files.js";
import { parseArguments } from "../arguments.js";
import { PROTOCOL_HELP, withJson } from "../flags.js";
import { type CommonOptions, result } from "../output.js";

export function declare(command: Command): void {
  withJson(command)
    .argument("<protocol>", PROTOCOL_HELP)
    .argument("<command>")
    .argument("[name=value...]", "the command's arguments")
    .action(encode);
}

function encode(file: string, command: string, words: readonly string[], options: CommonOptions): void {
  const protocol = loadProtocol(file);
  const hex = toHex(protocol.encode(command, parseArguments(protocol, command, words)));
  result(options, hex, hex);
}
