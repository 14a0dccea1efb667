// Bundles the Worker with wrangler, and writes the settings that an installed package uses to serve or deploy it.

import { rmSync, writeFileSync } from "node:fs";
import { unstable_readConfig } from "wrangler";
import { runBin } from "./run-bin.js";

runBin("wrangler", "wrangler", "deploy", "--dry-run", "--outdir", "dist/worker");
for (const file of ["README.md", "index.js.map"]) rmSync(`dist/worker/${file}`, { force: true });

const config = unstable_readConfig({ config: "wrangler.toml" });
const { name, compatibility_date, compatibility_flags, durable_objects, migrations, keep_vars, observability } = config;
const settings = {
  ...{ name, compatibility_date, compatibility_flags, durable_objects, migrations, keep_vars, observability },
  main: "index.js",
  no_bundle: true,
  send_metrics: false,
  assets: { ...config.assets, directory: "../public" },
};
writeFileSync("dist/worker/wrangler.json", `${JSON.stringify(settings, null, 2)}\n`);
