import type { Command } from "commander";
import { inspect } from "../device/inspect.js";
import { withJson } from "../flags.js";
import { withLink } from "../link-flags.js";

export function declare(command: Command): void {
  withLink(withJson(command)).option("--out <file>", "also write a starter protocol file").action(inspect);
}
