import type { Command } from "commander";
import { SyncClient } from "../../../sync/index.js";
import { hostZone } from "../../../sync/internal.js";
import { type Server, secretsPathIn, serveUntilStopped } from "../../serve/index.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { wholeNumber, withData, zoneName } from "../flags.js";
import { interruption } from "../interrupt.js";
import { result } from "../output.js";
import { table } from "../table.js";

export function declare(command: Command): void {
  withData(command)
    .option("--port <port>", "0 takes any that is free", wholeNumber(0, 65535), 8787)
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .option("--zone <zone>", "the first user's time zone (default: this machine's)", zoneName)
    .action(serve);
}

async function secretRows({ url, token, adminToken }: Server): Promise<string[][]> {
  const admin = ["Admin token", adminToken];
  if (token === null) return [["Token", 'revoked; "stepwire users" can issue another'], admin];
  const link = await new SyncClient({ url, token }).call("createSignInLink");
  const advice = `The link works once. For another: "stepwire login ${url}", then "stepwire dashboard"`;
  return [["Token", token], admin, ["Dashboard", link.url], ["", advice]];
}

async function serve(options: DataOptions & { port: number; host: string; zone?: string }): Promise<void> {
  const { host, port, zone = hostZone() } = options;
  const folder = dataFolder(options);
  await serveUntilStopped({ folder, zone, host, port }, interruption(), async (server) => {
    const { url, token, adminToken } = server;
    // Tokens are shown only on a terminal, because the output of a service goes to a log.
    const isTerminal = process.stdout.isTTY && !options.json;
    const secrets = isTerminal ? await secretRows(server) : [["Tokens", `in ${secretsPathIn(folder)}`]];
    result(options, { url, token, adminToken }, table([["Worker", url], ...secrets, ["Data", folder]]));
  });
}
