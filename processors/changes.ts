// Finds a stage of a graph, and changes its options. Pipelines on the host and on a board both use this.

import { quote, requireKnownKey, StepwireError, suggest } from "../common/index.js";
import type { Graph, Stage, StageChanges } from "./description.js";
import { failInStage } from "./errors.js";
import { asObject, impliedOptions, PROCESSORS } from "./options.js";
import { readGraph } from "./read-graph.js";

/** Finds a stage by its name or its index. */
export function stageOf({ stages }: Graph, stage: string | number): Stage {
  const found = typeof stage === "number" ? stages[stage] : stages.find(({ name }) => name === stage);
  if (found !== undefined) return found;
  const names = stages.map(({ name }) => name);
  const message = `The pipeline has no stage ${quote(stage)}. ${suggest(stage, names)}`;
  throw new StepwireError("UNKNOWN_STAGE", message, { field: typeof stage === "string" ? stage : undefined });
}

/** Returns the new graph, checked, and the names of the options that were given. */
export function withChanges(graph: Graph, old: Stage, changes: StageChanges): [graph: Graph, changed: string[]] {
  const fail = failInStage(old, graph.stages.indexOf(old));
  const known = Object.keys(PROCESSORS[old.type]);
  for (const key of Object.keys(asObject(changes, fail))) requireKnownKey("it", key, known, fail);
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  const implied = old.type === "passthrough" && old.mode === "all" ? impliedOptions(old.type, changes) : {};
  const modified = { ...old, ...implied, ...Object.fromEntries(given) };
  const stages = graph.stages.map((each) => (each === old ? modified : each));
  return [readGraph({ ...graph, stages }), given.map(([option]) => option)];
}
