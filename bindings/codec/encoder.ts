import * as core from "../core.js";
import { FRAME, FRAME_BYTES_MAX, WIRE } from "../generated/memory.js";
import { Report } from "../generated/status.js";
import { wraps } from "../language/build-framing.js";
import { leastSize } from "../language/geometry.js";
import type { Framing, Layout } from "../language/model.js";
import { hasSecret } from "../language/nodes.js";
import { compileEncoder, type Site } from "../plan/layout-plan.js";
import { ResidentPlan } from "../plan/resident.js";
import { copyOut, coreView, NOTHING } from "./copy.js";
import { explainFault, reportWord } from "./faults.js";
import { generateEncoder } from "./generate-encoder.js";
import type { Values } from "./read-values.js";
import { valuesWriter } from "./write-values.js";

const { encode } = core;

export class Encoder {
  /** Replaced by generated code once it has been used enough. */
  encode: (args: Readonly<Values>) => Uint8Array = (args) => this.encodeAndCount(args);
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
    const { bytes, flatAt, sites } = compileEncoder(layout, framing);
    this.sites = sites;
    this.flatAt = flatAt;
    this.plan = new ResidentPlan(bytes);
    this.output = wraps(framing) ? WIRE : FRAME;
    this.secret = hasSecret(layout.body);
    this.write = valuesWriter(layout.body);
  }

  private encodeAndCount(args: Readonly<Values>): Uint8Array {
    if (this.generateAfter-- !== 0) return this.encodeAnything(args);
    const { layout, plan, flatAt, secret } = this;
    const usual = coreView(this.output, layout.length ?? Math.min(leastSize(layout.body), FRAME_BYTES_MAX));
    const [encodeAnything, finish] = [this.encodeAnything.bind(this), this.finish.bind(this)];
    this.encode = generateEncoder({ layout, plan, flatAt, usual, secret, encodeAnything, finish }) ?? encodeAnything;
    return this.encode(args);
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
