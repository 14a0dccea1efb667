import type { Command } from "commander";
import { logIn } from "../../login.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { withData } from "../flags.js";
import { result } from "../output.js";
import { readSecret } from "../prompts.js";

export function declare(command: Command): void {
  withData(command).argument("<url>").action(login);
}

async function login(address: string, options: DataOptions): Promise<void> {
  const token = process.env.STEPWIRE_TOKEN || (await readSecret("your token"));
  const { url, account } = await logIn(dataFolder(options), { url: address, token });
  const { id, zone, scopes } = account;
  const text = `Logged in to ${url}. The account's zone is ${zone}, and the token may: ${scopes.join(", ")}.`;
  result(options, { url, id, zone, scopes }, text);
}
