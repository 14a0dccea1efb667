import type { Command } from "commander";
import { withJson } from "../flags.js";
import { FILE_HELP, withRecordingFlags } from "../recordings/flags.js";
import { steps } from "../recordings/steps.js";

export function declare(command: Command): void {
  withRecordingFlags(withJson(command))
    .argument("[file]", FILE_HELP, "-")
    .option("--walks", "first list each walk: its start, its end and its steps")
    .option("--each", "first list the time of each step")
    .action(steps);
}
