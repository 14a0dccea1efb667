// Splits the stages into three groups. Only the middle group, the feedback loop, cannot process a whole block at once.

import { type Graph, type Stage, sourcesOf, splitSource } from "./description.js";

export interface Schedule {
  /** Feedback cannot affect these stages. */
  readonly before: readonly Stage[];
  readonly loop: readonly Stage[];
  /** Feedback affects the input of these stages, but neither reads them nor changes them. */
  readonly after: readonly Stage[];
  /** Whether any feedback comes from within the loop. */
  readonly closed: boolean;
}

export function schedule({ stages, feedback }: Graph): Schedule {
  const targets = feedback.map(({ to }) => to);
  const triggers = feedback.map(({ from }) => splitSource(from)[0]);
  const affected = new Set(targets);
  for (const stage of stages) {
    if (sourcesOf(stage).some((source) => affected.has(source))) affected.add(stage.name);
  }
  const needed = new Set([...targets, ...triggers]);
  for (const stage of stages.toReversed()) {
    if (needed.has(stage.name)) for (const source of sourcesOf(stage)) needed.add(source);
  }
  return {
    before: stages.filter(({ name }) => !affected.has(name)),
    loop: stages.filter(({ name }) => affected.has(name) && needed.has(name)),
    after: stages.filter(({ name }) => affected.has(name) && !needed.has(name)),
    closed: triggers.some((name) => affected.has(name)),
  };
}
