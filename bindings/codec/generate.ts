// The fast path between the tape and JavaScript values, where code may be made from strings.
//
// Making an object key by key costs more than decoding its frame; a literal of known shape costs
// almost nothing. No byte is interpreted here. The only text of a file that reaches the source is a
// key, as a JSON string; everything else is passed in as a constant.

import { f64, i32, i64 } from "../core.js";
import { toBlobBytes, toNumber } from "./arguments.js";
import type { ResidentPlan } from "./resident.js";
import { FIRST_SLOT, readBlob, slotAfterBlob, writeBlob } from "./tape.js";
import { isList } from "./write-values.js";

const SHARED = { i32, f64, i64, readBlob, slotAfterBlob, writeBlob, toBlobBytes, toNumber, isList };

let forbidden = false;

export class Source {
  private readonly lines: string[] = [];
  private readonly constants: unknown[] = [];
  private variableCount = 0;

  add(...lines: string[]): void {
    this.lines.push(...lines);
  }

  constant(value: unknown): string {
    return `c${this.constants.push(value) - 1}`;
  }

  variable(initial: string): string {
    const name = `v${this.variableCount++}`;
    this.add(`let ${name} = ${initial};`);
    return name;
  }

  /** The first two arguments of a call of the core. */
  addresses({ plan, flatAt }: { readonly plan: ResidentPlan; readonly flatAt: number }): string {
    const address = this.variable(`${this.constant(plan)}.address()`);
    return `${address}, ${address} + ${flatAt}`;
  }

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
