// Reads a protocol file's text, and finds the line and column of each problem in it.

import { counted, jsonPathFinder, lineAndColumn, type Problem, parseJson } from "../common/index.js";
import { FILE_LENGTH_MAX } from "./limits.js";
import { type Finding, type Findings, GaveUp, type Path } from "./problems.js";

export function readJson(text: string, findings: Findings): unknown {
  const stop = (textOffset: number, message: string, suggestion?: string): never => {
    findings.add({ path: [], message, suggestion, tolerated: false, textOffset });
    throw new GaveUp();
  };
  if (text.length > FILE_LENGTH_MAX) {
    stop(0, `The file is longer than the limit of ${counted(FILE_LENGTH_MAX, "character")}.`);
  }
  return parseJson(text, stop, (textOffset, message, suggestion) =>
    findings.add({ path: [], message, suggestion, tolerated: true, textOffset }),
  );
}

function pathText(path: Path): string {
  return path.map((key, index) => (typeof key === "number" ? `[${key}]` : index === 0 ? key : `.${key}`)).join("");
}

export function locateProblems(findings: readonly Finding[], text: string | undefined, strict: boolean): Problem[] {
  const needsTree = text !== undefined && findings.some((finding) => finding.textOffset === undefined);
  const offsetOf = needsTree ? jsonPathFinder(text) : () => 0;
  const problems = findings.map(({ path, message, suggestion, tolerated, textOffset }): Problem => {
    const severity = tolerated && !strict ? "warning" : "error";
    if (text === undefined) return { severity, message, suggestion, path: pathText(path) };
    const position = lineAndColumn(text, textOffset ?? offsetOf(path));
    return { severity, message, suggestion, path: pathText(path), ...position };
  });
  return problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0));
}
