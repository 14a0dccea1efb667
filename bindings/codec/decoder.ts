import { counted, quote, StepwireError } from "../../common/index.js";
import { wraps } from "../../language/build-framing.js";
import type { Framing, Layout } from "../../language/model.js";
import { compileDecoder, type Site } from "../../language/plan/layout-plan.js";
import * as core from "../core.js";
import { FRAME, FRAME_BYTES_MAX, WIRE, WIRE_BYTES } from "../generated/memory.js";
import { Report, Status } from "../generated/status.js";
import { copyIn } from "./copy.js";
import { explainFault, reportWord } from "./faults.js";
import { type Decode, generateDecoder } from "./generate-decoder.js";
import { type Values, valuesReader } from "./read-values.js";
import { ResidentPlan } from "./resident.js";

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
  private generated: Decode | undefined;
  private readonly plan: ResidentPlan;
  private readonly flatAt: number;
  private readonly sites: ReadonlyMap<number, Site>;
  private readonly input: number;
  private readonly bytesMax: number;
  private readonly readers: (() => Values)[] = [];

  /** `generateAfter` is how many frames are decoded before code is generated. */
  constructor(
    private readonly layouts: readonly Layout[],
    framing: Framing | undefined,
    private generateAfter: number,
  ) {
    const { bytes, flatAt, sites } = compileDecoder(layouts, framing);
    this.sites = sites;
    this.flatAt = flatAt;
    this.plan = new ResidentPlan(bytes);
    [this.input, this.bytesMax] = wraps(framing) ? [WIRE, WIRE_BYTES] : [FRAME, FRAME_BYTES_MAX];
  }

  decode(bytes: Uint8Array): Decoded | undefined {
    // A call that has only ever gone to the generated function is one that the engine can inline.
    return this.generated === undefined ? this.decodeAndCount(bytes) : this.generated(bytes);
  }

  private decodeAndCount(bytes: Uint8Array): Decoded | undefined {
    if (this.generateAfter-- === 0) this.generated = this.generate();
    return this.generated === undefined ? this.decodeAnywhere(bytes) : this.generated(bytes);
  }

  /** Undefined where code generation is forbidden. */
  private generate(): Decode | undefined {
    const { layouts, plan, flatAt, input } = this;
    return generateDecoder({ layouts, plan, flatAt, input, load: this.load.bind(this), fault: this.fault.bind(this) });
  }

  private decodeAnywhere(bytes: Uint8Array): Decoded | undefined {
    this.load(bytes);
    const address = this.plan.address();
    const index = decode(address, address + this.flatAt, bytes.length);
    if (index < 0) return this.fault(index);
    const { name, body } = this.layouts[index] as Layout;
    this.readers[index] ??= valuesReader(body);
    return { frame: name, values: this.readers[index]() };
  }

  private load(bytes: Uint8Array): void {
    if (!(bytes instanceof Uint8Array) || bytes.length > this.bytesMax) this.refuse(bytes);
    copyIn(bytes, this.input);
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
