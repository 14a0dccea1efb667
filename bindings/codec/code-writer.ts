// Builds the generated functions that convert between the value buffer and JavaScript values.
//
// Building an object key by key costs more than decoding its frame, while an object literal costs almost nothing.
// The generated code never interprets a frame's bytes: the core does that. The only text from a protocol file that
// enters the code is a key, quoted as a JSON string. Everything else is passed in as a constant.

import { f64, i32, i64 } from "../core.js";
import type { FramePlan } from "./plans.js";
import { FIRST_SLOT, readBlob, slotAfterBlob, writeBlob } from "./slots.js";

const SHARED = { i32, f64, i64, readBlob, slotAfterBlob, writeBlob };

/** Set once the runtime has refused to generate code, so that it is asked only once. */
let forbidden = false;

/** For a page whose security policy forbids it, because the browser reports even one attempt. */
export function forbidGeneratedCode(): void {
  forbidden = true;
}

export class CodeWriter {
  private readonly lines: string[] = [];
  private readonly constants: unknown[] = [];
  private variableCount = 0;

  add(...lines: string[]): void {
    this.lines.push(...lines);
  }

  constant(value: unknown): string {
    return `c${this.constants.push(value) - 1}`;
  }

  /** An expression that calls the function. The arguments are expressions too. */
  call(target: (...args: never[]) => unknown, ...args: string[]): string {
    return `${this.constant(target)}(${args})`;
  }

  variable(initial: string): string {
    const name = `v${this.variableCount++}`;
    this.add(`let ${name} = ${initial};`);
    return name;
  }

  /** The first two arguments of the core's `decode` and `encode`. */
  addresses({ resident, flatAt }: FramePlan): string {
    const address = this.variable(`${this.constant(resident)}.address()`);
    return `${address}, ${address} + ${flatAt}`;
  }

  /** Returns undefined where code generation is forbidden. */
  compile<F>(parameters: string, result: string): F | undefined {
    if (forbidden) return undefined;
    const constants = this.constants.map((_, index) => `c${index}`);
    const body = `"use strict"; const { ${Object.keys(SHARED)} } = shared, [${constants}] = constants;
      return (${parameters}) => { let slot = ${FIRST_SLOT};\n${this.lines.join("\n")}\nreturn ${result}; };`;
    try {
      return new Function("shared", "constants", body)(SHARED, this.constants);
    } catch (error) {
      if (!(error instanceof EvalError)) throw error;
      forbidden = true;
      return undefined;
    }
  }
}
