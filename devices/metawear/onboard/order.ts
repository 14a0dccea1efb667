// The order in which processors are created, which is the order in which a board takes a sample through them.

import { inability } from "./design.js";
import type { Step } from "./plan.js";

/** The keys from a step's input down to the step. */
function pathTo(step: Step, steps: ReadonlyMap<string, Step>): string[] {
  const parent = steps.get(step.reads.key);
  return [...(parent ? pathTo(parent, steps) : [step.reads.key]), step.key];
}

/**
 * Each step comes after what it reads. A board goes depth first, so where a fuser and its buffer have one input, the
 * buffer's branch must also come first: the fuser then sees this sample's value, as on the host, and not the last one's.
 */
export function creationOrder(
  steps: ReadonlyMap<string, Step>,
  sameRegister: (a: string, b: string) => boolean,
): Step[] {
  const before = new Map([...steps.values()].map(({ key, reads, buffers }) => [key, [reads.key, ...buffers]]));
  const fuserOf = new Map<string, Step>();
  for (const fuser of steps.values()) {
    for (const buffer of fuser.buffers) {
      const [input = "", ...own] = pathTo(fuser, steps);
      const [otherInput = "", ...other] = pathTo(steps.get(buffer) as Step, steps);
      if (!sameRegister(input, otherInput)) continue;
      const fork = own.findIndex((key, depth) => key !== other[depth]);
      before.get(String(own[fork]))?.push(String(other[fork]));
      fuserOf.set(String(own[fork]), fuser);
    }
  }
  const ordered = new Set<Step>();
  const visit = (key: string, waiting: readonly string[]): void => {
    const step = steps.get(key);
    if (step === undefined || ordered.has(step)) return;
    if (waiting.includes(key)) {
      const circle = waiting.slice(waiting.indexOf(key));
      const fuser = circle.map((each) => fuserOf.get(each)).find((each) => each !== undefined) ?? step;
      inability(fuser.design)(
        "a board runs one branch to its end before the next, so two branches cannot each fuse the other.",
      );
    }
    for (const earlier of before.get(key) ?? []) visit(earlier, [...waiting, key]);
    ordered.add(step);
  };
  for (const key of steps.keys()) visit(key, []);
  return [...ordered];
}
