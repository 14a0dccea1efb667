// Lists the public interface, as found in a project that has stepwire installed: exports, verbs, flags and routes.

import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect } from "vitest";
import { exportsIn } from "./declarations.js";

export const SURFACE_FILE = fileURLToPath(new URL("../../docs/surface.txt", import.meta.url));

const HEADING = `All that stepwire exports, and every verb, flag and route. What is listed in a release stays.
"npm run surface" writes this file, and a test fails while the build differs from it.`;

function line(subject, parts) {
  return parts.length === 0 ? subject : `${subject}: ${parts.join(", ")}`;
}

const printed = async (folder, ...args) => (await promisify(execFile)(process.execPath, args, { cwd: folder })).stdout;

async function exportsOf(folder, root, { exports }) {
  const entries = Object.entries(exports).filter(([entry]) => !entry.endsWith(".json"));
  const names = entries.map(([entry]) => join("stepwire", entry));
  const script = `console.log(JSON.stringify(${JSON.stringify(names)}.map((name) => Object.keys(require(name)))))`;
  const values = JSON.parse(await printed(folder, "-e", script));
  return entries.flatMap(([, target], index) => {
    const declared = exportsIn(join(root, target.types ?? target.replace(/js$/, "d.ts")));
    const declaredValues = declared
      .filter(({ kind }) => kind !== "interface" && kind !== "type")
      .map(({ name }) => name);
    expect(values[index].filter((name) => name !== "__esModule").sort()).toEqual(declaredValues);
    const lines = declared.flatMap(({ name, kind, members }) => line(`  ${kind} ${name}`, members));
    return [`import ${names[index]}`, ...lines, ""];
  });
}

async function verbsOf(folder, command, words = []) {
  const help = await printed(folder, command, ...words, "--help");
  const usage = /^Usage: (.*)/.exec(help)[1].replace(/ \[options\]| \[command\]$/g, "");
  const flags = [...help.matchAll(/^ {2}(-\S+(?: \S+)*)/gm)]
    .map(([, flag]) => flag)
    .filter((flag) => flag !== "-h, --help");
  const lists = help
    .split("\n\n")
    .filter((section) => /^.*:\n {2}[a-z]/.test(section) && !/^(Arguments|Examples?):/.test(section));
  const verbs = lists.flatMap((list) => list.match(/(?<=^ {2})[a-z][\w-]*/gm)).filter((verb) => verb !== "help");
  const below = await Promise.all(verbs.sort().map((verb) => verbsOf(folder, command, [...words, verb])));
  return [line(usage, flags.sort()), ...below.flat()];
}

async function routesOf(url) {
  const { paths } = await (await fetch(`${url}/v1/openapi.json`)).json();
  const keysOf = (message) => {
    const schema = message?.content?.["application/json"]?.schema;
    return [
      ...new Set((schema?.oneOf ?? schema?.anyOf ?? [schema]).flatMap((one) => Object.keys(one?.properties ?? {}))),
    ];
  };
  return Object.keys(paths)
    .sort()
    .flatMap((path) =>
      Object.entries(paths[path])
        .flatMap(([method, { operationId, parameters = [], requestBody, responses }]) => [
          `${method.toUpperCase()} ${path} (${operationId})`,
          line("  takes", [...parameters.map(({ name }) => name), ...keysOf(requestBody)].sort()),
          line("  gives", keysOf(responses[200] ?? responses[201]).sort()),
        ])
        .filter((text) => !/^ +\w+$/.test(text)),
    );
}

/** `url` is the address of the project's Worker. */
export async function surfaceOf(folder, url) {
  const root = join(folder, "node_modules/stepwire");
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const [imports, verbs, routes] = await Promise.all([
    exportsOf(folder, root, manifest),
    verbsOf(folder, join(root, manifest.bin.stepwire)),
    routesOf(url),
  ]);
  return [HEADING, "", ...imports, ...verbs, "", ...routes, ""].join("\n");
}
