import type { Command } from "commander";
import { wholeNumber, withData, zoneName } from "../flags.js";
import { serve } from "../steps/serve.js";

export function declare(command: Command): void {
  withData(command)
    .option("--port <port>", "0 takes any that is free", wholeNumber(0, 65535), 8787)
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .option("--zone <zone>", "the first user's time zone (default: this machine's)", zoneName)
    .action(serve);
}
