import { type Command, Option } from "commander";
import { NUMBERS } from "../../../processors/internal.js";
import { withJson } from "../flags.js";
import { FILE_HELP, withRecordingFlags } from "../recordings/flags.js";
import { processRecording } from "../recordings/process.js";

export function declare(command: Command): void {
  withRecordingFlags(withJson(command))
    .argument("<pipeline>", 'a chain such as "rss | average depth=4", or a JSON file')
    .argument("[file]", FILE_HELP, "-")
    .addOption(
      new Option("--numbers <type>", "integers are taken as written, and treated as on a MetaWear board").choices(
        NUMBERS,
      ),
    )
    .action(processRecording);
}
