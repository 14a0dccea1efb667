// Compiles assembly/ and gives the bindings the result: the module's bytes, and its ABI as TypeScript.

import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import asc from "assemblyscript/asc";
import InlineTransform from "./inline-transform.js";

const WASM_BYTES_MAX = 100_000;

/** The optimiser remarks on a last pass that gained nothing, which is no news to whoever is installing. */
const stderr = { write: (text) => text.startsWith("Last converge") || process.stderr.write(text) };

const { error } = await asc.main([], { stdout: process.stdout, stderr, transforms: [InlineTransform] });
if (error) process.exit(1);

const wasm = readFileSync("dist/core.wasm");
if (wasm.length > WASM_BYTES_MAX) {
  throw new Error(`The core has grown to ${wasm.length} bytes, past ${WASM_BYTES_MAX}.`);
}

mkdirSync("bindings/generated", { recursive: true });
cpSync("assembly/abi", "bindings/generated", { recursive: true });
writeFileSync("bindings/generated/core-bytes.ts", `export const CORE_BASE64: string = "${wasm.toString("base64")}";\n`);
