import * as core from "../core.js";
import { StepwireError } from "../errors.js";
import { FRAME, FRAME_BYTES_MAX, WIRE, WIRE_BYTES } from "../generated/memory.js";
import { Report, Status } from "../generated/status.js";
import { wraps } from "../language/build-framing.js";
import type { Framing, Layout } from "../language/model.js";
import { type Site, writeLayouts } from "../plan/layout-plan.js";
import { ResidentPlan } from "../plan/resident.js";
import { PlanWriter } from "../plan/writer.js";
import { counted, quote } from "../words.js";
import { copyIn } from "./copy.js";
import { explainFault, reportWord } from "./faults.js";
import { generateReader } from "./generate.js";
import { type Values, valuesReader } from "./read-values.js";

const { decode } = core;

export interface Decoded<Frame = string, FrameValues = Values> {
  /** The name of the layout that matched. */
  readonly frame: Frame;
  readonly values: FrameValues;
}

export function requireBytes(command: string, bytes: unknown): asserts bytes is Uint8Array {
  if (bytes instanceof Uint8Array) return;
  const message = `${command}: frames are passed as a Uint8Array, not ${quote(bytes)}. Wrap a buffer or view in one.`;
  throw new StepwireError("INVALID_ARGUMENT", message, { command });
}

/** Decodes one frame by the first of some layouts that matches it. */
export class Decoder {
  private readonly plan: ResidentPlan;
  private readonly sites: ReadonlyMap<number, Site>;
  private readonly input: number;
  private readonly bytesMax: number;
  private readonly names: readonly string[];
  private readonly readers: (() => Values)[];

  /** `generateAfter` is how many frames of a layout are decoded before code is generated for it. */
  constructor(
    private readonly layouts: readonly Layout[],
    framing: Framing | undefined,
    generateAfter: number,
  ) {
    const plan = new PlanWriter();
    plan.wrapper(framing);
    this.sites = writeLayouts(plan, layouts);
    this.plan = new ResidentPlan(plan.finish());
    [this.input, this.bytesMax] = wraps(framing) ? [WIRE, WIRE_BYTES] : [FRAME, FRAME_BYTES_MAX];
    this.names = layouts.map(({ name }) => name);
    this.readers = layouts.map(({ body }, index) => {
      let general: (() => Values) | undefined;
      let uses = 0;
      return () => {
        general ??= valuesReader(body);
        if (uses++ < generateAfter) return general();
        this.readers[index] = generateReader(body) ?? general;
        return this.readers[index]();
      };
    });
  }

  decode(bytes: Uint8Array): Decoded | undefined {
    if (!(bytes instanceof Uint8Array) || bytes.length > this.bytesMax) this.refuse(bytes);
    copyIn(bytes, this.input);
    const index = decode(this.plan.address(), bytes.length);
    if (index < 0) return this.fault(index);
    return { frame: this.names[index] as string, values: (this.readers[index] as () => Values)() };
  }

  private refuse(bytes: unknown): never {
    const command = this.layouts[0]?.body.command ?? "";
    requireBytes(command, bytes);
    const message = `${command}: a frame of ${counted(bytes.length, "byte")} is past the limit of ${counted(FRAME_BYTES_MAX, "byte")}.`;
    throw new StepwireError("LIMIT_EXCEEDED", message, { command, expected: FRAME_BYTES_MAX, actual: bytes.length });
  }

  private fault(status: Status): undefined {
    if (status === Status.NoMatch) return undefined;
    const record = reportWord(Report.Site) - this.plan.address();
    // The wrapper is the first record, and fails before any layout is tried.
    const layout = this.layouts[record === 0 ? 0 : reportWord(Report.Layout)] as Layout;
    throw explainFault(status, layout, this.sites.get(record), "decode");
  }
}
