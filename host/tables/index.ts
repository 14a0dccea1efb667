// Reads tables as people and programs save them. Imports and recordings use this folder, which depends on neither.

export * from "../../common/spelling/index.js";
export { DELIMITERS, findTables, type RowRules, type Table } from "./find-tables.js";
export { isBlank, isComment, isFilled, type Row, rowBatches } from "./rows.js";
export { type Bytes, CHUNK_SIZE, gunzip, textChunks, textOf } from "./text.js";
