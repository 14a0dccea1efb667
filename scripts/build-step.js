// `npm install` builds, and so does every npm script. To keep that quick, a step runs only if its inputs have changed.

import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const STAMPS = "node_modules/.cache/stepwire";
const READ_BY_ALL = ["scripts", "package.json", "package-lock.json"];

function filesUnder(path) {
  if (!existsSync(path)) return [];
  if (statSync(path).isFile()) return [path];
  return readdirSync(path).flatMap((name) => filesUnder(join(path, name)));
}

function fingerprint(paths) {
  const hash = createHash("sha256");
  for (const file of paths.flatMap(filesUnder).sort()) hash.update(`${file}\0`).update(readFileSync(file));
  return hash.digest("hex");
}

/** The step's earlier output is removed first, so that a deleted source file leaves nothing behind. */
export async function buildStep(name, { reads, writes }, run) {
  const stamp = join(STAMPS, name.replaceAll(" ", "-"));
  const sources = fingerprint([...READ_BY_ALL, ...reads]);
  const isCurrent = existsSync(stamp) && readFileSync(stamp, "utf8") === sources;
  if (isCurrent && writes.every((path) => existsSync(path))) return;

  process.stderr.write(`Building ${name}…\n`);
  for (const path of [stamp, ...writes]) rmSync(path, { recursive: true, force: true });
  await run();
  mkdirSync(STAMPS, { recursive: true });
  writeFileSync(stamp, sources);
}
