// Puts a copy of @stoprocent/noble's JavaScript beside the Bluetooth child process. On Linux that package's install
// script compiles an empty addon, so where there is no compiler, npm leaves the package out of a project that depends
// on stepwire. Its socket addon is a package of its own, which does install, and the copy runs on that and on `debug`.

import { existsSync } from "node:fs";
import { build } from "esbuild";
import { writeNotices } from "./notices.js";

const NOBLE = "node_modules/@stoprocent/noble";
const FOLDER = "dist/host/links/ble/child";

if (existsSync(NOBLE)) {
  const { metafile } = await build({
    entryPoints: [`./${NOBLE}/index.js`],
    outfile: `${FOLDER}/stoprocent-noble.cjs`,
    ...{ bundle: true, platform: "node", packages: "external" },
    external: ["./mac/bindings", "./win/bindings", "./dbus/bindings"],
    metafile: true,
  });
  writeNotices(FOLDER, metafile);
}
