import { StepwireError } from "../../../common/index.js";
import { SyncClient } from "../../../sync/index.js";
import { saveLogin } from "../../login.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { result } from "../output.js";
import { readSecret } from "../secret-input.js";

/** The Worker's own words are for a program that calls it. */
function explain(error: unknown, url: string): never {
  const { origin } = new URL(url);
  if (error instanceof StepwireError && error.code === "UNAUTHORIZED") {
    const advice = 'Give the one that "stepwire serve" or "stepwire users add" printed, and not the admin token.';
    throw new StepwireError(error.code, `${url} does not know that token. ${advice}`);
  }
  if (error instanceof StepwireError && error.code === "NOT_FOUND" && url !== origin) {
    throw new StepwireError(error.code, `${url} is not a Worker's address. Did you mean ${origin}?`);
  }
  throw error;
}

export async function login(address: string, options: DataOptions): Promise<void> {
  const token = process.env.STEPWIRE_TOKEN || (await readSecret("your token"));
  const client = new SyncClient({ url: address, token });
  const { url } = client;
  const { id, zone, scopes } = await client.call("account").catch((error: unknown) => explain(error, url));
  saveLogin(dataFolder(options), { url, token });
  result(
    options,
    { url, id, zone, scopes },
    `Logged in to ${url}. The account's zone is ${zone}, and the token may: ${scopes.join(", ")}.`,
  );
}
