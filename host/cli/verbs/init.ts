import type { Command } from "commander";
import { CONFIG_HELP, withData } from "../flags.js";
import { init } from "../steps/init.js";

export function declare(command: Command): void {
  withData(command).option("--config <file>", CONFIG_HELP).action(init);
}
