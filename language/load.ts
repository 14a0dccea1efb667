// Loads a protocol file: parses its text, builds the model, and gives each problem its line and column.

import { counted, jsonPathFinder, lineAndColumn, type Problem, parseJson, StepwireError } from "../common/index.js";
import { buildModel } from "./commands/build-model.js";
import { protocolFile } from "./grammar/file.js";
import { type Finding, Findings, LoadAborted, type Path, Place } from "./grammar/problems.js";
import { FILE_LENGTH_MAX } from "./limits.js";
import type { Model } from "./model/model.js";

interface Loaded {
  /** Undefined if any problem is an error. */
  readonly model: Model | undefined;
  readonly problems: readonly Problem[];
}

/** `inspect` runs further checks. It gets only the commands in which no mistake has been found. */
export function loadModel(file: unknown, inspect: (model: Model) => void): Loaded {
  const text = typeof file === "string" ? file.replace(/^\uFEFF/, "") : undefined;
  const findings = new Findings();
  let model: Model | undefined;
  let strict = false;
  try {
    const entry = protocolFile.read(text === undefined ? file : readJson(text, findings), new Place(findings));
    strict = entry?.formatVersion !== undefined;
    model = entry && buildModel(entry);
    if (model !== undefined) inspect(withoutBrokenCommands(model, findings));
  } catch (error) {
    if (!(error instanceof LoadAborted)) throw error;
  }
  const problems = locateProblems(findings.all, text, strict);
  return { model: problems.some(({ severity }) => severity === "error") ? undefined : model, problems };
}

function withoutBrokenCommands(model: Model, findings: Findings): Model {
  const paths = findings.all.filter(({ tolerated }) => !tolerated).map(({ path }) => path);
  if (paths.length === 0) return model;
  // A mistake in a shared setting or layout may affect every command.
  const shared = paths.some(([key]) => key === "channels" || key === "layouts" || key === "byteOrder");
  const broken = new Set(paths.filter(([key]) => key === "commands").map(([, index]) => index));
  return {
    ...model,
    commands: new Map([...model.commands].filter(([, { place }]) => !shared && !broken.has(place.path[1]))),
  };
}

function describeProblem({ line, column, path, message, suggestion }: Problem): string {
  const where = line === undefined ? path || "the file" : `line ${line}, column ${column}`;
  return `${where}: ${message}${suggestion ? ` ${suggestion}` : ""}`;
}

export function invalidProtocol(problems: readonly Problem[]): StepwireError {
  const errors = problems.filter(({ severity }) => severity === "error");
  const message = [`The protocol file has ${counted(errors.length, "mistake")}.`, ...errors.map(describeProblem)].join(
    "\n  ",
  );
  return new StepwireError("INVALID_PROTOCOL", message, { problems });
}

function readJson(text: string, findings: Findings): unknown {
  const stop = (textOffset: number, message: string, suggestion?: string): never => {
    findings.add({ path: [], message, suggestion, tolerated: false, textOffset });
    throw new LoadAborted();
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

function locateProblems(findings: readonly Finding[], text: string | undefined, strict: boolean): Problem[] {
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
