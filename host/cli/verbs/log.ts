import type { Command } from "commander";
import { dataSubcommand, oneLink } from "../flags.js";
import { withLinkSettings } from "../link-flags.js";
import { erase, start, status, stop } from "../metawear/log.js";
import { download } from "../metawear/log-download.js";
import { withSignalFlags } from "../signal-flags.js";

export function declare(command: Command): void {
  const logVerb = (name: string, description: string): Command =>
    dataSubcommand(command, name, description).requiredOption(
      "--link <link>",
      "such as ble:MetaWear or sim:metamotion-s",
      oneLink,
    );
  withSignalFlags(logVerb("start", "start logging, and leave the board to it"))
    .option("--pipeline <pipeline>", "a chain or a JSON file that the signals feed; its outputs are logged")
    .option("--overwrite", "when the log is full, lose the oldest samples and not the newest")
    .action(start);
  logVerb("status", "show what is being logged, and how full the log is").action(status);
  logVerb("stop", "stop logging and the sensors, and leave the log on the board").action(stop);
  logVerb("download", "stop logging, and move the log into CSV files, which erases it from the board")
    .requiredOption("--out <dir>", "a folder; give the same one again to go on with a download that was cut")
    .option("--label <name>", "to name the files (default: the board's serial number)")
    .option("--signal <name...>", "what was logged, in order, if the board has been reset and has forgotten")
    .option("--range <range...>", "the ranges that those signals had")
    .option("--raw", "download a log that cannot be read, as bytes")
    .option("--tolerate-gaps", "go on although some entries do not arrive")
    .action(download);
  logVerb("erase", "stop logging, and throw the log away").option("--yes", "do not ask").action(erase);
  for (const subcommand of command.commands) withLinkSettings(subcommand);
}
