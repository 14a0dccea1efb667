// Feeds a stream with a named signal: from its own register, packed, polled, or through processors.

import { StepwireError } from "../../common/index.js";
import { decoderOf } from "./decode.js";
import { hasModule, moduleOf } from "./info.js";
import { accounterConfig, packerConfig, thinningConfig } from "./onboard/config.js";
import { prefixBytes, unsigned } from "./onboard/shape.js";
import { type Command, Module } from "./registers.js";
import type { Origin, Resource } from "./resources.js";
import { type Plan, RATE_SLACK, roundedHz, type SensorOptions } from "./sensor-plan.js";
import type { Reservation } from "./sensors.js";
import type { BoardServices } from "./services.js";
import type { Session } from "./session.js";
import { readRequest, SAMPLES_PER_PACK, type Signal } from "./signals.js";
import type { Feed, OpenFeed } from "./stream.js";

/** Above this many packets a second, the vendor advises the packed registers. */
const UNPACKED_PACKETS_PER_SECOND = 100;
/** Packing a slower signal would save little, and would delay its samples. */
const PACKED_HZ_MIN = 25;
const VECTOR_BYTES = 6;
/** A processor's packet has one byte less room than a sensor's, so a third sample does not fit. */
const SAMPLES_PER_PROCESSOR_PACK = 2;

export interface SignalOptions extends SensorOptions {
  /** Makes the board number the samples, so that loss is counted and not estimated. It takes one processor. */
  readonly countLoss?: boolean | undefined;
}

function hasUnknownRate({ signal, needs }: Plan): boolean {
  return !signal.polled && Boolean((needs.mag ?? needs.barometer)?.isGuess);
}

function warningsOf(plan: Plan, wantedHz?: number, rateHz?: number): StepwireError[] {
  const { name, family } = plan.signal;
  const { needs } = plan;
  const warnings = [];
  if (hasUnknownRate(plan)) {
    const message = `${name} has the rate of the board's log, which the board did not report. Its samples are timed by their arrival.`;
    warnings.push(new StepwireError("RATE_CHANGED", message));
  } else if (wantedHz && rateHz && Math.abs(rateHz / wantedHz - 1) > RATE_SLACK) {
    const message = `${name} cannot have ${wantedHz} Hz, and will have the nearest rate, ${roundedHz(rateHz)} Hz.`;
    warnings.push(new StepwireError("RATE_CHANGED", message, { expected: wantedHz, actual: rateHz }));
  }
  if ((family === "correctedGyro" && !needs.gyro) || (family === "correctedMag" && !needs.mag)) {
    const message = `The mode ${needs.fusion?.mode} does not use the sensor of ${name}, so its values will be meaningless.`;
    warnings.push(new StepwireError("SENSOR_UNUSED", message));
  }
  return warnings;
}

/** For a packet with `count` samples, of which the first is at `offset` and the others follow every `stride` bytes. */
function packDecoder({ fields }: Signal, count: number, offset: number, stride: number): OpenFeed["decode"] {
  const decoders = Array.from({ length: count }, (_, at) => decoderOf(fields, offset + at * stride));
  return (payload) => decoders.map((decode) => decode(payload));
}

export class SignalFeed implements Feed {
  readonly rateHz: number | undefined;
  private readonly plan: Plan;
  private readonly reservation: Reservation;
  /** The config of the processor that lowers the rate, if one is needed. */
  private readonly thinning: Command | undefined;
  private readonly counted: boolean;
  private packed: boolean;

  constructor(
    private readonly services: Pick<BoardServices, "connection" | "sensors" | "resources">,
    readonly name: string,
    { countLoss = false, ...options }: SignalOptions,
  ) {
    const { connection, sensors } = services;
    this.plan = sensors.plan(name, options);
    const { rateHz, keepEvery, thinMs, signal, isPolled } = this.plan;
    if (signal.fields.length === 0) {
      throw new StepwireError("UNSUPPORTED", `${name} cannot be streamed. It is for the board's own processors.`);
    }
    this.rateHz = rateHz && rateHz / keepEvery;
    this.packed = name.endsWith(".packed");
    // Missed polls are counted without the board's help.
    this.counted = countLoss && !isPolled;
    this.thinning = thinMs > 0 ? thinningConfig(connection.info, this.plan) : undefined;
    if (this.counted || (this.thinning && this.packed)) {
      moduleOf(connection.info, Module.Processors, this.counted ? "counting loss" : `packing a thinned ${name}`, 2);
    }
    this.reservation = sensors.reserve(this.plan);
    for (const warning of warningsOf(this.plan, options.rateHz, this.rateHz)) connection.warn(warning);
  }

