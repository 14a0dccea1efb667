import type { Command } from "commander";
import { withData } from "../flags.js";
import { login } from "../steps/login.js";

export function declare(command: Command): void {
  withData(command).argument("<url>").action(login);
}
