import type { Scope } from "../../../sync/internal.js";
import { clientFor } from "../client.js";
import type { DataOptions } from "../data-folder.js";
import { note, result } from "../output.js";
import { listing } from "../table.js";

export async function list(options: DataOptions): Promise<void> {
  const { tokens } = await clientFor(options).call("tokens");
  listing(
    options,
    tokens,
    ({ id, name, scopes, createdAt }) => [id, name, scopes.join(", "), createdAt.slice(0, 10)],
    "There are none.",
  );
}

export async function add(name: string, scopes: Scope[], options: DataOptions): Promise<void> {
  const made = await clientFor(options).call("createToken", { name, scopes });
  note("This is the only time that the token is shown.");
  result(options, made, made.token);
}

export async function revoke(id: string, options: DataOptions): Promise<void> {
  result(options, await clientFor(options).call("revokeToken", { id }), "Revoked.");
}
