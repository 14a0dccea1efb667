import type { Command } from "commander";
import { scan } from "../device/scan.js";
import { DURATION_HELP, seconds, withJson } from "../flags.js";
import { count } from "../link-flags.js";

export function declare(command: Command): void {
  withJson(command)
    .argument("[name]", "a name, the start of one, or an address")
    .option("--service <uuid>", "only devices that advertise this")
    .option("--protocol <file...>", "files to match besides the bundled ones")
    .option("--count <n>", "stop after this many devices", count)
    .option("--duration <time>", DURATION_HELP, seconds, 10)
    .action(scan);
}
