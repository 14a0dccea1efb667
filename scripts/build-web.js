// The pages that the Worker serves. wrangler.toml runs this before every deploy.

import { cpSync } from "node:fs";
import { build } from "esbuild";

cpSync("web/dashboard/static", "dist/public", { recursive: true });
await build({
  entryPoints: { dashboard: "web/dashboard/main.ts" },
  outdir: "dist/public",
  bundle: true,
  minify: true,
  format: "esm",
});
