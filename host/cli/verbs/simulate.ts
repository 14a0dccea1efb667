import type { Command } from "commander";
import { simulate } from "../device/simulate.js";
import { PROTOCOL_HELP, withJson } from "../flags.js";

export function declare(command: Command): void {
  withJson(command)
    .argument("<name>", PROTOCOL_HELP)
    .requiredOption("--listen <tcp:host:port>", "port 0 takes any that is free")
    .action(simulate);
}
