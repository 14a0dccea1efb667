import { StepwireError } from "../common/index.js";
import type { Stage } from "./description.js";

export function refuse(message: string, field?: string, code = "INVALID_PIPELINE"): never {
  throw new StepwireError(code, message, { field });
}

/** Refuses one part of a description. A message follows the part's name and a colon. */
export type Refuse = (message: string) => never;

export function refusalOf(part: string, field?: string, code?: string): Refuse {
  return (message) => refuse(`${part}: ${message}`, field, code);
}

export function refusalOfStage({ name, type }: Pick<Stage, "name" | "type">, index: number, code?: string): Refuse {
  return refusalOf(`Stage ${index + 1} (${name === type ? type : `${type} "${name}"`})`, name, code);
}
