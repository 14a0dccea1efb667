// Generated code for the smallest requests, whose arguments go to the core in registers.

import { compileFew } from "../../language/plan/few-plan.js";
import { LANE_COUNT } from "../../language/plan/lanes.js";
import { encodeFew } from "../core.js";
import { Source } from "./generate.js";
import type { Encode, EncoderParts } from "./generate-encoder.js";
import { ResidentPlan } from "./resident.js";

/** Leaves to `general` whatever is not a full set of good integers. Undefined if the layout is of another kind. */
export function generateFewEncoder({ layout, usual }: EncoderParts, general: Encode): Encode | undefined {
  const few = compileFew(layout);
  if (few === undefined) return undefined;
  const source = new Source();
  const giveUp = `return ${source.constant(general)}(args);`;
  source.add(`if (typeof args !== "object" || args === null) ${giveUp}`);
  const values = few.keys.map((key) => source.variable(`args[${JSON.stringify(key)}]`));
  const keyCount = source.variable("0");
  source.add(`for (const key in args) ${keyCount}++;`);
  const lanes = Array.from({ length: LANE_COUNT }, (_, index) => values[index] ?? "0");
  const conditions = [
    `${keyCount} === ${values.length}`,
    ...values.map((value) => `typeof ${value} === "number" && (${value} | 0) === ${value}`),
    `${source.constant(encodeFew)}(${source.constant(new ResidentPlan(few.bytes))}.address(), ${lanes})`,
  ];
  source.add(`if (!(${conditions.join(" && ")})) ${giveUp}`);
  return source.compile("args", `new Uint8Array(${source.constant(usual)})`);
}
