// Reads tables as people and programs save them. Imports and recordings use this folder, which depends on neither.

export type { DateOrder, Timestamp } from "./dates.js";
export {
  DATE_ORDERS,
  DAY_MS,
  instantOf,
  isBareNumber,
  parseInAnyOrder,
  parseSampleTime,
  parseTimestamp,
} from "./dates.js";
export { DELIMITERS, findTables, type RowRules, type Table } from "./find-tables.js";
export type { DecimalMark } from "./numbers.js";
export { DecimalSurvey, isNoValue, isNumber, numberParser, otherMark, parseNumber } from "./numbers.js";
export { isBlank, isComment, isFilled, type Row, rowBatches } from "./rows.js";
export { type Bytes, CHUNK_SIZE, gunzip, textChunks, textOf } from "./text.js";
export { hasUnknownCharacters, isSameName, plainLetters, SAVE_AS_UTF8, wordRestorer } from "./unknown-characters.js";
