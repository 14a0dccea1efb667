// Errors that say which part of a pipeline's description is wrong.

import { type Fail, StepwireError } from "../common/index.js";
import type { Stage } from "./description.js";

export function failPipeline(message: string, field?: string, code = "INVALID_PIPELINE"): never {
  throw new StepwireError(code, message, { field });
}

/** Returns a function that fails with the part's name, a colon and then its message. */
export function failInPart(part: string, field?: string, code?: string): Fail {
  return (message) => failPipeline(`${part}: ${message}`, field, code);
}

export function failInStage({ name, type }: Pick<Stage, "name" | "type">, index: number, code?: string): Fail {
  return failInPart(`Stage ${index + 1} (${name === type ? type : `${type} "${name}"`})`, name, code);
}
