// A new project outside the checkout, where nothing of the checkout can be found by accident.

import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, inject } from "vitest";
import { QUIET_WRANGLER } from "../../scripts/run-bin.js";

export const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
export const TARBALLS = inject("tarballs");

/**
 * A user's environment: it has no variables of the npm that runs these checks, except those for reaching the registry.
 */
const USERS_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(?!config_(registry|cafile|.*proxy)$)|STEPWIRE_|NODE_ENV$|CC$|CXX$|VITEST)/.test(name),
  ),
);

export class Project {
  folder = mkdtempSync(join(inject("outside"), "project-"));

  constructor() {
    this.write("package.json", '{ "private": true, "type": "module" }');
  }

  path(...parts) {
    return join(this.folder, ...parts);
  }

  write(file, text) {
    mkdirSync(this.path(file, ".."), { recursive: true });
    writeFileSync(this.path(file), text);
  }

  /** Copies the example programs here, importing from the package that is named. */
  addConsumers(name, files) {
    cpSync(join(CHECKOUT, "test/packages/consumers"), this.folder, { recursive: true });
    for (const file of files) this.write(file, readFileSync(this.path(file), "utf8").replaceAll("PACKAGE", name));
  }

  /** Resolves to `{ code, stdout, stderr }`. */
  try(program, args, env = {}) {
    const options = {
      cwd: this.folder,
      env: { ...USERS_ENV, ...QUIET_WRANGLER, WRANGLER_LOG: "log", ...env },
      maxBuffer: 2 ** 26,
    };
    return new Promise((resolve) => {
      execFile(program, args, options, (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr }));
    });
  }

  /** Resolves to the program's output, if the program succeeds. */
  async run(program, args, env) {
    const { code, stdout, stderr } = await this.try(program, args, env);
    expect(code, `${program} ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  }

  /** One of the checkout's development tools. */
  tool(name, ...args) {
    return this.run(join(CHECKOUT, "node_modules/.bin", name), args);
  }

  /** Every compiler fails. */
  install(args, verb = "install") {
    const PATH = join(CHECKOUT, ".ci/no-compiler") + delimiter + process.env.PATH;
    const settings = { NODE_EXTRA_CA_CERTS: inject("certificates"), NODE_OPTIONS: "", PATH };
    return this.run("npm", [verb, "--no-audit", "--no-fund", "--prefer-offline", ...args], settings);
  }

  stepwire(args, env) {
    return this.try(this.path("node_modules/.bin/stepwire"), [...args, "--data", this.path("data")], env);
  }
}

export const lastJson = (stdout) => JSON.parse(stdout.trim().split("\n").at(-1));

export async function expectDemoToAgree(project) {
  const { code, stdout, stderr } = await project.stepwire(["demo", "--once", "--json"]);
  expect(code, stderr).toBe(0);
  const { device, ledger, googleFit } = lastJson(stdout);
  expect(device).toBeGreaterThan(0);
  expect([ledger, googleFit]).toEqual([device, device]);
}
