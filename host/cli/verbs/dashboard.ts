import type { Command } from "commander";
import { withData } from "../flags.js";
import { dashboard } from "../steps/dashboard.js";

export function declare(command: Command): void {
  withData(command)
    .option("--read-only", "the browser may look, and change nothing")
    .option("--qr", "show it as a QR code too, for a phone")
    .action(dashboard);
}
