import type { Command } from "commander";
import { SyncClient } from "../../../sync/index.js";
import { hostZone } from "../../../sync/internal.js";
import { logInOwnFolder, type Server, secretsPathIn, serveUntilStopped } from "../../serve/index.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { wholeNumber, withData, zoneName } from "../flags.js";
import { interruption } from "../interrupt.js";
import { note, result } from "../output.js";
import { table } from "../table.js";

interface ServeOptions extends DataOptions {
  readonly port: number;
  readonly host: string;
  readonly zone?: string;
  readonly login?: boolean;
}

export function declare(command: Command): void {
  withData(command)
    .option("--port <port>", "0 takes any that is free", wholeNumber(0, 65535), 8787)
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .option("--zone <zone>", "the first user's time zone (default: this machine's)", zoneName)
    .option("--login", "log the data folder in to this Worker, even if it has a login to another")
    .action(serve);
}

async function secretRows({ url, token, adminToken }: Server): Promise<string[][]> {
  const admin = ["Admin token", adminToken];
  if (token === null) return [["Token", "revoked"], admin, ["Dashboard", `${url}, with the admin token`]];
  const link = await new SyncClient({ url, token }).call("createSignInLink");
  const advice = "The link works once. After that, the page takes either token.";
  return [["Token", token], admin, ["Dashboard", link.url], ["", advice]];
}

function rowsForLog({ url }: Server, folder: string): string[][] {
  return [
    ["Tokens", `in ${secretsPathIn(folder)}`],
    ["Dashboard", `${url}, with the admin token`],
  ];
}

async function serve(options: ServeOptions): Promise<void> {
  const { host, port, zone = hostZone(), login = false } = options;
  const folder = dataFolder(options);
  await serveUntilStopped({ folder, zone, host, port }, interruption(), async (server) => {
    const { url, token, adminToken } = server;
    const loginProblem = await logInOwnFolder(folder, server, login);
    // Tokens are shown only on a terminal, because the output of a service goes to a log.
    const isTerminal = process.stdout.isTTY && !options.json;
    const secrets = isTerminal ? await secretRows(server) : rowsForLog(server, folder);
    const data = ["Data", loginProblem ? folder : `${folder}, which is logged in to this Worker`];
    if (loginProblem) note(loginProblem);
    result(options, { url, token, adminToken }, table([["Worker", url], ...secrets, data]));
  });
}
