// Bundles the entry points that run anywhere, with their dependencies: once for browsers, where a plain
// <script type="module"> can load them as they are, and once for Workers.

import { cpSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { writeNotices } from "./notices.js";

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const entryPoints = Object.values(exports)
  .filter(({ browser }) => browser)
  .map(({ browser, default: compiled }) => ({
    in: compiled.replace(/^\.\/dist\/(.*)\.js$/, "$1.ts"),
    out: basename(browser, ".js"),
  }));

/** The codec gets a file of its own, because bundlers drop unused files more reliably than unused parts of a file. */
const CODEC = { in: "language/protocol.ts", out: "codec" };

const importedWasm = {
  name: "imported Wasm",
  setup({ onLoad, onResolve }) {
    onLoad({ filter: /core-module\.ts$/ }, () => ({ contents: 'export { default as coreModule } from "./core.wasm"' }));
    onResolve({ filter: /\.wasm$/ }, ({ path }) => ({ path, external: true }));
  },
};

/** jsonc-parser's entry point also builds formatting tables and enums. We use neither, so they are cut out. */
const parserAlone = {
  name: "jsonc-parser's parser alone",
  setup({ onLoad }) {
    onLoad({ filter: /jsonc-parser.lib.esm.main\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8")
        .replace(/^import \* as (\w+) from '.\/impl\/(format|edit)';$/gm, "let $1;")
        .replace(/^export var (\w+);\n[\s\S]*?^\}\)\(\1 .*$/gm, ""),
    }));
  },
};

function bundle(outdir, plugins) {
  return build({
    entryPoints: [...entryPoints, CODEC],
    outdir,
    plugins: [parserAlone, ...plugins],
    bundle: true,
    splitting: true,
    format: "esm",
    target: "es2022",
    metafile: true,
  });
}

const { metafile } = await bundle("dist/browser", []);
await bundle("dist/workerd", [importedWasm]);
cpSync("dist/core.wasm", "dist/workerd/core.wasm");
writeNotices("dist/browser", metafile);
