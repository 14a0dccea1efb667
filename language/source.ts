// A protocol file's text: JSON as people save it, and the way back from a path to a line and column.

import { findNodeAtLocation, type Node, parseTree, printParseErrorCode, visit } from "jsonc-parser";
import type { Problem } from "../common/index.js";
import { counted, quote } from "../common/index.js";
import { FILE_LENGTH_MAX, JSON_DEPTH_MAX } from "./limits.js";
import { type Finding, type Findings, GaveUp, type Path } from "./problems.js";

const OPTIONS = { allowTrailingComma: true };

const SYNTAX_HINTS: Readonly<Record<string, string>> = {
  InvalidSymbol: 'Text, keys and hex numbers go in straight double quotes: "0x1f".',
  CommaExpected: "Put a comma after the entry before this one.",
  UnexpectedEndOfString: "Close the quotes on the same line.",
  InvalidEscapeCharacter: 'Write a byte in text as "\\u001f".',
};

/** Objects come back without a prototype, so `__proto__` is a key like any other. */
export function readJson(text: string, findings: Findings): unknown {
  const stop = (textOffset: number, message: string, suggestion?: string): never => {
    findings.add({ path: [], message, suggestion, tolerated: false, textOffset });
    throw new GaveUp();
  };
  if (text.length > FILE_LENGTH_MAX) {
    stop(0, `The file is longer than the limit of ${counted(FILE_LENGTH_MAX, "character")}.`);
  }
  if (text.trim() === "") stop(0, "The file is empty.", 'Begin with { "commands": [] }.');
  if (/^\s*```/.test(text)) stop(0, "The file begins with a Markdown fence.", "Remove the lines of backticks.");
  const result: unknown[] = [];
  const open: (unknown[] | Record<string, unknown>)[] = [result];
  let key = "";
  const add = (value: unknown): void => {
    const parent = open.at(-1) ?? result;
    if (Array.isArray(parent)) parent.push(value);
    else parent[key] = value;
  };
  const begin = (container: unknown[] | Record<string, unknown>, offset: number): void => {
    if (open.length > JSON_DEPTH_MAX) stop(offset, `The file nests deeper than the limit of ${JSON_DEPTH_MAX} levels.`);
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
      onObjectProperty: (name, textOffset) => {
        key = name;
        if (!(name in (open.at(-1) ?? result))) return;
        const message = `The key ${quote(name)} is given twice.`;
        findings.add({ path: [], message, suggestion: "Remove one.", tolerated: true, textOffset });
      },
      onLiteralValue: (value: unknown, offset, length) => {
        const written = text.slice(offset, offset + length);
        add(typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(written) ? written : value);
      },
      onError: (code, offset) => {
        const name = printParseErrorCode(code);
        stop(offset, `This is not JSON: ${name.replace(/(?<!^)[A-Z]/g, " $&").toLowerCase()}.`, SYNTAX_HINTS[name]);
      },
    },
    OPTIONS,
  );
  return result[0];
}

function pathText(path: Path): string {
  return path.map((key, index) => (typeof key === "number" ? `[${key}]` : index === 0 ? key : `.${key}`)).join("");
}

/** The key that the path ends in, or the nearest thing around it that is in the file. */
function offsetOf(tree: Node | undefined, path: Path): number {
  for (let length = path.length; tree !== undefined && length >= 0; length--) {
    const node = findNodeAtLocation(tree, path.slice(0, length));
    if (node !== undefined) return node.parent?.type === "property" ? node.parent.offset : node.offset;
  }
  return 0;
}

export function locateProblems(findings: readonly Finding[], text: string | undefined, strict: boolean): Problem[] {
  const needsTree = text !== undefined && findings.some((finding) => finding.textOffset === undefined);
  const tree = needsTree ? parseTree(text, [], OPTIONS) : undefined;
  const problems = findings.map(({ path, message, suggestion, tolerated, textOffset }): Problem => {
    const severity = tolerated && !strict ? "warning" : "error";
    if (text === undefined) return { severity, message, suggestion, path: pathText(path) };
    const lines = text.slice(0, textOffset ?? offsetOf(tree, path)).split(/\r\n|\r|\n/);
    const column = (lines.at(-1)?.length ?? 0) + 1;
    return { severity, message, suggestion, path: pathText(path), line: lines.length, column };
  });
  return problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0));
}
