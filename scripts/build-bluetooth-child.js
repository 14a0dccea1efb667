// Bundles the Bluetooth child process over its compiled entry file. It starts for each first scan or connection, and
// needs only a few functions of the folders that it imports, so the bundle leaves the rest out.

import { build } from "esbuild";

const ENTRY = "dist/host/links/ble/child/main.js";

await build({
  entryPoints: [ENTRY],
  outfile: ENTRY,
  allowOverwrite: true,
  ...{ bundle: true, platform: "node", format: "esm", mainFields: ["module", "main"] },
});
