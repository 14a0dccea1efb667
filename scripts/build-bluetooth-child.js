// Bundles the Bluetooth child process over its compiled entry file. It starts for each first scan or connection, and
// needs only a few functions of the folders that it imports, so the bundle leaves the rest out.

import { build } from "esbuild";
import { writeNotices } from "./notices.js";

const FOLDER = "dist/host/links/ble/child";
const ENTRY = `${FOLDER}/main.js`;

const { metafile } = await build({
  entryPoints: [ENTRY],
  outfile: ENTRY,
  allowOverwrite: true,
  ...{ bundle: true, platform: "node", format: "esm", mainFields: ["module", "main"] },
  metafile: true,
});
// The copy of noble has the usual name in this folder.
writeNotices(FOLDER, metafile, "main.LICENSES.txt");
