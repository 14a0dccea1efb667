import type { Command } from "commander";
import { read } from "../device/raw.js";
import { withJson } from "../flags.js";
import { CHARACTERISTIC_HELP, withLink } from "../link-flags.js";

export function declare(command: Command): void {
  withLink(withJson(command)).argument("<characteristic>", CHARACTERISTIC_HELP).action(read);
}
