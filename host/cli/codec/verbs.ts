import type { Command } from "commander";
import type { CommonOptions } from "../output.js";
import { PROTOCOL_HELP, verb } from "../verb.js";
import type { DecodeOptions } from "./decode.js";

export function addCodecVerbs(program: Command): void {
  program.commandsGroup("Protocol files:");
  verb(program, "check", "report every mistake in protocol files, and run their examples")
    .argument("<protocol...>", PROTOCOL_HELP)
    .action(async (protocols: string[], options: CommonOptions) =>
      (await import("./check.js")).check(protocols, options),
    );
  verb(program, "types", "print a protocol's commands as TypeScript types")
    .argument("<protocol>", PROTOCOL_HELP)
    .action(async (protocol: string, options: CommonOptions) => (await import("./types.js")).types(protocol, options));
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
    .argument("[hex...]", "frames, or the bytes of one; without any, a frame from each line of stdin")
    .option("--request", "decode the command's request instead")
    .option("--show-secrets", "do not mask the fields that the file marks secret")
    .action(async (protocol: string, command: string, frames: string[], options: DecodeOptions) =>
      (await import("./decode.js")).decode(protocol, command, frames, options),
    );
}
