// What a device's `protocol` may be: a reader in code, or a protocol file that has steps. Either can be given by name.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { quote, StepwireError, suggest } from "../../common/index.js";
import { type Reader, readers } from "../../devices/wearables/index.js";
import { mappingOf } from "../../devices/wearables/internal.js";
import type { Protocol } from "../../language/index.js";
import { bundledNames, loadProtocol } from "../protocol-files.js";

/** The built-in readers, and the bundled files that have steps. */
export function stepSourceNames(): string[] {
  const files = bundledNames().filter((name) => !Object.hasOwn(readers, name) && mappingOf(loadProtocol(name)));
  return [...files, ...Object.keys(readers)].sort();
}

export function isReader(value: unknown): value is Reader {
  const { name, read } = (value ?? {}) as Partial<Reader>;
  return typeof name === "string" && typeof read === "function";
}

export function isModulePath(path: string): boolean {
  return /\.[cm]?[jt]s$/i.test(path);
}

/** A built-in name, or the path of a protocol file. A relative path starts from `folder`, if one is given. */
export function protocolNamed(nameOrPath: string, folder?: string): Protocol | Reader {
  if (Object.hasOwn(readers, nameOrPath)) return readers[nameOrPath] as Reader;
  if (bundledNames().includes(nameOrPath)) return loadProtocol(nameOrPath);
  const path = folder === undefined ? nameOrPath : resolve(folder, nameOrPath);
  if (/[./\\]/.test(nameOrPath) || existsSync(path)) return loadProtocol(path);
  const advice = existsSync(`${path}.json`)
    ? `Did you mean ${quote(`${nameOrPath}.json`)}?`
    : suggest(nameOrPath, stepSourceNames());
  throw new StepwireError(
    "FILE_NOT_FOUND",
    `${quote(nameOrPath)} is neither a file nor a known step source. ${advice}`,
  );
}

/** `what` names the module's content in the error, such as "hooks". */
export function importModule(path: string, what: string): Promise<Record<string, unknown>> {
  return import(pathToFileURL(path).href).catch((cause: Error) => {
    throw new StepwireError("INVALID_SETTINGS", `The ${what} in ${path} cannot be loaded: ${cause.message}`, { cause });
  });
}

/** Like `protocolNamed`, but also takes the path of a module whose default export is a reader. */
export async function loadProtocolOrReader(nameOrPath: string, folder?: string): Promise<Protocol | Reader> {
  if (!isModulePath(nameOrPath)) return protocolNamed(nameOrPath, folder);
  const path = resolve(folder ?? "", nameOrPath);
  const { default: reader } = await importModule(path, "reader");
  if (isReader(reader)) return reader;
  throw new StepwireError(
    "INVALID_SETTINGS",
    `The default export of ${path} must be a reader, with "name" and "read".`,
  );
}
