// Checks of the manual as a whole.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ENDPOINTS } from "../../dist/sync/internal.js";
import { PAGES, ROOT } from "../support/docs.js";

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const prose = (page) => read(page).replace(/^ *```.*\n[\s\S]*?^ *```$/gm, "");
const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);
const anchorsOf = (page) =>
  matches(prose(page), /^#+ (.*)/gm).map((title) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test("every link leads to a file and a heading that exist", () => {
  const broken = PAGES.flatMap((page) =>
    matches(prose(page), /\]\((?!https?:)([^)]+)\)/g).flatMap((link) => {
      const [path, anchor] = link.split("#");
      const target = path === "" ? page : join(dirname(page), path);
      return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test("every source file or folder that a page names exists", () => {
  const folders = readdirSync(ROOT).filter((name) => !["dist", "node_modules"].includes(name));
  const paths = PAGES.flatMap((page) => matches(prose(page), /`([\w.-]+\/[\w./-]+)`/g));
  const ours = paths.filter((path) => folders.includes(path.split("/")[0]));
  expect(ours).toContain("devices/wearables/");
  const exists = (path) => [path, `dist/${path}`].some((each) => existsSync(join(ROOT, each)));
  expect(ours.filter((path) => !path.includes("NAME") && !exists(path))).toEqual([]);
});

test("the README's table has every page", () => {
  const listed = matches(read("README.md").split("## Manual")[1], /\((docs\/[\w-]+\.md)\)/g);
  expect(["README.md", ...listed].sort()).toEqual(PAGES.toSorted());
});

test("docs/api.md lists every route with its operation", () => {
  const listed = [...read("docs/api.md").matchAll(/^\| `([A-Z]+ \S+)` +\| `(\w+)`/gm)].map(([, route, name]) => [
    name,
    route,
  ]);
  expect(listed).toEqual(Object.entries(ENDPOINTS).map(([name, { route }]) => [name, route]));
});

test("docs/errors.md lists every code that is thrown, and no other", () => {
  const source = [...JSON.parse(read("tsconfig.json")).include, "worker"]
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((file) => join(folder, file)))
    .filter((file) => /\.tsx?$/.test(file))
    .map(read)
    .join("\n");
  const listed = matches(read("docs/errors.md"), /`([A-Z][A-Z_]{4,})`/g);
  const thrown = matches(source, /new (?:StepwireError|SyncError|Problem)\(\s*(?:\d+,\s*)?"([A-Z_]+)"/g);
  expect([...new Set(thrown)].filter((code) => !listed.includes(code))).toEqual([]);
  expect(listed.filter((code) => !source.includes(code))).toEqual([]);
});

// These need an account, a radio or root, and so cannot be run.
test("the commands in shell blocks have verbs and flags that exist", () => {
  const surface = read("docs/surface.txt");
  const usages = [...surface.matchAll(/^stepwire((?: [a-z][\w-]*)+)(.*)/gm)].reverse();
  const commands = PAGES.flatMap((page) => matches(read(page), /```sh\n([\s\S]*?)```/g)).flatMap((block) =>
    matches(block, /^ *(?:sudo (?:-u \w+ )?)?stepwire( [^#\n]*)/gm),
  );
  const isKnown = (command) => {
    const [, , flags] = usages.find(([, verb]) => `${command} `.startsWith(`${verb} `)) ?? [];
    return flags !== undefined && matches(command, / (--[\w-]+)/g).every((flag) => flags.split(/[\s,]/).includes(flag));
  };
  expect(commands.length).toBeGreaterThan(5);
  expect(commands.filter((command) => !isKnown(command))).toEqual([]);
});
