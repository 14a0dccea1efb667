// Builds the package stepwire-core: the portable bundles and their types, with no dependencies.

import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { posix } from "node:path";

const PACKAGE = "dist/stepwire-core";
/** Matches the module name in an import or export, except inside comments. A type such as `"from" | "to"` is none. */
const SPECIFIER = /(?<=^\s*(?:import|export)\b[\w\s,*{}$]*\bfrom\s*"|\bimport\(")(?<!^\s*(?:\*|\/[*/]).*)[^"]+(?=")/gm;
/** The Worker's client takes its types from zod's, which are a small part of that package. */
const TYPES_OF = { zod: "node_modules/zod/index.d.ts" };

const placeOf = (file) => file.replace(/^(\.\/)?(dist|node_modules)\//, "types/");
const copied = new Set();

/** Copies a declaration file and all that it imports. */
function copyTypes(file) {
  if (copied.has(file)) return;
  copied.add(file);
  const text = readFileSync(file, "utf8").replace(SPECIFIER, (specifier) => {
    const isRelative = specifier.startsWith(".");
    const target = isRelative ? posix.join(file, "..", specifier.replace(/\.js$/, ".d.ts")) : TYPES_OF[specifier];
    if (target === undefined) throw new Error(`${file} needs the types of ${specifier}, which stepwire-core lacks.`);
    copyTypes(target);
    return isRelative
      ? specifier
      : posix.relative(posix.dirname(placeOf(file)), placeOf(target)).replace(/d\.ts$/, "js");
  });
  mkdirSync(posix.join(PACKAGE, placeOf(file), ".."), { recursive: true });
  writeFileSync(posix.join(PACKAGE, placeOf(file)), text);
}

const { version, license, engines, exports } = JSON.parse(readFileSync("package.json", "utf8"));
const portable = Object.entries(exports).filter(([, { browser }]) => browser);
for (const [, { types }] of portable) copyTypes(posix.normalize(types));
for (const folder of ["browser", "workerd", "protocols"])
  cpSync(`dist/${folder}`, `${PACKAGE}/dist/${folder}`, { recursive: true });
cpSync("LICENSE", `${PACKAGE}/LICENSE`);

const description = "Talk to small devices from one JSON file, in Node, browsers and Workers.";
const entries = portable.map(([name, { types, workerd, browser }]) => [
  name,
  { types: `./${placeOf(types)}`, workerd, default: browser },
]);
const manifest = {
  ...{ name: "stepwire-core", version, description, license, engines },
  type: "module",
  sideEffects: false,
  exports: {
    ...Object.fromEntries(entries),
    "./protocols/*.json": "./dist/protocols/*.json",
    "./package.json": "./package.json",
  },
};
writeFileSync(`${PACKAGE}/package.json`, `${JSON.stringify(manifest, null, 2)}\n`);
writeFileSync(
  `${PACKAGE}/README.md`,
  `# stepwire-core

${description} These are the portable imports of stepwire, with no
dependency, native code or install script. The manual is in the package stepwire: write "stepwire-core" where it has "stepwire".

${portable.map(([name]) => `- \`${posix.join("stepwire-core", name)}\``).join("\n")}
`,
);
