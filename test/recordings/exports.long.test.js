// Files in the shapes of real exports, from ../shared/failing, through the command. Those for `import` are tested with
// the imports.

import { describe, expect, test } from "vitest";
import { run } from "../support/cli.js";
import { sharedJson, sharedPath, withoutShared } from "../support/shared.js";

const cases = (sharedJson("failing/expected.json") ?? []).filter(({ verb }) => verb !== "import");

describe.skipIf(withoutShared)("files as people export them", () => {
  test.each(cases)("$verb $file", async ({ file, verb, args, expect: { steps, refused } }) => {
    const path = sharedPath(`failing/${file}`);
    const { code, stderr, json } = await run([verb, path, ...args, "--json"]);
    expect(code, stderr).toBe(refused ? 1 : 0);
    if (refused) return expect(stderr.replaceAll(path, "")).toContain(refused);
    expect(json().at(-1).steps).toBeGreaterThanOrEqual(steps[0]);
    expect(json().at(-1).steps).toBeLessThanOrEqual(steps[1]);
  });
});
