// A named signal as a stream's feed: straight from its register, packed, polled, or through processors of its own.

import { StepwireError } from "../../common/index.js";
import type { Board } from "./board.js";
import { decoderOf } from "./decode.js";
import { type Plan, RATE_SLACK, roundedHz, type SensorOptions } from "./plan.js";
import { Module } from "./registers.js";
import type { Hold } from "./sensors.js";
import type { Session } from "./session.js";
import { readRequest, SAMPLES_PER_PACK, type Signal } from "./signals.js";
import type { Feed, Tap } from "./stream.js";
import { type Chain, openChain, requireChain, SAMPLES_PER_CHAINED_PACK } from "./stream-chain.js";

/** The vendor advises the packed registers above this. */
const UNPACKED_PACKETS_PER_SECOND = 100;
/** Packing a slower signal would save little, and keep its samples waiting. */
const PACKED_HZ_MIN = 25;
const VECTOR_BYTES = 6;

function decoderOfSamples({ family, fields }: Signal, offset: number, samples: number): Tap["decode"] {
  // What a BMI270 puts in the packet of a step is not known.
  if (family === "stepDetector") return () => [{ value: 1 }];
  const decoders = Array.from({ length: samples }, (_, at) => decoderOf(fields, offset + at * VECTOR_BYTES));
  return (payload) => decoders.map((decode) => decode(payload));
}

/** From the sensor's own register, or its packed one. */
export function directly(signal: Signal, packed: boolean): Pick<Tap, "address" | "decode"> {
  const { source, packedRegister: register = 0 } = signal;
  return {
    address: packed ? { module: source.module, register, length: SAMPLES_PER_PACK * VECTOR_BYTES } : source,
    decode: decoderOfSamples(signal, source.offset, packed ? SAMPLES_PER_PACK : 1),
  };
}

export interface SignalOptions extends SensorOptions {
  /** Has the board number the samples, so that loss is counted and not estimated. It takes a processor. */
  readonly countLoss?: boolean | undefined;
}

function hasUnknownRate({ signal, needs }: Plan): boolean {
  return !signal.polled && Boolean((needs.mag ?? needs.barometer)?.isGuess);
}

function warningsOf(plan: Plan, wantedHz?: number, rateHz?: number): StepwireError[] {
  const {
    signal: { name, family },
    needs,
  } = plan;
  const warnings = [];
  if (hasUnknownRate(plan)) {
    const message = `${name} has the rate of the board's log, which the board did not tell. Its samples are timed by their arrival.`;
    warnings.push(new StepwireError("RATE_CHANGED", message));
  } else if (wantedHz && rateHz && Math.abs(rateHz / wantedHz - 1) > RATE_SLACK) {
    const message = `${name} cannot have ${wantedHz} Hz, and will have ${roundedHz(rateHz)}, the nearest.`;
    warnings.push(new StepwireError("RATE_CHANGED", message, { expected: wantedHz, actual: rateHz }));
  }
  if ((family === "correctedGyro" && !needs.gyro) || (family === "correctedMag" && !needs.mag)) {
    const message = `The mode ${needs.fusion?.mode} does not run the sensor behind ${name}, so its values will mean nothing.`;
    warnings.push(new StepwireError("SENSOR_UNUSED", message));
  }
  return warnings;
}

export class SignalFeed implements Feed {
  readonly rateHz: number | undefined;
  private readonly plan: Plan;
  private readonly hold: Hold;
  private readonly counted: boolean;
  private packed: boolean;

  constructor(
    private readonly board: Board,
    readonly name: string,
    { countLoss = false, ...options }: SignalOptions,
  ) {
    this.plan = board.sensors.plan(name, options);
    const { rateHz, keepEvery, signal } = this.plan;
    if (signal.fields.length === 0) {
      throw new StepwireError("UNSUPPORTED", `${name} cannot be streamed. It is for the board's own processors.`);
    }
    this.rateHz = rateHz && rateHz / keepEvery;
    this.packed = name.endsWith(".packed");
    // What is polled is counted anyway.
    this.counted = countLoss && !this.isPolled;
    if (this.chain) requireChain(board, signal, this.chain);
    this.hold = board.sensors.reserve(this.plan);
    for (const warning of warningsOf(this.plan, options.rateHz, this.rateHz)) board.warn(warning);
  }

  get key(): string | undefined {
    return this.isPolled || this.chain ? undefined : `${this.plan.signal.family} ${this.packed}`;
  }

  get packetsPerSecond(): number {
    const pack = this.chain ? SAMPLES_PER_CHAINED_PACK : SAMPLES_PER_PACK;
    return (this.rateHz ?? 0) / (this.packed ? pack : 1);
  }

  private get isPolled(): boolean {
    const { signal, rateHz } = this.plan;
    return signal.polled || (signal.family === "stepCounter" && rateHz !== undefined);
  }

  private get chain(): Chain | undefined {
    const { plan, packed, counted } = this;
    return plan.thinMs > 0 || counted ? { thinMs: plan.thinMs, packed, counted } : undefined;
  }

  fit(demand: number): void {
    const hasPacker = (this.board.info.modules.get(Module.Processors)?.revision ?? 0) >= 2;
    const canPack = this.plan.signal.packedRegister !== undefined && (hasPacker || !this.chain);
    this.packed ||= canPack && (this.rateHz ?? 0) >= PACKED_HZ_MIN && demand > UNPACKED_PACKETS_PER_SECOND;
  }

  async open(session: Session, cancel: AbortSignal): Promise<Tap> {
    const { board, chain, hold } = this;
    const { signal } = this.plan;
    await hold.configure(cancel);
    return {
      ...(chain ? await openChain(board, session, signal, chain, cancel) : directly(signal, this.packed)),
      rateHz: hasUnknownRate(this.plan) ? undefined : this.rateHz,
      rateIsEstimate: signal.source.module === Module.Barometer,
      poll: this.isPolled ? readRequest(signal) : undefined,
      start: (starting) => hold.start(starting),
    };
  }

  end(): Promise<void> {
    return this.hold.release();
  }
}
