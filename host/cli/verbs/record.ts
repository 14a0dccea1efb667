import type { Command } from "commander";
import { DURATION_HELP, seconds, withJson } from "../flags.js";
import { withLinkSettings } from "../link-flags.js";
import { record } from "../metawear/record.js";
import { withSignalFlags } from "../signal-flags.js";

export function declare(command: Command): void {
  withJson(command)
    .requiredOption("--link <link...>", "one for each board, such as ble:c0:ff:ee:00:00:01 or sim:metamotion-s")
    .requiredOption("--out <dir>", "a folder that holds no recording yet")
    .option("--label <name...>", "one for each board, to name its files (default: its serial number)");
  withSignalFlags(command)
    .option("--duration <time>", `${DURATION_HELP} (default: until Ctrl-C)`, seconds)
    .option("--count-loss", "have the board number its samples, so that loss is counted and not estimated");
  withLinkSettings(command).action(record);
}
