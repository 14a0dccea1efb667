// Builds the workbench, with the bundled protocol files inside it.

import { cpSync, readdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { writeNotices } from "./notices.js";

const files = readdirSync("protocols").filter((file) => file !== "schema.json");
const texts = files.map((file) => [basename(file, ".json"), readFileSync(`protocols/${file}`, "utf8")]);

cpSync("web/workbench/static", "dist/public/workbench", { recursive: true });
const { metafile } = await build({
  entryPoints: [{ in: "web/workbench/main.tsx", out: "workbench" }, "web/workbench/workbench.css"],
  outdir: "dist/public/workbench",
  entryNames: "[name]",
  bundle: true,
  minify: true,
  format: "esm",
  metafile: true,
  define: { BUNDLED_TEXTS: JSON.stringify(Object.fromEntries(texts)) },
});
writeNotices("dist/public/workbench", metafile);
