// The grammar of protocol files as JSON Schema, with a note on every key.

import { protocolFile } from "../dist/language/index.js";
import { KEY_NOTES } from "./key-notes.js";

function noteFor(path) {
  const name = path.map((_, start) => path.slice(start).join(".")).find((tail) => Object.hasOwn(KEY_NOTES, tail));
  if (name === undefined) throw new Error(`scripts/key-notes.js says nothing of ${path.join(".")}.`);
  return KEY_NOTES[name];
}

function addNotes(part, path) {
  for (const [key, property] of Object.entries(part.properties ?? {})) {
    property.description ??= noteFor([...path, key]);
    addNotes(property, [...path, key]);
  }
  for (const inner of [part.items, part.additionalProperties, ...(part.anyOf ?? [])]) if (inner) addNotes(inner, path);
}

export function jsonSchema() {
  const definitions = {};
  const root = protocolFile.schema(definitions);
  addNotes(root, []);
  for (const [name, definition] of Object.entries(definitions)) addNotes(definition, [name]);
  return { $schema: "http://json-schema.org/draft-07/schema#", title: "stepwire protocol file", ...root, definitions };
}
