import { StepwireError } from "../errors.js";
import type { Stage } from "./description.js";

export function refuse(message: string, field?: string): never {
  throw new StepwireError("INVALID_PIPELINE", message, { field });
}

/** Refuses one part of a description. A message follows the part's name and a colon. */
export type Refuse = (message: string) => never;

export function refusalOf(part: string, field?: string): Refuse {
  return (message) => refuse(`${part}: ${message}`, field);
}

export function refusalOfStage({ name, type }: Pick<Stage, "name" | "type">, index: number): Refuse {
  return refusalOf(`Stage ${index + 1} (${name === type ? type : `${type} "${name}"`})`, name);
}
