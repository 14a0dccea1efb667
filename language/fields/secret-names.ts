// Fields that are secret because of their name. A HexProtocols file has no other way to mark a secret.

import type { FieldEntry } from "../grammar/field.js";
import { takesKey } from "./kinds.js";

const SECRET_WORDS = /password|passwd|passphrase|psk|secret|token/gi;
/** A word ends next to anything that is not a letter, or at a change of case: wifi|Psk, PSK|Value. */
const WORD_EDGE = /(?<!\p{L})|(?!\p{L})|(?<=\p{Ll})(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/uy;

function isWordEdge(name: string, index: number): boolean {
  WORD_EDGE.lastIndex = index;
  return WORD_EDGE.test(name);
}

function saysSecret(name: string): boolean {
  if (name.search(SECRET_WORDS) < 0) return false;
  return [...name.matchAll(SECRET_WORDS)].some(
    ({ 0: word, index }) => isWordEdge(name, index) && isWordEdge(name, index + word.length),
  );
}

/** Marks the entry as secret if its name has a secret word, unless the file sets "secret" itself. */
export function withImpliedSecret(entry: FieldEntry, name = entry.name): FieldEntry {
  const implied = entry.secret === undefined && name !== undefined && saysSecret(name) && takesKey(entry, "secret");
  return implied ? { ...entry, secret: true } : entry;
}
