// Builds the pages that the Worker serves. wrangler.toml runs this before every deploy.

import { cpSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import "./build-workbench.js";
import { writeNotices } from "./notices.js";

/** Leaves the imports that match out of the bundle, and takes them from this address when the page runs. */
function takenFrom(path, filter, importer = /./) {
  const resolve = (args) => (importer.test(args.importer) ? { path, external: true } : undefined);
  return { name: path, setup: ({ onResolve }) => onResolve({ filter }, resolve) };
}

/** package.json says that no file has side effects. This one has, and must run first. */
const keepsFirstImport = {
  name: "first import",
  setup: ({ onResolve }) =>
    onResolve({ filter: /no-generated-code\.js$/ }, ({ resolveDir }) => ({
      path: join(resolveDir, "no-generated-code.ts"),
      sideEffects: true,
    })),
};

const options = { outdir: "dist/public", bundle: true, minify: true, format: "esm", metafile: true };

cpSync("web/dashboard/static", "dist/public", { recursive: true });
const { metafile } = await build({
  entryPoints: [
    { in: "web/style/base.css", out: "base" },
    { in: "web/dashboard/style.css", out: "dashboard" },
    { in: "web/dashboard/main.tsx", out: "dashboard" },
  ],
  ...options,
  plugins: [takenFrom("/sync.js", /^\.\/page\.js$/, /sync.entry\.tsx$/)],
  splitting: true,
  loader: { ".woff2": "file" },
  external: ["/icon.svg"],
});

// The page #/sync is loaded only when it is opened. See web/dashboard/sync/shared.ts.
const sync = await build({
  entryPoints: [{ in: "web/dashboard/sync/page.tsx", out: "sync" }],
  ...options,
  plugins: [keepsFirstImport, takenFrom("/dashboard.js", /^(\.\/shared\.js|preact\/jsx-runtime)$/, /dashboard.sync/)],
});
const copied = Object.keys(sync.metafile.inputs).find((path) => /web\/dashboard\/(?!sync\/)|\/preact\//.test(path));
if (copied) throw new Error(`The page #/sync must take ${copied} from web/dashboard/sync/shared.ts.`);
cpSync(fileURLToPath(import.meta.resolve("@sqlite.org/sqlite-wasm/sqlite3.wasm")), "dist/public/sqlite3.wasm");

writeNotices("dist/public", { inputs: { ...metafile.inputs, ...sync.metafile.inputs } });
