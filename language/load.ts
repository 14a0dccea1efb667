import { counted, type Problem, StepwireError } from "../common/index.js";
import { buildModel } from "./build-model.js";
import { protocolFile } from "./grammar.js";
import type { Model } from "./model.js";
import { Findings, GaveUp, Place } from "./problems.js";
import { locateProblems, readJson } from "./source.js";

export interface Loaded {
  /** Undefined if any problem is an error. */
  readonly model: Model | undefined;
  readonly problems: readonly Problem[];
}

/** `inspect` may report more, and is given the commands that had no mistakes of their own. */
export function loadModel(source: unknown, inspect: (model: Model) => void): Loaded {
  const text = typeof source === "string" ? source.replace(/^\uFEFF/, "") : undefined;
  const findings = new Findings();
  let model: Model | undefined;
  let strict = false;
  try {
    const entry = protocolFile.read(text === undefined ? source : readJson(text, findings), new Place(findings));
    strict = entry?.formatVersion !== undefined;
    model = entry && buildModel(entry);
    if (model !== undefined) inspect(soundPart(model, findings));
  } catch (error) {
    if (!(error instanceof GaveUp)) throw error;
  }
  const problems = locateProblems(findings.all, text, strict);
  return { model: problems.some(({ severity }) => severity === "error") ? undefined : model, problems };
}

function soundPart(model: Model, findings: Findings): Model {
  const paths = findings.all.filter(({ tolerated }) => !tolerated).map(({ path }) => path);
  if (paths.length === 0) return model;
  // A mistake in what commands share may have spoiled any of them.
  const shared = paths.some(([key]) => key === "channels" || key === "layouts" || key === "byteOrder");
  const spoiled = new Set(paths.filter(([key]) => key === "commands").map(([, index]) => index));
  return {
    ...model,
    commands: new Map([...model.commands].filter(([, { place }]) => !shared && !spoiled.has(place.path[1]))),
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
