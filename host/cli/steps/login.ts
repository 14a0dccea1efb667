import { SyncClient } from "../../../sync/client.js";
import { saveLogin } from "../../login.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { result } from "../output.js";
import { readSecret } from "../secret-input.js";

export async function login(address: string, options: DataOptions): Promise<void> {
  const token = process.env.STEPWIRE_TOKEN || (await readSecret("your token"));
  const client = new SyncClient({ url: address, token });
  const { id, zone, scopes } = await client.call("account");
  const { url } = client;
  saveLogin(dataFolder(options), { url, token });
  result(
    options,
    { url, id, zone, scopes },
    `Logged in to ${url}. The account's zone is ${zone}, and the token may: ${scopes.join(", ")}.`,
  );
}
