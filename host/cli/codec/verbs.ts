import type { Command } from "commander";
import type { CommonOptions } from "../output.js";
import { PROTOCOL_HELP, verb } from "../verb.js";

export function addCodecVerbs(program: Command): void {
  program.commandsGroup("Protocol files:");
  verb(program, "encode", "print a command's request as hex")
    .argument("<protocol>", PROTOCOL_HELP)
    .argument("<command>")
    .argument("[name=value...]", "the command's arguments")
    .action(async (protocol: string, command: string, words: string[], options: CommonOptions) =>
      (await import("./encode.js")).encode(protocol, command, words, options),
    );
  verb(program, "decode", "print the values in frames of a command's reply")
    .argument("<protocol>", PROTOCOL_HELP)
    .argument("<command>")
    .argument("[hex...]", "a frame each; without any, a frame from each line of stdin")
    .action(async (protocol: string, command: string, frames: string[], options: CommonOptions) =>
      (await import("./decode.js")).decode(protocol, command, frames, options),
    );
}
