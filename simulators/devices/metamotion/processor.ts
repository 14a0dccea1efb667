// One processor of a simulated board, built only from its config bytes.
//
// A processor that does arithmetic is a one-stage Pipeline on integers. Its input is widened to 32 bits, and its output
// is cut to the width in the config. That gives the same result as computing at that width, also for three bytes.

import { concatBytes } from "@noble/hashes/utils.js";
import { StepwireError } from "../../../common/index.js";
import {
  integerAt,
  littleEndian,
  type ParsedConfig,
  type StageOptions,
  TICK_MS,
} from "../../../devices/metawear/internal.js";
import { Pipeline, type PipelineDescription, type PipelineResult } from "../../../processors/index.js";
import type { StageChanges } from "../../../processors/internal.js";

export interface Processor {
  /** The output for one sample, if there is one. */
  run(sample: Uint8Array, nowMs: number): Uint8Array | undefined;
  modify(parsed: ParsedConfig): void;
  /** With no bytes, the processor forgets its earlier samples. */
  setState(bytes: Uint8Array): void;
  state(): Uint8Array | undefined;
  /** Whether the output's number at `offset` is signed, or else the offset of the input number that decides it. */
  signedAt(offset: number): boolean | { inputOffset: number };
}

/** A buffer, a fuser or an accounter. These only store or join bytes. */
class ByteProcessor implements Processor {
  private held: Uint8Array | undefined;
  private count = 0;

  constructor(
    private parsed: ParsedConfig,
    private readonly context: ProcessorContext,
  ) {}

  run(sample: Uint8Array, nowMs: number): Uint8Array | undefined {
    const { stage, inputBytes, outputBytes = 4 } = this.parsed;
    if (stage.type === "accounter") {
      const prefix = stage.mode === "time" ? Math.floor(nowMs / TICK_MS) : this.count++;
      return Uint8Array.of(...littleEndian(prefix, outputBytes), ...sample);
    }
    if (stage.type === "fuser") {
      const held = stage.with.map((id) => this.context.stateOf(Number(id)));
      return held.every((each) => each !== undefined) ? concatBytes(sample, ...held) : undefined;
    }
    this.held = sample.slice(0, inputBytes);
    return undefined;
  }

  modify(parsed: ParsedConfig): void {
    this.parsed = parsed;
  }

  setState(): void {
    this.count = 0;
  }

  state(): Uint8Array | undefined {
    return this.held;
  }

  /** Of the three, only an accounter has `outputBytes`. They are its unsigned prefix. */
  signedAt(offset: number): boolean | { inputOffset: number } {
    const inputOffset = offset - (this.parsed.outputBytes ?? 0);
    return inputOffset >= 0 && { inputOffset };
  }
}

/** How a stage's bytes map to channels. A gate reads no channels, and passes a sample on unchanged. */
interface Widths {
  readonly channels: number;
  readonly inputBytes: number;
  readonly outputBytes: number;
  readonly signed: boolean;
  readonly isGate?: boolean;
}

function formOf(stage: StageOptions): string | undefined {
  return stage.type === "pulse" ? stage.output : "mode" in stage ? stage.mode : undefined;
}

const FORM_BYTES: Record<string, number> = { binary: 1, zone: 1, passFail: 1, onDetect: 1, width: 2, area: 4 };
const UNSIGNED_FORMS = ["counter", "rms", "rss", "sqrt", "abs", "zone", "passFail", "onDetect", "width"];

function widthsOf(parsed: ParsedConfig, { sampleBytes, signedInput }: ProcessorContext): Widths {
  const { stage, channels = 1, inputBytes = sampleBytes, signed = signedInput } = parsed;
  if (stage.type === "passthrough" || (stage.type === "time" && stage.mode === "absolute")) {
    return { channels: 1, inputBytes: 0, outputBytes: 2, signed: false, isGate: true };
  }
  if (stage.type === "packer" || stage.type === "sample") {
    return { channels: inputBytes, inputBytes: 1, outputBytes: 1, signed: false };
  }
  const outputBytes = parsed.outputBytes ?? FORM_BYTES[formOf(stage) ?? ""] ?? inputBytes;
  return { channels, inputBytes, outputBytes, signed };
}

