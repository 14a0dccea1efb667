// Builds the pages that the Worker serves. wrangler.toml runs this before every deploy.

import { cpSync } from "node:fs";
import { build } from "esbuild";
import "./build-workbench.js";
import { writeNotices } from "./notices.js";

cpSync("web/dashboard/static", "dist/public", { recursive: true });
const { metafile } = await build({
  entryPoints: [
    { in: "web/style/base.css", out: "base" },
    { in: "web/dashboard/style.css", out: "dashboard" },
    { in: "web/dashboard/main.tsx", out: "dashboard" },
  ],
  outdir: "dist/public",
  bundle: true,
  minify: true,
  splitting: true,
  format: "esm",
  metafile: true,
  loader: { ".woff2": "file" },
  external: ["/icon.svg"],
});
writeNotices("dist/public", metafile);
