import type { Command } from "commander";
import { PROTOCOL_HELP, verb, wholeNumber } from "../verb.js";
import type { SendOptions } from "./send.js";
import type { SimulateOptions } from "./simulate.js";

export function addDeviceVerbs(program: Command): void {
  program.commandsGroup("Devices:");
  verb(program, "send", "send a command to a device and print its reply")
    .argument("<protocol>", PROTOCOL_HELP)
    .argument("<command>")
    .argument("[name=value...]", "the command's arguments")
    .requiredOption("--link <link>", "such as tcp:127.0.0.1:9000 or sim:colmi-r02")
    .option("--timeout <ms>", "for the whole command", wholeNumber(1, 2 ** 31 - 1))
    .option("--yes", "send a destructive command without asking")
    .action(async (protocol: string, command: string, words: string[], options: SendOptions) =>
      (await import("./send.js")).send(protocol, command, words, options),
    );
  verb(program, "simulate", "serve a simulated device on a TCP port")
    .argument("<name>", PROTOCOL_HELP)
    .requiredOption("--listen <tcp:host:port>", "port 0 takes any that is free")
    .action(async (name: string, options: SimulateOptions) => (await import("./simulate.js")).simulate(name, options));
}
