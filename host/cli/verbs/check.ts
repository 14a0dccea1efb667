import type { Command } from "commander";
import { check } from "../codec/check.js";
import { PROTOCOL_HELP, withJson } from "../flags.js";

export function declare(command: Command): void {
  withJson(command).argument("<protocol...>", PROTOCOL_HELP).action(check);
}