class NumericProcessor implements Processor {
  private pipeline: Pipeline | undefined;
  /** True while the config is invalid, such as with a divisor of 0. */
  private isIdle = false;
  private widths: Widths;
  private result: PipelineResult | undefined;

  constructor(
    private parsed: ParsedConfig,
    private readonly context: ProcessorContext,
  ) {
    this.widths = widthsOf(parsed, context);
    this.modify(parsed);
  }

  run(sample: Uint8Array, nowMs: number): Uint8Array | undefined {
    if (this.pipeline === undefined || this.isIdle) return undefined;
    const { channels, inputBytes, outputBytes, signed, isGate } = this.widths;
    const columns = Array.from({ length: channels }, (_, index) => [
      integerAt(sample, index * inputBytes, inputBytes, signed),
    ]);
    this.result = this.pipeline.push(columns, { timesMs: [nowMs], into: this.result });
    if (this.result.count === 0) return undefined;
    const output = this.result.columns.flatMap(([value = 0]) => littleEndian(value, outputBytes));
    return isGate ? sample : Uint8Array.from(output);
  }

  modify(parsed: ParsedConfig): void {
    const widths = widthsOf(parsed, this.context);
    const { type, ...options } = parsed.stage;
    const isAlike =
      type === this.parsed.stage.type &&
      widths.channels === this.widths.channels &&
      widths.signed === this.widths.signed;
    if (!isAlike) this.pipeline = undefined;
    [this.parsed, this.widths, this.result, this.isIdle] = [parsed, widths, undefined, false];
    try {
      this.pipeline?.modify(0, options as StageChanges);
      const description = { stages: [parsed.stage] } as PipelineDescription;
      const numbers = widths.signed ? "int32" : "uint32";
      this.pipeline ??= Pipeline.parse(description, { channels: widths.channels, numbers });
    } catch (error) {
      if (!(error instanceof StepwireError)) throw error;
      this.isIdle = true;
    }
  }

  setState(bytes: Uint8Array): void {
    const { type } = this.parsed.stage;
    if (["average", "highPass", "packer"].includes(type)) this.pipeline?.reset(0);
    if (!this.hasNumberAsState()) return;
    const signed = this.widths.signed && type !== "counter";
    this.pipeline?.setState(0, integerAt(bytes, 0, Math.min(4, bytes.length), signed));
  }

  state(): Uint8Array | undefined {
    if (!this.hasNumberAsState()) return undefined;
    const bytes = this.parsed.stage.type === "delta" ? 4 : this.widths.outputBytes;
    return Uint8Array.from(littleEndian(Number(this.pipeline?.state(0)), bytes));
  }

  signedAt(offset: number): boolean | { inputOffset: number } {
    const { stage, inputBytes = 1 } = this.parsed;
    const form = stage.type === "math" ? stage.operation : (formOf(stage) ?? stage.type);
    if (this.widths.isGate) return { inputOffset: offset };
    if (stage.type === "packer" || stage.type === "sample") return { inputOffset: offset % inputBytes };
    if (["binary", "differential", "highPass", "subtract", "constant"].includes(form)) return true;
    return this.widths.signed && !UNSIGNED_FORMS.includes(form);
  }

  private hasNumberAsState(): boolean {
    return ["accumulator", "counter", "delta", "passthrough"].includes(this.parsed.stage.type);
  }
}

interface ProcessorContext {
  /** The length in the source's descriptor. */
  readonly sampleBytes: number;
  readonly signedInput: boolean;
  stateOf(id: number): Uint8Array | undefined;
}

export function processorOf(parsed: ParsedConfig, context: ProcessorContext): Processor {
  const movesBytes = ["buffer", "fuser", "accounter"].includes(parsed.stage.type);
  return movesBytes ? new ByteProcessor(parsed, context) : new NumericProcessor(parsed, context);
}
