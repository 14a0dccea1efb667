// Builds everything into dist/: the Wasm core, the package, the pages and the Worker's bundle.

import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const SOURCE_FOLDERS = [
  "assembly",
  "bindings",
  "devices",
  "host",
  "protocols",
  "scripts",
  "simulators",
  "sync",
  "web",
  "worker",
];
const SETTINGS = ["asconfig.json", "package.json", "package-lock.json", "tsconfig.json", "wrangler.toml"];
const STAMP = "dist/.sources";
const QUIET_WRANGLER = {
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_HIDE_BANNER: "true",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
  WRANGLER_LOG: "warn",
  WRANGLER_WRITE_LOGS: "false",
};

/** Installing builds, and so does every script after it. Only the first need take any time. */
function fingerprintSources() {
  const sources = SOURCE_FOLDERS.flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((name) => join(folder, name)),
  );
  const files = [...sources, ...SETTINGS].filter(
    (path) => !path.includes("generated") && existsSync(path) && statSync(path).isFile(),
  );
  const hash = createHash("sha256");
  for (const path of files.sort()) hash.update(`${path}\0`).update(readFileSync(path));
  return hash.digest("hex");
}

function runBin(packageName, bin, ...args) {
  const manifest = createRequire(import.meta.url).resolve(`${packageName}/package.json`);
  const script = join(dirname(manifest), JSON.parse(readFileSync(manifest, "utf8")).bin[bin]);
  try {
    execFileSync(process.execPath, [script, ...args], {
      stdio: ["ignore", 2, 2],
      env: { ...process.env, ...QUIET_WRANGLER },
    });
  } catch {
    process.exit(1);
  }
}

const fingerprint = fingerprintSources();
if (existsSync(STAMP) && readFileSync(STAMP, "utf8") === fingerprint) process.exit(0);

process.stderr.write("Building stepwire…\n");
rmSync("dist", { recursive: true, force: true });
await import("./build-core.js");
runBin("typescript", "tsc");
chmodSync("dist/host/cli/main.js", 0o755);
cpSync("protocols", "dist/protocols", { recursive: true });
runBin("wrangler", "wrangler", "deploy", "--dry-run", "--outdir", "dist/worker");
for (const file of ["README.md", "index.js.map"]) rmSync(join("dist/worker", file), { force: true });

// "stepwire serve" must run the bundle as it is deployed, without wrangler being installed.
const { unstable_readConfig } = await import("wrangler");
const config = unstable_readConfig({ config: "wrangler.toml" });
const durableObjects = Object.fromEntries(
  config.durable_objects.bindings.map(({ name, class_name }) => [name, { className: class_name, useSQLite: true }]),
);
const runtime = {
  name: config.name,
  compatibilityDate: config.compatibility_date,
  compatibilityFlags: config.compatibility_flags,
  durableObjects,
};
writeFileSync("dist/worker/runtime.json", JSON.stringify(runtime));
writeFileSync(STAMP, fingerprint);
