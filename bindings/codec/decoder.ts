import { counted } from "../../common/index.js";
import * as core from "../core.js";
import { FRAME, FRAME_BYTES_MAX, WIRE, WIRE_BYTES } from "../generated/memory.js";
import { Status } from "../generated/status.js";
import { copyIn } from "./copy.js";
import { commandError, requireBytes } from "./errors.js";
import { type Decode, generateDecoder } from "./generate-decoder.js";
import type { Decoded, Values } from "./nodes.js";
import { type FramePlan, faultError, type PlannedLayout } from "./plans.js";
import { valuesReader } from "./read-values.js";

const { decode } = core;

/** Decodes one frame with the first of the plan's layouts that matches it. */
export class Decoder {
  private generated: Decode | undefined;
  private readonly input: number;
  private readonly bytesMax: number;
  private readonly readers: (() => Values)[] = [];

  /** `generateAfter` is how many frames are decoded before code is generated. */
  constructor(
    private readonly plan: FramePlan,
    private generateAfter = Number.POSITIVE_INFINITY,
  ) {
    [this.input, this.bytesMax] = plan.wrapped ? [WIRE, WIRE_BYTES] : [FRAME, FRAME_BYTES_MAX];
  }

  decode(bytes: Uint8Array): Decoded | undefined {
    // The JavaScript engine can inline a call that has only ever had one target, so this is a separate call site.
    return this.generated === undefined ? this.decodeAndCount(bytes) : this.generated(bytes);
  }

  private decodeAndCount(bytes: Uint8Array): Decoded | undefined {
    if (this.generateAfter-- === 0) {
      this.generated = generateDecoder(this.plan, this.input, this.load.bind(this), this.handleStatus.bind(this));
    }
    return this.generated === undefined ? this.decodeWithClosures(bytes) : this.generated(bytes);
  }

  private decodeWithClosures(bytes: Uint8Array): Decoded | undefined {
    this.load(bytes);
    const { resident, flatAt, layouts } = this.plan;
    const address = resident.address();
    const index = decode(address, address + flatAt, bytes.length);
    if (index < 0) return this.handleStatus(index);
    const { name, body } = layouts[index] as PlannedLayout;
    this.readers[index] ??= valuesReader(body);
    return { frame: name, values: this.readers[index]() };
  }

  private load(bytes: Uint8Array): void {
    if (!(bytes instanceof Uint8Array) || bytes.length > this.bytesMax) this.rejectInput(bytes);
    copyIn(bytes, this.input);
  }

  private rejectInput(bytes: unknown): never {
    const command = this.plan.layouts[0]?.body.command ?? "";
    requireBytes(command, bytes);
    const message = `a frame of ${counted(bytes.length, "byte")} is past the limit of ${counted(FRAME_BYTES_MAX, "byte")}.`;
    throw commandError("LIMIT_EXCEEDED", command, message, { expected: FRAME_BYTES_MAX, actual: bytes.length });
  }

  private handleStatus(status: Status): undefined {
    if (status !== Status.NoMatch) throw faultError(this.plan, status);
  }
}
