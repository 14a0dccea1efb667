// Runs each suite, bench/NAME/index.js, in its own process, so that none leaves compiled code or garbage for another.
//
//   npm run bench                    every suite
//   npm run bench -- codec           one suite
//   npm run bench -- codec framing   further words go to the suite
//
// A suite fails by throwing. It must throw if its contenders (the implementations compared) give different values.

import { spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { fileURLToPath } from "node:url";

const entryOf = (suite) => fileURLToPath(new URL(`${suite}/index.js`, import.meta.url));
const suites = readdirSync(new URL(".", import.meta.url)).filter((name) => existsSync(entryOf(name)));

const [chosen, ...words] = process.argv.slice(2);
if (chosen !== undefined && !suites.includes(chosen)) {
  console.error(`There is no suite "${chosen}". There are: ${suites.join(", ")}.`);
  process.exit(2);
}

console.log(`Node ${process.versions.node}, ${cpus()[0]?.model ?? process.arch}, ${availableParallelism()} cores`);
for (const suite of chosen === undefined ? suites : [chosen]) {
  console.log(`\n== ${suite} ==`);
  const { status } = spawnSync(process.execPath, ["--expose-gc", entryOf(suite), ...words], { stdio: "inherit" });
  if (status !== 0) {
    console.error(`The ${suite} suite failed.`);
    process.exitCode = 1;
  }
}
