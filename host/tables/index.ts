// Reads tables as people and programs save them. Imports and recordings both use it, and it knows about neither.

export * from "./dates.js";
export * from "./find-tables.js";
export * from "./numbers.js";
export * from "./rows.js";
export * from "./text.js";
export * from "./unknown-characters.js";
