// Reads JSON as people write it by hand: comments and trailing commas are allowed.

import { findNodeAtLocation, parseTree, printParseErrorCode, stripComments, visit } from "jsonc-parser";
import { quote } from "./wording.js";

export const JSON_DEPTH_MAX = 64;

const OPTIONS = { allowTrailingComma: true };

const SYNTAX_HINTS: Readonly<Record<string, string>> = {
  InvalidSymbol: 'Text, keys and hex numbers go in straight double quotes: "0x1f".',
  CommaExpected: "Put a comma after the entry before this one.",
  UnexpectedEndOfString: "Close the quotes on the same line.",
  InvalidEscapeCharacter: 'Write a byte in text as "\\u001f".',
};

/** `offset` counts characters from the start of the text. */
type OnProblem<Result> = (offset: number, message: string, suggestion?: string) => Result;

/**
 * `fail` is called at the first syntax error, and must throw. If a key is given twice, the last value is kept.
 *
 * Objects have no prototype, so `__proto__` is a key like any other. An integer that is too large for a number is
 * returned as text, so that no digit is lost.
 */
export function parseJson(text: string, fail: OnProblem<never>, onDuplicateKey?: OnProblem<void>): unknown {
  if (text.trim() === "") fail(0, "The file is empty.", "It must hold a JSON object.");
  if (/^\s*```/.test(text)) fail(0, "The file begins with a Markdown fence.", "Remove the lines of backticks.");
  const result: unknown[] = [];
  const open: (unknown[] | Record<string, unknown>)[] = [result];
  let key = "";
  const add = (value: unknown): void => {
    const parent = open.at(-1) ?? result;
    if (Array.isArray(parent)) parent.push(value);
    else parent[key] = value;
  };
  const begin = (container: unknown[] | Record<string, unknown>, offset: number): void => {
    if (open.length > JSON_DEPTH_MAX) fail(offset, `The file nests deeper than the limit of ${JSON_DEPTH_MAX} levels.`);
    add(container);
    open.push(container);
  };
  visit(
    text,
    {
      onObjectBegin: (offset) => begin(Object.create(null), offset),
      onArrayBegin: (offset) => begin([], offset),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onObjectProperty: (name, offset) => {
        key = name;
        if (!(name in (open.at(-1) ?? result))) return;
        onDuplicateKey?.(offset, `The key ${quote(name)} is given twice.`, "Remove one.");
      },
      onLiteralValue: (value: unknown, offset, length) => {
        const written = text.slice(offset, offset + length);
        add(typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(written) ? written : value);
      },
      onError: (code, offset) => {
        const name = printParseErrorCode(code);
        fail(offset, `This is not JSON: ${name.replace(/(?<!^)[A-Z]/g, " $&").toLowerCase()}.`, SYNTAX_HINTS[name]);
      },
    },
    OPTIONS,
  );
  return result[0];
}

/** Returns a function that finds the offset of a path's last key or, if that is missing, of its nearest parent. */
export function jsonPathFinder(text: string): (path: readonly (string | number)[]) => number {
  const tree = parseTree(text, [], OPTIONS);
  return (path) => {
    for (let length = path.length; tree !== undefined && length >= 0; length--) {
      const node = findNodeAtLocation(tree, path.slice(0, length));
      if (node !== undefined) return node.parent?.type === "property" ? node.parent.offset : node.offset;
    }
    return 0;
  };
}

/**
 * Whether decoding lost a character that matters. A decoder writes U+FFFD for each invalid byte, which does no harm in
 * a comment or a description. UTF-16 without a byte-order mark comes out with NULs.
 */
export function hasUnreadableValue(json: string): boolean {
  return /[\0\ufffd]/.test(stripComments(json).replace(/"description"\s*:\s*"(?:[^"\\]|\\.)*"/g, ""));
}

/** Both count from 1. */
export function lineAndColumn(text: string, offset: number): { line: number; column: number } {
  const lines = text.slice(0, offset).split(/\r\n|\r|\n/);
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}
