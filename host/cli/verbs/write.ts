import type { Command } from "commander";
import { write } from "../device/raw.js";
import { withJson } from "../flags.js";
import { CHARACTERISTIC_HELP, withLimits, withLink } from "../link-flags.js";

export function declare(command: Command): void {
  withLimits(withLink(withJson(command)), "packets of the reply")
    .argument("<hex...>")
    .option("--to <characteristic>", CHARACTERISTIC_HELP)
    .option("--reply [characteristic]", "print what comes back, for 3 seconds by default")
    .option("--no-response", "BLE: write without response")
    .action(write);
}
