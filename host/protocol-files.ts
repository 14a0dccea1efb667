// Protocol files on disk: the bundled ones by name, and any other by its path.

import { existsSync, readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { quote, StepwireError, suggest } from "../common/index.js";
import { FILE_BYTES_MAX, Protocol } from "../language/index.js";
import { readTextFile } from "./text-file.js";

const BUNDLED = new URL("../protocols/", import.meta.url);

/** Accepted in place of a protocol file, for a MetaWear board, whose protocol is built in. */
export const METAWEAR = "metawear";

export function bundledNames(): string[] {
  return readdirSync(BUNDLED).flatMap((file) => (file === "schema.json" ? [] : file.replace(/\.json$/, "")));
}

/** `otherNames` are what else the caller would have taken, for the error to offer. */
export function readProtocolText(nameOrPath: string, otherNames: readonly string[] = []): string {
  const names = bundledNames();
  const path = names.includes(nameOrPath) ? fileURLToPath(new URL(`${nameOrPath}.json`, BUNDLED)) : nameOrPath;
  if (/[./\\]/.test(path) || existsSync(path)) return readTextFile(path, FILE_BYTES_MAX);
  const advice = existsSync(`${path}.json`)
    ? `Did you mean ${quote(`${path}.json`)}?`
    : suggest(path, [...otherNames, ...names]);
  throw new StepwireError("FILE_NOT_FOUND", `${quote(nameOrPath)} is neither a file nor a bundled protocol. ${advice}`);
}

export function loadProtocol(nameOrPath: string, otherNames?: readonly string[]): Protocol {
  return Protocol.parse(readProtocolText(nameOrPath, otherNames));
}
