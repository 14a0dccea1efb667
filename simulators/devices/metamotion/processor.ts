// One processor of a simulated board, built only from its config bytes.
//
// A processor that does arithmetic is a one-stage Pipeline on integers. Its input is widened to 32 bits, and its output
// is cut to the width in the config. That gives the same result as computing at that width, also for three bytes.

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

export function joined(parts: readonly ArrayLike<number>[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** A processor that only stores or joins bytes. */
abstract class ByteProcessor implements Processor {
  constructor(protected parsed: ParsedConfig) {}

  abstract run(sample: Uint8Array, nowMs: number): Uint8Array | undefined;

  modify(parsed: ParsedConfig): void {
    this.parsed = parsed;
  }

  setState(): void {}

  state(): Uint8Array | undefined {
    return undefined;
  }

  signedAt(offset: number): boolean | { inputOffset: number } {
    return { inputOffset: offset };
  }
}

class Buffer extends ByteProcessor {
  private held: Uint8Array | undefined;

  run(sample: Uint8Array): undefined {
    this.held = sample.slice(0, this.parsed.inputBytes);
  }

  override state(): Uint8Array | undefined {
    return this.held;
  }
}

class Fuser extends ByteProcessor {
  constructor(
    parsed: ParsedConfig,
    private readonly stateOf: (id: number) => Uint8Array | undefined,
  ) {
    super(parsed);
  }

  run(sample: Uint8Array): Uint8Array | undefined {
    const { stage } = this.parsed;
    const held = stage.type === "fuser" ? stage.with.map((id) => this.stateOf(Number(id))) : [];
    return held.every((each) => each !== undefined) ? joined([sample, ...held]) : undefined;
  }
}

class Accounter extends ByteProcessor {
  private count = 0;

  run(sample: Uint8Array, nowMs: number): Uint8Array {
    const { stage, outputBytes = 4 } = this.parsed;
    const isTime = stage.type === "accounter" && stage.mode === "time";
    return joined([littleEndian(isTime ? Math.floor(nowMs / TICK_MS) : this.count++, outputBytes), sample]);
  }

  override setState(): void {
    this.count = 0;
  }

  override signedAt(offset: number): boolean | { inputOffset: number } {
    const inputOffset = offset - (this.parsed.outputBytes ?? 4);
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

function widthsOf(parsed: ParsedConfig, sampleBytes: number, signedInput: boolean): Widths {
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
    private readonly sampleBytes: number,
    private readonly signedInput: boolean,
  ) {
    this.widths = widthsOf(parsed, sampleBytes, signedInput);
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
    return isGate ? sample : joined(this.result.columns.map(([value = 0]) => littleEndian(value, outputBytes)));
  }

  modify(parsed: ParsedConfig): void {
    const widths = widthsOf(parsed, this.sampleBytes, this.signedInput);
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

export function processorOf(parsed: ParsedConfig, { sampleBytes, signedInput, stateOf }: ProcessorContext): Processor {
  const { type } = parsed.stage;
  if (type === "buffer") return new Buffer(parsed);
  if (type === "fuser") return new Fuser(parsed, stateOf);
  return type === "accounter" ? new Accounter(parsed) : new NumericProcessor(parsed, sampleBytes, signedInput);
}
