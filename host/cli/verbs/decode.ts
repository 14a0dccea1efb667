import type { Command } from "commander";
import { decode } from "../codec/decode.js";
import { PROTOCOL_HELP, withJson } from "../flags.js";

export function declare(command: Command): void {
  withJson(command)
    .argument("<protocol>", PROTOCOL_HELP)
    .argument("<command>")
    .argument("[hex...]", "frames, or the bytes of one; without any, a frame from each line of stdin")
    .option("--request", "decode the command's request instead")
    .option("--show-secrets", "do not mask the fields that the file marks secret")
    .action(decode);
}
