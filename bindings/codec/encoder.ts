import * as core from "../core.js";
import { FRAME, WIRE } from "../generated/memory.js";
import { Report } from "../generated/status.js";
import { wraps } from "../language/build-framing.js";
import type { Framing, Layout } from "../language/model.js";
import { hasSecret } from "../language/nodes.js";
import { type Site, writeLayouts } from "../plan/layout-plan.js";
import { ResidentPlan } from "../plan/resident.js";
import { PlanWriter } from "../plan/writer.js";
import { copyOut } from "./copy.js";
import { explainFault, reportWord } from "./faults.js";
import { generateWriter } from "./generate.js";
import type { Values } from "./read-values.js";
import { valuesWriter } from "./write-values.js";

const { encode } = core;

export class Encoder {
  private readonly plan: ResidentPlan;
  private readonly sites: ReadonlyMap<number, Site>;
  private readonly output: number;
  private readonly secret: boolean;
  private readonly writeAnything: (args: Readonly<Values>) => void;
  private writeUsual: (args: Readonly<Values>) => boolean;

  /** `generateAfter` is how many frames are encoded before code is generated. */
  constructor(
    private readonly layout: Layout,
    framing: Framing | undefined,
    generateAfter: number,
  ) {
    const plan = new PlanWriter();
    plan.wrapper(framing);
    this.sites = writeLayouts(plan, [layout]);
    this.plan = new ResidentPlan(plan.finish());
    this.output = wraps(framing) ? WIRE : FRAME;
    this.secret = hasSecret(layout.body);
    this.writeAnything = valuesWriter(layout.body);
    let uses = 0;
    this.writeUsual = (args) => {
      if (uses++ < generateAfter) return false;
      this.writeUsual = generateWriter(layout.body) ?? (() => false);
      return this.writeUsual(args);
    };
  }

  encode(args: Readonly<Values>): Uint8Array {
    if (!this.writeUsual(args)) this.writeAnything(args);
    const size = encode(this.plan.address());
    if (size < 0) {
      throw explainFault(size, this.layout, this.sites.get(reportWord(Report.Site) - this.plan.address()), "encode");
    }
    return copyOut(this.output, size, this.secret);
  }
}
