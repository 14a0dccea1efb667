// Vectors, captures and recordings belong to other people, and are kept beside the checkout in ../shared.

import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export function sharedPath(path) {
  return fileURLToPath(new URL(`../../../shared/${path}`, import.meta.url));
}

/** For `describe.skipIf` and `test.skipIf`. */
export const withoutShared = !existsSync(sharedPath(""));

/** Undefined without ../shared. */
export function sharedJson(path) {
  return withoutShared ? undefined : JSON.parse(readFileSync(sharedPath(path), "utf8"));
}
