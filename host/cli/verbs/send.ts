import type { Command } from "commander";
import { send } from "../device/send.js";
import { PROTOCOL_HELP, wholeNumber, withJson } from "../flags.js";
import { milliseconds, SECRETS_HELP, withLink, YES_HELP } from "../link-flags.js";

export function declare(command: Command): void {
  withLink(withJson(command))
    .argument("<protocol>", PROTOCOL_HELP)
    .argument("<command>")
    .argument("[name=value...]", "the command's arguments")
    .option("--timeout <ms>", "for the whole command", milliseconds)
    .option("--retries <n>", "further attempts after a timeout, a lost link or a corrupt reply", wholeNumber(0, 1000))
    .option("--yes", YES_HELP)
    .option("--show-secrets", SECRETS_HELP)
    .action(send);
}
