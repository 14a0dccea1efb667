// The checks word their own findings without private facts. This is for the messages that they pass on from others.

import { homedir, hostname, userInfo } from "node:os";

/** Names that tell nothing about a person, and that the cures use as words. */
const COMMON_NAMES = ["root", "stepwire", "bluetooth", "node", "user", "agent", "worker", "linux", "debian"];
/** No Worker makes a shorter token. A placeholder such as "x" would be found inside ordinary words. */
const SECRET_LENGTH_MIN = 8;
const ADDRESS = /(?<![0-9a-f])(?:[0-9a-f]{2}[:_-]){5}[0-9a-f]{2}(?![0-9a-f])/gi;
const URL_TEXT = /\b[a-z]+:\/\/[^\s"')]+/gi;
/** An absolute path, unless it is in a folder that is the same on every machine. */
const PATH = /(?<![\w@.~>/-])(?:\/(?!(?:etc|sys|dev|org|run\/dbus|var\/run\/dbus)\b)|[A-Z]:\\)[^\s"'),]*[^\s"'),.]/g;

/** Removes secrets, folders, URLs, Bluetooth addresses, and the names of the user and the machine. */
export function redact(text: string, secrets: readonly string[], folder: string): string {
  let safe = text;
  // These come first, because a path with spaces would be only partly found by its form.
  for (const secret of secrets.filter(({ length }) => length >= SECRET_LENGTH_MIN))
    safe = safe.replaceAll(secret, "<secret>");
  for (const path of [folder, homedir()].filter(({ length }) => length > 1)) safe = safe.replaceAll(path, "/folder");
  safe = safe.replace(URL_TEXT, "<url>").replace(PATH, "<path>").replace(ADDRESS, "<address>");
  const names = [hostname(), userName()].filter((name) => name.length > 1 && !COMMON_NAMES.includes(name));
  return safe.replace(/[\p{L}\p{N}_][\p{L}\p{N}_.-]*(?<![.-])/gu, (word) => (names.includes(word) ? "<name>" : word));
}

/** A container may run a user that has no name. */
function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return "";
  }
}
