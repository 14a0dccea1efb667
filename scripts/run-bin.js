import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

export const QUIET_WRANGLER = {
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_HIDE_BANNER: "true",
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
  WRANGLER_LOG: "warn",
  WRANGLER_WRITE_LOGS: "false",
};

/** The script behind a development dependency's command. */
function binOf(packageName, bin) {
  const manifest = createRequire(import.meta.url).resolve(`${packageName}/package.json`);
  return join(dirname(manifest), JSON.parse(readFileSync(manifest, "utf8")).bin[bin]);
}

/** Sends the command's output to stderr, so that stdout is free for the script that runs after the build. */
export function runBin(packageName, bin, ...args) {
  try {
    execFileSync(process.execPath, [binOf(packageName, bin), ...args], {
      stdio: ["ignore", 2, 2],
      env: { ...process.env, ...QUIET_WRANGLER },
    });
  } catch {
    process.exit(1);
  }
}
