// On Linux the install scripts of noble and bleno compile an addon that is empty and never loaded. `allowScripts` skips
// them, but npm 10 ignores that field: with no compiler the scripts fail, and npm removes the packages. This puts them back.

import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";

const PACKAGES = ["@stoprocent/noble", "@abandonware/noble", "@abandonware/bleno"];
const npm = process.env.npm_execpath;

if (npm && PACKAGES.some((name) => !existsSync(`node_modules/${name}`))) {
  // The other settings of the running npm, such as --omit, are inherited through the environment.
  const flags = ["--ignore-scripts", "--no-save", "--prefer-offline", "--no-audit", "--no-fund", "--global=false"];
  // The output goes to stderr, because "npm pack --json" owns stdout. A failure is not fatal: the packages are optional.
  spawnSync(process.execPath, [npm, "install", "--prefix=.", ...flags], { stdio: ["ignore", 2, 2] });
}
