// What Cloudflare's deploy button does with the repository, up to the upload: clone, install, build and deploy.

import { readFileSync, rmSync } from "node:fs";
import { parseEnv } from "node:util";
import { expect, test } from "vitest";
import { CHECKOUT, Project } from "./project.js";

test("a clean clone asks for its two secrets, builds, and has all that a deployment needs", async () => {
  const project = new Project();
  const read = (file) => readFileSync(project.path(file), "utf8");
  rmSync(project.path("package.json"));
  await project.run("git", ["clone", "--quiet", CHECKOUT, "."]);

  // The button would deploy an example value as the secret.
  expect(parseEnv(read(".dev.vars.example"))).toEqual({ ADMIN_TOKEN: "", SECRET_KEY: "" });
  const described = { description: expect.stringContaining("24") };
  expect(JSON.parse(read("package.json")).cloudflare.bindings).toEqual({
    ADMIN_TOKEN: described,
    SECRET_KEY: described,
  });

  await project.install([], "clean-install");
  await project.run("npm", ["run", "build"]);
  const printed = await project.run("npx", ["--no", "--", "wrangler", "deploy", "--dry-run", "--outdir", "upload"]);
  expect(printed).toMatch(/AccountObject[\s\S]*DirectoryObject/);
  expect(read("upload/index.js")).toContain("/v1/feeds/plain");
  expect(read("dist/public/index.html")).toContain("/dashboard.js");
  expect(read("dist/public/_headers")).toContain("Content-Security-Policy");
  // The free plan takes a Worker of 3 MB after gzip.
  expect(Number(/gzip: ([\d.]+) KiB/.exec(printed)?.[1])).toBeLessThan(2900);
});
