// The command, as single files for host/cli/launch.cts to run. Loading its modules one by one would be most of what any
// verb costs. One file has only the verbs that need nothing but the codec, and the other has all.

import { createHash } from "node:crypto";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { join, posix, relative, sep } from "node:path";
import { build } from "esbuild";
import { writeNotices } from "./notices.js";

const FOLDER = "dist/host/cli";

const fromFolder = (path) => `./${relative(FOLDER, path).replaceAll(sep, posix.sep)}`;

/** `isInside` says which of the modules that are imported late go in the file. The others stay where they are. */
const relocating = (isInside) => ({
  name: "relocating",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
      const file = fromFolder(join(resolveDir, path));
      return kind === "dynamic-import" && !isInside(file) ? { path: file, external: true } : undefined;
    });
    // Commander loads it for subcommands that are programs of their own, and there are none.
    onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
      importer.includes("commander") ? { path: "child_process", namespace: "empty" } : undefined,
    );
    onLoad({ filter: /./, namespace: "empty" }, () => ({ contents: "" }));
    onLoad({ filter: /core-module\.js$/ }, () => ({
      contents: 'export const coreModule = require("node:fs").readFileSync(__dirname + "/../../core.wasm")',
    }));
    // A module that finds files beside itself must still find them.
    onLoad({ filter: /dist.host.*\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replaceAll(
        "import.meta.url",
        `require("node:url").pathToFileURL(require("node:path").join(__dirname, "${fromFolder(path)}"))`,
      ),
    }));
  },
});

async function bundle(name, isInside) {
  const { outputFiles, metafile } = await build({
    entryPoints: [`${FOLDER}/main.js`],
    plugins: [relocating(isInside)],
    external: ["better-sqlite3", "miniflare"],
    ...{ bundle: true, minify: true, write: false, metafile: true },
    ...{ platform: "node", format: "cjs", mainFields: ["module", "main"] },
  });
  // Cached code cannot import, so the launcher does that for it.
  const code = outputFiles[0].text.replace(/(?<![\w.$])import\(/g, "importLate(");
  const hash = createHash("sha256").update(code).digest("hex").slice(0, 16);
  writeFileSync(join(FOLDER, name), `//${hash}\n(function (require, __dirname, importLate) {${code}\n})`);
  return metafile;
}

await bundle("codec-verbs.cjs", (file) => /(check|types|encode|decode)\.js$/.test(file));
// The chart library is large, and seldom wanted.
writeNotices(FOLDER, await bundle("all-verbs.cjs", (file) => !file.endsWith("/plot.js")));
chmodSync(`${FOLDER}/launch.cjs`, 0o755);
