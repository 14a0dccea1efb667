import type { Command } from "commander";
import { withData } from "../flags.js";
import { status } from "../steps/status.js";

export function declare(command: Command): void {
  withData(command)
    .option("--dismiss", "stop showing what was set aside, and devices that are no longer read")
    .action(status);
}
