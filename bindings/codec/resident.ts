import { StepwireError } from "../../common/index.js";
import { u8 } from "../core.js";
import { PLANS, PLANS_BYTES } from "../generated/memory.js";

let epoch = 1;
let nextAddress = PLANS;

/**
 * A plan belongs to JavaScript; the core's memory only caches it. When the cache is full it is
 * emptied whole, and each plan finds that out at its next use. So nothing needs freeing.
 */
export class ResidentPlan {
  private epoch = 0;
  private loadedAt = 0;

  constructor(private readonly bytes: Uint8Array) {
    if (bytes.length > PLANS_BYTES) {
      throw new StepwireError("LIMIT_EXCEEDED", "A command has more fields than the core can hold. Split it in two.");
    }
  }

  /** Good until another plan is loaded. */
  address(): number {
    if (this.epoch !== epoch) this.load();
    return this.loadedAt;
  }

  private load(): void {
    if (nextAddress + this.bytes.length > PLANS + PLANS_BYTES) {
      epoch++;
      nextAddress = PLANS;
    }
    u8.set(this.bytes, nextAddress);
    this.epoch = epoch;
    this.loadedAt = nextAddress;
    nextAddress += this.bytes.length;
  }
}
