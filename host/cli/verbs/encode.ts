import type { Command } from "commander";
import { encode } from "../codec/encode.js";
import { PROTOCOL_HELP, withJson } from "../flags.js";

export function declare(command: Command): void {
  withJson(command)
    .argument("<protocol>", PROTOCOL_HELP)
    .argument("<command>")
    .argument("[name=value...]", "the command's arguments")
    .action(encode);
}
