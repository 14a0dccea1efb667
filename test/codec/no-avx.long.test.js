// V8 makes other machine code for a processor with no AVX, such as many Atoms and Celerons.

import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";

const LIBRARY = new URL("../../dist/devices/index.js", import.meta.url).href;
const RING = new URL("../../protocols/colmi-r02.json", import.meta.url).href;

test.runIf(process.arch === "x64")("a request has the right bytes on a processor with no AVX", () => {
  const script = `
    import { readFileSync } from "node:fs";
    import { Protocol } from "${LIBRARY}";
    const ring = Protocol.parse(readFileSync(new URL("${RING}"), "utf8"));
    process.stdout.write(ring.encode("STEPS", { daysAgo: 3 }));`;
  const bytes = execFileSync(process.execPath, ["--no-enable-avx", "--input-type=module", "-e", script]);
  expect(bytes.toString("hex")).toBe("43030f005f01000000000000000000b5");
});
