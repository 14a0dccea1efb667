// The local Worker with its own secrets and a first user. Both are kept in the data folder, so they survive a restart.

import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { onAbort, StepwireError } from "../../common/index.js";
import { SyncClient } from "../../sync/index.js";
import { withFolderLock } from "../folder-lock.js";
import { readSettings, writeSettings } from "../settings-file.js";
import { type LocalWorker, type LocalWorkerOptions, startLocalWorker } from "./local-worker.js";

/** The Worker's settings that are taken from this process's environment. */
const ENVIRONMENT_VARIABLES = [
  "GOOGLE_CLIENT_ID",
  "GOOGLE_CLIENT_SECRET",
  "PUBLIC_URL",
  "ALLOW_PRIVATE_DESTINATIONS",
  "GOOGLE_BASE_URL",
  "INTERVALS_ICU_BASE_URL",
];

const secretsSchema = z.object({ adminToken: z.string(), secretKey: z.string(), token: z.string().optional() });

/** `folder` is the data folder, and `zone` is the first user's time zone. */
type ServerOptions = LocalWorkerOptions & { readonly zone: string };

export interface Server extends LocalWorker {
  /** The first user's token. Null if it has been revoked or reissued. */
  readonly token: string | null;
  /** The token that serve.json had before this start. It differs from `token` if that user was deleted. */
  readonly earlierToken: string | undefined;
  readonly adminToken: string;
}

export function secretsPathIn(folder: string): string {
  return join(folder, "serve.json");
}

/** Creates the first user if there has been none, or if every user has been deleted. */
async function userToken(url: string, secrets: z.infer<typeof secretsSchema>, zone: string): Promise<string | null> {
  const { token, adminToken } = secrets;
  const admin = new SyncClient({ url, token: adminToken });
  if (token !== undefined) {
    try {
      await new SyncClient({ url, token }).call("account");
      return token;
    } catch (error) {
      if (!(error instanceof StepwireError && error.code === "UNAUTHORIZED")) throw error;
      if ((await admin.call("users")).users.length > 0) return null;
    }
  }
  return (await admin.call("createUser", { zone })).token;
}

export async function startServing({ folder, zone, variables, ...address }: ServerOptions): Promise<Server> {
  const path = secretsPathIn(folder);
  if (!existsSync(path)) {
    writeSettings(path, { adminToken: randomBytes(24).toString("hex"), secretKey: randomBytes(32).toString("hex") });
  }
  const secrets = readSettings(path, secretsSchema);
  const { adminToken, secretKey } = secrets;
  const worker = await startLocalWorker({
    ...address,
    folder: join(folder, "ledger"),
    variables: { ...variables, ADMIN_TOKEN: adminToken, SECRET_KEY: secretKey },
  });
  try {
    const token = await userToken(worker.url, secrets, zone);
    if (token !== null && token !== secrets.token) writeSettings(path, { ...secrets, token });
    return { ...worker, token, earlierToken: secrets.token, adminToken };
  } catch (error) {
    await worker.close();
    throw error;
  }
}

/** Locks the folder and serves until the signal is aborted. Rejects if workerd stops before that. */
export function serveUntilStopped(
  options: Omit<ServerOptions, "variables">,
  signal: AbortSignal,
  onReady: (server: Server) => Promise<void>,
): Promise<void> {
  const given = ENVIRONMENT_VARIABLES.flatMap((name) => (process.env[name] ? [[name, process.env[name]]] : []));
  return withFolderLock(options.folder, "serve", async () => {
    const server = await startServing({ ...options, variables: Object.fromEntries(given) });
    const stopped = Promise.race([server.ended, new Promise((resolve) => onAbort(signal, resolve))]);
    await onReady(server)
      .then(() => stopped)
      .finally(server.close);
    // Ctrl-C also reaches workerd, which may exit first. That is not a failure.
    if (signal.aborted) return;
    throw new StepwireError("WORKERD_FAILED", "workerd has stopped. Every accepted upload is on disk. Start it again.");
  });
}
