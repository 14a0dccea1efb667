import { Argument, type Command } from "commander";
import { SCOPES, type Scope, type TokenInfo } from "../../../sync/internal.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { dataSubcommand, listSubcommand } from "../flags.js";
import { note, result } from "../output.js";
import { listing } from "../table.js";

export function declare(command: Command): void {
  listSubcommand(command).action(list);
  dataSubcommand(command, "add", "create a token and print it, once")
    .argument("<name>", "what the token is for")
    .addArgument(new Argument("<scope...>").choices(SCOPES))
    .action(add);
  dataSubcommand(command, "revoke", "revoke a token").argument("<id>").action(revoke);
}

async function list(options: DataOptions): Promise<void> {
  const rowOf = ({ id, name, scopes, createdAt }: TokenInfo) => [id, name, scopes.join(", "), createdAt.slice(0, 10)];
  listing(options, (await clientFor(options).call("tokens")).tokens, rowOf, "There are no tokens.");
}

async function add(name: string, scopes: Scope[], options: DataOptions): Promise<void> {
  const created = await clientFor(options).call("createToken", { name, scopes });
  note("This is the only time that the token is shown.");
  result(options, created, created.token);
}

async function revoke(id: string, options: DataOptions): Promise<void> {
  result(options, await clientFor(options).call("revokeToken", { id }), "Revoked.");
}
