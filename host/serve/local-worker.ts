// Runs the same bundle that is deployed to Cloudflare, on workerd on this machine, through Miniflare.

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import type { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import type { MiniflareOptions, WorkerOptions } from "miniflare";
import { StepwireError } from "../../common/index.js";
import { codeOf } from "../text-file.js";
import { withWatchdog } from "./watchdog.js";

const BUNDLE = fileURLToPath(new URL("../../worker/", import.meta.url));
const ASSETS = fileURLToPath(new URL("../../public/", import.meta.url));
const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;

export interface LocalWorkerOptions {
  /** Where the Durable Objects keep their tables. */
  readonly folder: string;
  /** The Worker's secrets and settings. */
  readonly variables: Readonly<Record<string, string>>;
  readonly host?: string | undefined;
  /** 0, the default, chooses a free port. */
  readonly port?: number | undefined;
}

export interface LocalWorker {
  readonly url: string;
  /** Resolves when workerd has ended, for whatever reason. */
  readonly ended: Promise<void>;
  close(): Promise<void>;
}

interface WranglerSettings {
  readonly name: string;
  readonly compatibility_date: string;
  readonly compatibility_flags: string[];
  readonly durable_objects: { readonly bindings: readonly { readonly name: string; readonly class_name: string }[] };
}

/** The settings that wrangler deploys the bundle with, as Miniflare options. */
export function deployedSettings(): Pick<
  WorkerOptions,
  "name" | "compatibilityDate" | "compatibilityFlags" | "durableObjects"
> {
  const settings: WranglerSettings = JSON.parse(readFileSync(`${BUNDLE}wrangler.json`, "utf8"));
  const objects = settings.durable_objects.bindings.map(
    ({ name, class_name }) => [name, { className: class_name, useSQLite: true }] as const,
  );
  return {
    name: settings.name,
    compatibilityDate: settings.compatibility_date,
    compatibilityFlags: settings.compatibility_flags,
    durableObjects: Object.fromEntries(objects),
  };
}

/** Without this check, workerd would report a busy port with a stack trace. */
async function requireFreePort(host: string, port: number): Promise<void> {
  const probe = createServer().listen(port, host);
  await once(probe, "listening").catch((cause: unknown) => {
    const message = `Cannot listen on ${host} port ${port} (${codeOf(cause)}). Choose another with --port.`;
    throw new StepwireError("LISTEN_FAILED", message, { cause });
  });
  await new Promise((resolve) => probe.close(resolve));
}

/** Miniflare's signal handlers exit the process at once, which would leave the caller no time to stop cleanly. */
function withoutSignalHandlers<T>(create: () => T): T {
  const before = STOP_SIGNALS.flatMap((signal) => process.listeners(signal));
  const created = create();
  for (const signal of STOP_SIGNALS) {
    for (const listener of process.listeners(signal)) if (!before.includes(listener)) process.off(signal, listener);
  }
  return created;
}

function startError(cause: unknown): StepwireError {
  const reason = cause instanceof Error ? cause.message.split("\n")[0] : "";
  const detail = codeOf(cause) === "ERR_MODULE_NOT_FOUND" ? "Miniflare, which runs it, is not installed." : reason;
  const advice =
    'It does not run on every machine. Run "stepwire serve" on another, or deploy the Worker to Cloudflare; "agent" and "import" do not need it here.';
  return new StepwireError("WORKERD_FAILED", `workerd did not start. ${detail} ${advice}`, { cause });
}

export async function startLocalWorker(options: LocalWorkerOptions): Promise<LocalWorker> {
  const { folder, variables, host = "127.0.0.1", port = 0 } = options;
  if (port !== 0) await requireFreePort(host, port);
  const { Miniflare, Log, LogLevel } = await import("miniflare").catch((cause: unknown) => {
    throw startError(cause);
  });
  let onEnded = (): void => {};
  const ended = new Promise<void>((resolve) => {
    onEnded = resolve;
  });
  // A public host name can resolve to a private address. Cloudflare cannot reach such an address, but this machine can.
  const mayCallPrivate =
    variables.ALLOW_PRIVATE_DESTINATIONS === "true" ||
    Object.keys(variables).some((name) => name.endsWith("_BASE_URL"));
  const settings: MiniflareOptions = {
    ...deployedSettings(),
    modulesRoot: BUNDLE,
    modules: [{ type: "ESModule", path: `${BUNDLE}index.js` }],
    assets: { directory: ASSETS, routerConfig: { has_user_worker: true } },
    bindings: variables,
    durableObjectsPersist: folder,
    ...(!mayCallPrivate && {
      outboundService: { network: { allow: ["public"], tlsOptions: { trustBrowserCas: true } } },
    }),
    host,
    port,
    cf: false,
    log: new Log(LogLevel.NONE),
    handleRuntimeStdio: (stdout: Readable, stderr: Readable) => {
      stdout.on("end", onEnded).pipe(process.stderr, { end: false });
      stderr.pipe(process.stderr, { end: false });
    },
  };
  const miniflare = withoutSignalHandlers(() => new Miniflare(settings));
  try {
    const { origin } = await withWatchdog("workerd", () => miniflare.ready);
    return { url: origin, ended, close: () => miniflare.dispose() };
  } catch (cause) {
    await miniflare.dispose().catch(() => {});
    throw startError(cause);
  }
}