  get key(): string | undefined {
    return this.plan.isPolled || this.usesProcessors ? undefined : `${this.plan.signal.family} ${this.packed}`;
  }

  get packetsPerSecond(): number {
    return (this.rateHz ?? 0) / this.samplesPerPacket;
  }

  private get usesProcessors(): boolean {
    return this.thinning !== undefined || this.counted;
  }

  private get samplesPerPacket(): number {
    return !this.packed ? 1 : this.usesProcessors ? SAMPLES_PER_PROCESSOR_PACK : SAMPLES_PER_PACK;
  }

  fit(demand: number): void {
    const hasPacker = hasModule(this.services.connection.info, Module.Processors, 2);
    const canPack = this.plan.signal.packedRegister !== undefined && (hasPacker || !this.usesProcessors);
    this.packed ||= canPack && (this.rateHz ?? 0) >= PACKED_HZ_MIN && demand > UNPACKED_PACKETS_PER_SECOND;
  }

  async open(session: Session, cancel: AbortSignal): Promise<OpenFeed> {
    const { reservation, plan } = this;
    await reservation.configure(cancel);
    return {
      ...(this.usesProcessors ? await this.throughProcessors(session, cancel) : this.fromSensor()),
      rateHz: hasUnknownRate(plan) ? undefined : this.rateHz,
      rateIsEstimate: plan.signal.source.module === Module.Barometer,
      poll: plan.isPolled ? readRequest(plan.signal) : undefined,
      start: (starting) => reservation.start(starting),
    };
  }

  end(): Promise<void> {
    return this.reservation.release();
  }

  private fromSensor(): OpenFeed {
    const { signal } = this.plan;
    const { source, packedRegister: register = 0 } = signal;
    // The payload of a BMI270's step packet is not documented.
    if (signal.family === "stepDetector") return { address: source, decode: () => [{ value: 1 }] };
    return {
      address: this.packed ? { module: source.module, register, length: SAMPLES_PER_PACK * VECTOR_BYTES } : source,
      decode: packDecoder(signal, this.samplesPerPacket, source.offset, VECTOR_BYTES),
    };
  }

  /** Creates up to three processors: to thin, to pack and to count. If that fails, it removes those it has created. */
  private async throughProcessors(session: Session, cancel: AbortSignal): Promise<OpenFeed> {
    const { resources } = this.services;
    const { signal } = this.plan;
    const created: Resource[] = [];
    const close = (): Promise<void> => resources.remove(created);
    let last: Origin = signal;
    const append = async (purpose: string, config: Command, length: number): Promise<void> => {
      const options = { what: `Creating a processor to ${purpose} ${signal.name}`, signal: cancel, session };
      const processor = await resources.createProcessor(last, config, length, options);
      created.push(processor.resource);
      last = processor;
    };
    const { length } = signal.source;
    const packBytes = this.samplesPerPacket * length;
    const countBytes = this.counted ? prefixBytes(packBytes) : 0;
    try {
      if (this.thinning) await append("thin", this.thinning, length);
      if (this.packed) await append("pack", packerConfig(length, this.samplesPerPacket), packBytes);
      if (this.counted) await append("count", accounterConfig(packBytes), countBytes + packBytes);
    } catch (error) {
      await close();
      throw error;
    }
    const decode = packDecoder(signal, this.samplesPerPacket, countBytes, length);
    if (!this.counted) return { address: last.source, decode, close };
    const countOf = decoderOf([{ name: "count", ...unsigned(countBytes) }]);
    const withCount: OpenFeed["decode"] = (payload) =>
      decode(payload).map((each) => Object.assign(each, countOf(payload)));
    return { address: last.source, countBits: 8 * countBytes, decode: withCount, close };
  }
}
