import type { Command } from "commander";
import { quote, StepwireError } from "../../../common/index.js";
import { SyncClient } from "../../../sync/index.js";
import { hostZone } from "../../../sync/internal.js";
import { findLogin } from "../../login.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { dataSubcommand, listSubcommand, zoneName } from "../flags.js";
import { note, result } from "../output.js";
import { readSecret } from "../prompts.js";
import { listing } from "../table.js";

interface AdminOptions extends DataOptions {
  readonly url?: string;
}

export function declare(command: Command): void {
  listSubcommand(command).action(list);
  dataSubcommand(command, "add", "add a user and print their token")
    .argument("[name]")
    .option("--zone <zone>", "their time zone (default: this machine's)", zoneName)
    .action(add);
  dataSubcommand(command, "reissue", "replace the token that a user was given")
    .argument("<user>", "their id or name")
    .action(reissue);
  for (const subcommand of command.commands) {
    subcommand.option("--url <url>", "the Worker's address (default: the one that you are logged in to)");
    subcommand.addHelpText("after", "\nThe admin token is STEPWIRE_ADMIN_TOKEN, or is asked for or read from stdin.");
  }
}

/** A user's token starts with sw_ and has no rights here. Any other value in STEPWIRE_TOKEN is used as the admin token. */
async function adminClient(options: AdminOptions): Promise<SyncClient> {
  const url = options.url ?? findLogin(dataFolder(options)).url;
  if (url === undefined) throw new StepwireError("USAGE", "Give the Worker's address with --url or STEPWIRE_URL.");
  const { STEPWIRE_ADMIN_TOKEN, STEPWIRE_TOKEN } = process.env;
  const token = STEPWIRE_ADMIN_TOKEN || (STEPWIRE_TOKEN?.startsWith("sw_") ? undefined : STEPWIRE_TOKEN);
  return new SyncClient({ url, token: token || (await readSecret("the admin token")) });
}

function showToken(credentials: { id: string; token: string }, client: SyncClient, options: DataOptions): void {
  note(`User ${credentials.id} logs in with "stepwire login ${client.url}" and this token, which is not shown again.`);
  result(options, credentials, credentials.token);
}

async function list(options: AdminOptions): Promise<void> {
  const { users } = await (await adminClient(options)).call("users");
  const ifNone = 'There are no users. Add one with "stepwire users add".';
  listing(options, users, ({ id, name, createdAt }) => [id, createdAt.slice(0, 10), name ?? ""], ifNone);
}

async function add(name: string | undefined, options: AdminOptions & { readonly zone?: string }): Promise<void> {
  const client = await adminClient(options);
  showToken(await client.call("createUser", { name, zone: options.zone ?? hostZone() }), client, options);
}

async function reissue(user: string, options: AdminOptions): Promise<void> {
  const client = await adminClient(options);
  const [first, second] = (await client.call("users")).users.filter(({ id, name }) => id === user || name === user);
  if (first === undefined || second) {
    const problem = `${first ? "Several users are" : "No user is"} called ${quote(user)}.`;
    throw new StepwireError("NOT_FOUND", `${problem} "stepwire users" lists their ids.`);
  }
  showToken(await client.call("reissueToken", { id: first.id }), client, options);
}
