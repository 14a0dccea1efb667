import type { Command } from "commander";
import { verb } from "../verb.js";
import { FILE_HELP, withRecordingFlags } from "./flags.js";
import type { StepsOptions } from "./steps.js";

export function addRecordingVerbs(program: Command): void {
  program.commandsGroup("Recordings:");
  withRecordingFlags(verb(program, "steps", "count the steps in a recording of acceleration"))
    .argument("[file]", FILE_HELP, "-")
    .option("--walks", "first list each walk: its start, its end and its steps")
    .option("--each", "first list the time of each step")
    .action(async (file: string, options: StepsOptions) => (await import("./steps.js")).steps(file, options));
}
