import { randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { StepwireError } from "../../../common/index.js";
import { SyncClient } from "../../../sync/index.js";
import { hostZone } from "../../../sync/internal.js";
import { lockFolder } from "../../folder-lock.js";
import { type LocalWorker, startLocalWorker } from "../../serve/local-worker.js";
import { readSettings, writeSettings } from "../../settings-file.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { aborted, interruption } from "../interrupt.js";
import { result } from "../output.js";
import { table } from "../table.js";

/** The Worker's settings that are taken from the environment. */
const PASSED_ON = [
  "GOOGLE_CLIENT_ID",
  "GOOGLE_CLIENT_SECRET",
  "PUBLIC_URL",
  "ALLOW_PRIVATE_DESTINATIONS",
  "GOOGLE_BASE_URL",
  "INTERVALS_ICU_BASE_URL",
];

const secretsSchema = z.object({ adminToken: z.string(), secretKey: z.string(), token: z.string().optional() });

type Secrets = z.infer<typeof secretsSchema>;

export interface ServeOptions extends DataOptions {
  readonly port: number;
  readonly host: string;
  readonly zone?: string;
}

export interface Served extends LocalWorker {
  /** The ready user's. Null if it has been revoked or reissued. */
  readonly token: string | null;
  readonly adminToken: string;
}

interface Serving {
  readonly folder: string;
  readonly zone: string;
  readonly variables: Readonly<Record<string, string>>;
  readonly host?: string;
  readonly port?: number;
}

function secretsAt(path: string): Secrets {
  if (!existsSync(path)) {
    writeSettings(path, { adminToken: randomBytes(24).toString("hex"), secretKey: randomBytes(32).toString("hex") });
  }
  return readSettings(path, secretsSchema);
}

async function stillWorks(url: string, token: string): Promise<boolean> {
  try {
    await new SyncClient({ url, token }).call("account");
    return true;
  } catch (error) {
    if (error instanceof StepwireError && error.code === "UNAUTHORIZED") return false;
    throw error;
  }
}

async function readyToken(url: string, { token, adminToken }: Secrets, zone: string): Promise<string | null> {
  if (token !== undefined && (await stillWorks(url, token))) return token;
  const admin = new SyncClient({ url, token: adminToken });
  if (token !== undefined && (await admin.call("users")).users.length > 0) return null;
  return (await admin.call("createUser", { zone })).token;
}

/** The Worker with secrets of its own and a ready user, all of which are the same after a restart. */
export async function startServing({ folder, zone, variables, ...address }: Serving): Promise<Served> {
  const secretsPath = join(folder, "serve.json");
  const secrets = secretsAt(secretsPath);
  const { adminToken, secretKey } = secrets;
  const worker = await startLocalWorker({
    ...address,
    folder: join(folder, "ledger"),
    variables: { ...variables, ADMIN_TOKEN: adminToken, SECRET_KEY: secretKey },
  });
  try {
    const token = await readyToken(worker.url, secrets, zone);
    if (token !== null && token !== secrets.token) writeSettings(secretsPath, { ...secrets, token });
    return { ...worker, token, adminToken };
  } catch (error) {
    await worker.close();
    throw error;
  }
}

async function secretRows({ url, token, adminToken }: Served): Promise<string[][]> {
  const admin = ["Admin token", adminToken];
  if (token === null) return [["Token", 'revoked; "stepwire users" can issue another'], admin];
  const link = await new SyncClient({ url, token }).call("createSignInLink");
  return [
    ["Token", token],
    admin,
    ["Dashboard", link.url],
    ["", `It works once. For another: "stepwire login ${url}", then "stepwire dashboard"`],
  ];
}

export async function serve(options: ServeOptions): Promise<void> {
  const { host, port, zone = hostZone() } = options;
  const folder = dataFolder(options);
  const stop = interruption();
  const unlock = lockFolder(folder, "serve");
  const variables = Object.fromEntries(
    PASSED_ON.flatMap((name) => (process.env[name] ? [[name, process.env[name]]] : [])),
  );
  const served = await startServing({ folder, zone, variables, host, port }).catch((error: unknown) => {
    unlock();
    throw error;
  });
  const { url, token, adminToken, ended, close } = served;
  // A service's output goes to a log, where a token does not belong.
  const secrets =
    process.stdout.isTTY && !options.json ? await secretRows(served) : [["Tokens", `in ${join(folder, "serve.json")}`]];
  result(options, { url, token, adminToken }, table([["Worker", url], ...secrets, ["Data", folder]]));
  await Promise.race([aborted(stop), ended]);
  await close().finally(unlock);
  // Ctrl-C reaches workerd too, and it may be the first to go.
  if (!stop.aborted) {
    throw new StepwireError(
      "WORKERD_FAILED",
      "workerd has stopped. What it had answered for is on disk; start it again.",
    );
  }
}
