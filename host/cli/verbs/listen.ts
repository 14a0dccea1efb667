import type { Command } from "commander";
import { listen } from "../device/listen.js";
import { PROTOCOL_HELP, withJson } from "../flags.js";
import { SECRETS_HELP, withLimits, withLink, YES_HELP } from "../link-flags.js";

export function declare(command: Command): void {
  withLimits(withLink(withJson(command)), "frames")
    .argument("<protocol>", PROTOCOL_HELP)
    .argument("[command]", "by default, all that the device says unasked")
    .argument("[name=value...]", "the command's arguments")
    .option("--yes", YES_HELP)
    .option("--show-secrets", SECRETS_HELP)
    .action(listen);
}
