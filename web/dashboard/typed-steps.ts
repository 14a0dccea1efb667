// Reads a number of steps as people type it: 2500, 2,500, 2.500, 2 500 or ٢٬٥٠٠.

import { parseNumber } from "../../common/spelling/index.js";
import { formatNumber } from "./format.js";

const DIGIT = /\p{Nd}/u;
/** Without this, a slip such as 25,00 would be read as 25. */
const WHOLE = /^\d+([.,\s'’]\d{3})*$/;

/** Unicode keeps each script's digits in order, from 0 to 9. */
function latinDigit(digit: string): string {
  const code = digit.codePointAt(0) as number;
  let value = 0;
  while (DIGIT.test(String.fromCodePoint(code - value - 1))) value++;
  return String(value % 10);
}

export function parseSteps(typed: string): number {
  const text = typed.replace(/\p{Nd}/gu, latinDigit).replace(/[٬،]/g, ",");
  // Steps are whole, so a mark can only group thousands. It is the decimal mark of one reading, which is then the smaller.
  const steps = Math.max(...[parseNumber(text, "."), parseNumber(text, ",")].filter(Number.isSafeInteger));
  if (WHOLE.test(text.trim()) && steps >= 0) return steps;
  throw new Error(`Type a whole number of steps, such as ${formatNumber(2500)}.`);
}
