import { spawnSync } from "node:child_process";
import fs, { mkdirSync, readdirSync, readFileSync, rmdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { makeFolder, replaceFile } from "../../dist/host/write-file.js";
import { scratchFolder } from "../support/cli.js";

const isWindows = process.platform === "win32";

test("a folder is made with its missing parents, and a file in its place is an error", () => {
  const a = join(scratchFolder(), "a");
  const b = join(a, "b");
  expect(makeFolder(b, 0o700)).toEqual([b, a]);
  expect(makeFolder(b)).toEqual([]);
  if (!isWindows) expect(statSync(a).mode & 0o777).toBe(0o700);
  writeFileSync(join(b, "file"), "");
  expect(() => makeFolder(join(b, "file"))).toThrow(/EEXIST/);
});

test.skipIf(isWindows)("making a folder inside one that has been removed fails, and does not hang", () => {
  const [before, gone] = [process.cwd(), scratchFolder()];
  onTestFinished(() => process.chdir(before));
  process.chdir(gone);
  rmdirSync(gone);
  expect(() => makeFolder("a/b")).toThrow(/ENOENT/);
});

test("a file is replaced, and no draft is left even when that fails", () => {
  const folder = scratchFolder();
  for (const text of ["the first", "next"]) replaceFile(join(folder, "file"), text);
  expect(readFileSync(join(folder, "file"), "utf8")).toBe("next");
  mkdirSync(join(folder, "folder"));
  expect(() => replaceFile(join(folder, "folder"), "text")).toThrow();
  expect(readdirSync(folder).sort()).toEqual(["file", "folder"]);
});

test.skipIf(isWindows)("a replaced file has the mode that was asked for, and is synced before it is renamed", () => {
  const path = join(scratchFolder(), "file");
  writeFileSync(path, "old", { mode: 0o644 });
  const textsAtSync = [];
  const spy = vi.spyOn(fs, "fsyncSync").mockImplementation(() => textsAtSync.push(readFileSync(path, "utf8")));
  onTestFinished(() => spy.mockRestore());
  replaceFile(path, "new", 0o600);
  expect([textsAtSync, statSync(path).mode & 0o777]).toEqual([["old"], 0o600]);
});

test.skipIf(isWindows)("a file keeps its old text if the disk takes only a part of the new text", () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "file"), "old");
  const module = new URL("../../dist/host/write-file.js", import.meta.url);
  const script = `import("${module}").then(({ replaceFile }) => replaceFile("file", "x".repeat(100_000)))`;
  const args = ["-c", `ulimit -f 8; trap '' XFSZ; exec "$@"`, "sh", process.execPath, "-e", script];
  expect(spawnSync("sh", args, { cwd: folder, encoding: "utf8" }).stderr).toContain("EFBIG");
  expect([readdirSync(folder), readFileSync(join(folder, "file"), "utf8")]).toEqual([["file"], "old"]);
});
