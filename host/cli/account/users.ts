import { quote, StepwireError } from "../../../common/index.js";
import { SyncClient } from "../../../sync/index.js";
import { hostZone } from "../../../sync/internal.js";
import { findLogin } from "../../login.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { note, result } from "../output.js";
import { readSecret } from "../secret-input.js";
import { listing } from "../table.js";

interface AdminOptions extends DataOptions {
  readonly url?: string;
}

/** A user's token can do nothing here, so one in STEPWIRE_TOKEN that is not a user's is taken for the admin's. */
async function adminClient(options: AdminOptions): Promise<SyncClient> {
  const url = options.url ?? findLogin(dataFolder(options)).url;
  if (url === undefined) throw new StepwireError("USAGE", "Say which Worker, with --url or STEPWIRE_URL.");
  const { STEPWIRE_ADMIN_TOKEN, STEPWIRE_TOKEN } = process.env;
  const token = STEPWIRE_ADMIN_TOKEN || (STEPWIRE_TOKEN?.startsWith("sw_") ? undefined : STEPWIRE_TOKEN);
  return new SyncClient({ url, token: token || (await readSecret("the admin token")) });
}

function showToken(credentials: { id: string; token: string }, client: SyncClient, options: DataOptions): void {
  note(`User ${credentials.id} logs in with "stepwire login ${client.url}" and this token, which is not shown again.`);
  result(options, credentials, credentials.token);
}

export async function list(options: AdminOptions): Promise<void> {
  const { users } = await (await adminClient(options)).call("users");
  listing(
    options,
    users,
    ({ id, name, createdAt }) => [id, createdAt.slice(0, 10), name ?? ""],
    'There are none. Add one with "stepwire users add".',
  );
}

export async function add(name: string | undefined, options: AdminOptions & { readonly zone?: string }): Promise<void> {
  const client = await adminClient(options);
  showToken(await client.call("createUser", { name, zone: options.zone ?? hostZone() }), client, options);
}

export async function reissue(user: string, options: AdminOptions): Promise<void> {
  const client = await adminClient(options);
  const [only, another] = (await client.call("users")).users.filter(({ id, name }) => id === user || name === user);
  if (only === undefined || another) {
    throw new StepwireError(
      "NOT_FOUND",
      `${only ? "Several users are" : "No user is"} called ${quote(user)}. "stepwire users" lists their ids.`,
    );
  }
  showToken(await client.call("reissueToken", { id: only.id }), client, options);
}
