import type { Command } from "commander";
import { subscribe } from "../device/raw.js";
import { withJson } from "../flags.js";
import { CHARACTERISTIC_HELP, withLimits, withLink } from "../link-flags.js";

export function declare(command: Command): void {
  withLimits(withLink(withJson(command)), "packets")
    .argument("[characteristic]", CHARACTERISTIC_HELP)
    .action(subscribe);
}
