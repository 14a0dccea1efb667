// Dates, numbers and names as people and programs spell them. Tables and phones' feeds are both read with these.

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
export type { DecimalMark } from "./numbers.js";
export { DecimalSurvey, isNoValue, isNumber, numberParser, otherMark, parseNumber } from "./numbers.js";
export { hasUnknownCharacters, isSameName, plainLetters, SAVE_AS_UTF8, wordRestorer } from "./unknown-characters.js";
