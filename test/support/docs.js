// Runs the examples of a page of the manual as a reader would: in order, in one new folder where stepwire is installed.
//
//   ```js                     runs as a module, and must exit 0
//   ```text output            what the js block before it must print
//   ```console                each "$ " line runs in a shell, and must print the lines under it (stdout and stderr)
//   ```json file=lamp.json    is saved under that name, and not run; any language will do
//   ```js browser             is for a test in Chromium, and is left alone here, as is every other block
//
// In expected output "…" stands for any text in a line, or on a line of its own for any number of lines.
// A command must exit 0, unless its block is marked "fails": then the last one must not.

import { spawn } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "vitest";
import { MAIN, scratchFolder } from "./cli.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs")).flatMap((file) => (file.endsWith(".md") ? `docs/${file}` : [])),
];
/** Node 20 warns about JSON imports, and colour codes would break the comparison of output. */
const QUIET = { NODE_NO_WARNINGS: "1", FORCE_COLOR: "0" };

/** Every fenced block of a page such as "docs/codec.md", as `{ language, marks, file, text, place }`. */
export function fencedBlocks(page) {
  const markdown = readFileSync(join(ROOT, page), "utf8").replaceAll("\r\n", "\n");
  return [...markdown.matchAll(/^```(\S*)(.*)\n([\s\S]*?)^```$/gm)].map(({ 1: language, 2: rest, 3: text, index }) => ({
    language,
    marks: rest.trim().split(/\s+/),
    file: /\bfile=(\S+)/.exec(rest)?.[1],
    text,
    place: `${page}:${markdown.slice(0, index).split("\n").length}`,
  }));
}

/** A folder, removed when the test ends, in which `import "stepwire"` works and node_modules/.bin has the command. */
export function projectFolder() {
  const folder = scratchFolder();
  mkdirSync(join(folder, "node_modules/.bin"), { recursive: true });
  symlinkSync(ROOT, join(folder, "node_modules/stepwire"), "dir");
  symlinkSync(join(ROOT, "node_modules/rxjs"), join(folder, "node_modules/rxjs"), "dir");
  symlinkSync(MAIN, join(folder, "node_modules/.bin/stepwire"));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  return folder;
}

function shell(command, folder, env) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("STEPWIRE_"));
  const bins = [join(folder, "node_modules/.bin"), dirname(process.execPath), join(ROOT, "node_modules/.bin")];
  const child = spawn("sh", ["-c", `exec 2>&1\n${command}`], {
    cwd: folder,
    env: { ...Object.fromEntries(inherited), PATH: [...bins, process.env.PATH].join(delimiter), ...QUIET, ...env },
    stdio: ["ignore", "pipe", "inherit"],
  });
  let output = "";
  child.stdout.setEncoding("utf8").on("data", (text) => {
    output += text;
  });
  return new Promise((resolve) => child.on("close", (code) => resolve({ code, output })));
}

function expectOutput(output, expected, place) {
  const tidy = (text) => `${text.replace(/ +$/gm, "").trimEnd()}\n`;
  const pattern = tidy(expected)
    .replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")
    .replace(/^ *…\n/gm, "(?:.*\n)*")
    .replaceAll("…", ".*");
  // Comparing the texts shows where they differ, which a failed pattern would not.
  if (!new RegExp(`^${pattern}$`).test(tidy(output))) expect(tidy(output), place).toBe(tidy(expected));
}

async function runConsole({ text, marks, place }, folder, env) {
  const steps = text.split(/^\$ /m).slice(1);
  expect(steps, `${place} has no command`).not.toEqual([]);
  for (const [index, step] of steps.entries()) {
    const [, command, expected] = /^((?:.*\\\n)*.*)\n([\s\S]*)$/.exec(step);
    const { code, output } = await shell(command, folder, env);
    expectOutput(output, expected, `${place}: ${command}`);
    const mustFail = marks.includes("fails") && index === steps.length - 1;
    expect(code !== 0, `${place}: ${command} exited ${code}`).toBe(mustFail);
  }
}

async function runModule({ text, place }, next, folder, env) {
  writeFileSync(join(folder, "example.js"), text);
  const { code, output } = await shell("node example.js", folder, env);
  expect(code, `${place}\n${output}`).toBe(0);
  if (next?.marks.includes("output")) expectOutput(output, next.text, next.place);
}

const isRun = ({ language, file, marks }) =>
  language === "console" || (language === "js" && !file && !marks.includes("browser"));

export const hasExamples = (page) => fencedBlocks(page).some(isRun);

/** Call it inside a test. */
export async function runExamples(page, env) {
  const folder = projectFolder();
  const blocks = fencedBlocks(page);
  for (const [index, block] of blocks.entries()) {
    if (block.file !== undefined) {
      mkdirSync(dirname(join(folder, block.file)), { recursive: true });
      writeFileSync(join(folder, block.file), block.text);
    } else if (block.language === "console") {
      await runConsole(block, folder, env);
    } else if (isRun(block)) {
      await runModule(block, blocks[index + 1], folder, env);
    }
  }
}
