// Compiles assembly/ and gives the bindings the result: the module's bytes, and its ABI as TypeScript.

import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import asc from "assemblyscript/asc";
import InlineTransform from "./inline-transform.js";

const WASM_BYTES_MAX = 100_000;
const DIGIT_ZERO = "#".charCodeAt(0);
const DIGITS = 90;

/**
 * Writes bytes as printable text: one character for a byte below DIGITS, and two for any other. Base64 would be a third
 * larger after gzip, because it writes the same bytes differently at each offset.
 */
function asText(bytes) {
  const digitsOf = (byte) => (byte < DIGITS ? [byte] : [DIGITS - 1 + Math.floor(byte / DIGITS), byte % DIGITS]);
  return Buffer.from([...bytes].flatMap(digitsOf).map((digit) => DIGIT_ZERO + digit)).toString();
}

/** Hides the optimiser's remark that its last pass gained nothing, which is of no use to someone who installs. */
const stderr = { write: (text) => text.startsWith("Last converge") || process.stderr.write(text) };

const { error } = await asc.main([], { stdout: process.stdout, stderr, transforms: [InlineTransform] });
if (error) process.exit(1);

const wasm = readFileSync("dist/core.wasm");
if (wasm.length > WASM_BYTES_MAX) {
  throw new Error(`The core has grown to ${wasm.length} bytes, past ${WASM_BYTES_MAX}.`);
}

mkdirSync("bindings/generated", { recursive: true });
cpSync("assembly/abi", "bindings/generated", { recursive: true });
writeFileSync(
  "bindings/generated/core-text.ts",
  `export const DIGIT_ZERO = ${DIGIT_ZERO};
export const DIGITS = ${DIGITS};
export const CORE_TEXT: string = ${JSON.stringify(asText(wasm))};
`,
);
