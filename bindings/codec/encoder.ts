import { wraps } from "../../language/build-framing.js";
import { leastSize } from "../../language/geometry.js";
import type { Framing, Layout } from "../../language/model.js";
import { hasSecret } from "../../language/nodes.js";
import { compileEncoder, type Site } from "../../language/plan/layout-plan.js";
import * as core from "../core.js";
import { FRAME, FRAME_BYTES_MAX, WIRE } from "../generated/memory.js";
import { Report } from "../generated/status.js";
import { copyOut, coreView, NOTHING } from "./copy.js";
import { explainFault, reportWord } from "./faults.js";
import { type Encode, type EncoderParts, generateEncoder } from "./generate-encoder.js";
import { generateFewEncoder } from "./generate-few.js";
import { refuseLateCounts } from "./late-counts.js";
import type { Values } from "./read-values.js";
import { ResidentPlan } from "./resident.js";
import { valuesWriter } from "./write-values.js";

const { encode } = core;

export class Encoder {
  private generated: Encode | undefined;
  private readonly plan: ResidentPlan;
  private readonly flatAt: number;
  private readonly sites: ReadonlyMap<number, Site>;
  private readonly output: number;
  private readonly secret: boolean;
  private readonly write: (args: Readonly<Values>) => void;
  /** The latest frame in the core's memory. The next is likely to have its size. */
  private latest: Uint8Array = NOTHING;

  /** `generateAfter` is how many frames are encoded before code is generated. */
  constructor(
    private readonly layout: Layout,
    framing: Framing | undefined,
    private generateAfter: number,
  ) {
    refuseLateCounts(layout.body);
    const { bytes, flatAt, sites } = compileEncoder(layout, framing);
    this.sites = sites;
    this.flatAt = flatAt;
    this.plan = new ResidentPlan(bytes);
    this.output = wraps(framing) ? WIRE : FRAME;
    this.secret = hasSecret(layout.body);
    this.write = valuesWriter(layout.body);
  }

  encode(args: Readonly<Values>): Uint8Array {
    // A call that has only ever gone to the generated function is one that the engine can inline.
    return this.generated === undefined ? this.encodeAndCount(args) : this.generated(args);
  }

  private encodeAndCount(args: Readonly<Values>): Uint8Array {
    if (this.generateAfter-- === 0) this.generated = this.generate();
    return this.generated === undefined ? this.encodeAnything(args) : this.generated(args);
  }

  /** Undefined where code generation is forbidden. */
  private generate(): Encode | undefined {
    const { layout, plan, flatAt, secret } = this;
    const parts: EncoderParts = {
      layout,
      plan,
      flatAt,
      secret,
      usual: coreView(this.output, layout.length ?? Math.min(leastSize(layout.body), FRAME_BYTES_MAX)),
      encodeAnything: this.encodeAnything.bind(this),
      finish: this.finish.bind(this),
    };
    const general = generateEncoder(parts);
    if (general === undefined || this.output === WIRE) return general;
    return generateFewEncoder(parts, general) ?? general;
  }

  private encodeAnything(args: Readonly<Values>): Uint8Array {
    this.write(args);
    const address = this.plan.address();
    return this.finish(encode(address, address + this.flatAt));
  }

  private finish(size: number): Uint8Array {
    if (size !== this.latest.length) this.resize(size);
    return copyOut(this.latest, this.secret);
  }

  private resize(sizeOrStatus: number): void {
    if (sizeOrStatus < 0) {
      const site = this.sites.get(reportWord(Report.Site) - this.plan.address());
      throw explainFault(sizeOrStatus, this.layout, site, "encode");
    }
    this.latest = coreView(this.output, sizeOrStatus);
  }
}
