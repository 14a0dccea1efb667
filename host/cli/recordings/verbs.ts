import { type Command, Option } from "commander";
import { NUMBERS } from "../../../processors/internal.js";
import { verb } from "../verb.js";
import { FILE_HELP, withRecordingFlags } from "./flags.js";
import type { ProcessOptions } from "./process.js";
import type { StepsOptions } from "./steps.js";

export function addRecordingVerbs(program: Command): void {
  program.commandsGroup("Recordings:");
  withRecordingFlags(verb(program, "steps", "count the steps in a recording of acceleration"))
    .argument("[file]", FILE_HELP, "-")
    .option("--walks", "first list each walk: its start, its end and its steps")
    .option("--each", "first list the time of each step")
    .action(async (file: string, options: StepsOptions) => (await import("./steps.js")).steps(file, options));
  withRecordingFlags(verb(program, "process", "run processors over a recording, and print their outputs as CSV"))
    .argument("<pipeline>", 'a chain such as "rss | average depth=4", or a JSON file')
    .argument("[file]", FILE_HELP, "-")
    .addOption(
      new Option("--numbers <type>", "integers are taken as written, and treated as on a MetaWear board").choices(
        NUMBERS,
      ),
    )
    .action(async (pipeline: string, file: string, options: ProcessOptions) =>
      (await import("./process.js")).processRecording(pipeline, file, options),
    );
}
