#!/usr/bin/env node

// Runs the bundled command with V8's compiled code for it, which is kept in the user's cache folder. Compiling would
// take longer than all the rest of a quick verb, and Node has a cache of its own only from version 22.

import fs = require("node:fs");
import path = require("node:path");
import vm = require("node:vm");

const NEEDS_ONLY_CODEC = /^(-.*|check|types|encode|decode)$/.test(process.argv[2] ?? "--help");
const BUNDLE = path.join(__dirname, NEEDS_ONLY_CODEC ? "codec-verbs.cjs" : "all-verbs.cjs");
/** Another copy of stepwire, or of Node, may still want its own. */
const KEPT_MS = 24 * 3_600_000;

type Bundle = (load: NodeJS.Require, folder: string, importLate: (file: string) => Promise<unknown>) => void;

/** V8 itself compares only the source's length, so the name has the hash with which the bundle opens. */
function cachePathOf(source: string): string | undefined {
  const { XDG_CACHE_HOME, LOCALAPPDATA, HOME } = process.env;
  const folder = XDG_CACHE_HOME || LOCALAPPDATA || (HOME && path.join(HOME, ".cache"));
  const hash = source.slice("//".length, source.indexOf("\n"));
  return folder && path.join(folder, "stepwire-code", `${hash}-${process.version}-${process.arch}`);
}

function readCache(file: string): Buffer | undefined {
  try {
    // Under sudo the folder may be another user's, whose code must not run here.
    return fs.statSync(file).uid === (process.getuid?.() ?? 0) ? fs.readFileSync(file) : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(file: string, source: string): void {
  const v8: typeof import("node:v8") = require("node:v8");
  const folder = path.dirname(file);
  try {
    // Not recursively, which never returns on some file systems.
    for (const each of [path.dirname(folder), folder]) if (!fs.existsSync(each)) fs.mkdirSync(each, 0o700);
    fs.accessSync(folder, fs.constants.W_OK);
    // Or else only the functions that have run so far would be in it.
    v8.setFlagsFromString("--no-lazy");
    const whole = new vm.Script(source, { filename: "eager" });
    v8.setFlagsFromString("--lazy");
    for (const other of fs.readdirSync(folder).map((name) => path.join(folder, name))) {
      if (fs.statSync(other).mtimeMs < Date.now() - KEPT_MS) fs.rmSync(other);
    }
    fs.writeFileSync(`${file}.${process.pid}`, whole.createCachedData(), { flush: true });
    fs.renameSync(`${file}.${process.pid}`, file);
  } catch {
    // A read-only home only makes the start slower.
  }
}

const source = fs.readFileSync(BUNDLE, "utf8");
const cachePath = cachePathOf(source);
const cachedData = cachePath && readCache(cachePath);
const script = new vm.Script(source, { filename: BUNDLE, ...(cachedData && { cachedData }) });
if (cachePath && script.cachedDataRejected !== false) writeCache(cachePath, source);
(script.runInThisContext() as Bundle)(require, __dirname, (file) => import(file));
