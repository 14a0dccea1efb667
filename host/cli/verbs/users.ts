import type { Command } from "commander";
import * as users from "../account/users.js";
import { dataSubcommand, listSubcommand, zoneName } from "../flags.js";

export function declare(command: Command): void {
  listSubcommand(command).action(users.list);
  dataSubcommand(command, "add", "add a user and print their token")
    .argument("[name]")
    .option("--zone <zone>", "their time zone (default: this machine's)", zoneName)
    .action(users.add);
  dataSubcommand(command, "reissue", "replace the token that a user was given")
    .argument("<user>", "their id or name")
    .action(users.reissue);
  for (const subcommand of command.commands) {
    subcommand.option("--url <url>", "the Worker, if not the one that you are logged in to");
    subcommand.addHelpText("after", "\nThe admin token is STEPWIRE_ADMIN_TOKEN, or is asked for or read from stdin.");
  }
}
