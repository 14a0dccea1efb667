import { Argument, type Command } from "commander";
import * as tokens from "../account/tokens.js";
import { dataSubcommand, listSubcommand } from "../flags.js";

export function declare(command: Command): void {
  listSubcommand(command).action(tokens.list);
  dataSubcommand(command, "add", "make a token, which is shown only now")
    .argument("<name>", "what it is for")
    .addArgument(new Argument("<scope...>").choices(["upload", "read", "manage"]))
    .action(tokens.add);
  dataSubcommand(command, "revoke", "make a token useless").argument("<id>").action(tokens.revoke);
}
