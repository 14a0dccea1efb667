import { Module, NO_INDEX, READ, u32 } from "../../../devices/metawear/internal.js";
import type { Firmware, SimulatedModule } from "./firmware.js";
import { type Environment, Sampler } from "./sampler.js";

const STANDBYS_MS = [0.5, 62.5, 125, 250, 500, 1000, 2000, 4000];
const DEFAULTS = [0x2c, 0x00];

/** A BMP280. */
export class Barometer implements SimulatedModule {
  private config = DEFAULTS;
  private powered = false;
  private withAltitude = false;
  private readonly sampler: Sampler;

  constructor(
    private readonly firmware: Firmware,
    private readonly environment: Environment,
  ) {
    this.sampler = new Sampler(firmware, environment, () => this.sample());
  }

  get running(): boolean {
    return this.sampler.running;
  }

  command(bytes: Uint8Array): void {
    const [, register = 0, first = 0, second = 0] = bytes;
    if (register === 0x01 || register === 0x02) this.firmware.setSubscribed(Module.Barometer, register, first === 1);
    else if (register === 0x03) this.config = [first, second];
    else if (register === 0x04) [this.powered, this.withAltitude] = [first === 1, second === 1];
    else if (register === (READ | 0x03)) this.firmware.answer(bytes, this.config);
    const [oversamplings = 0, pace = 0] = this.config;
    const readings = 2 ** (((oversamplings >> 2) & 7) - 1) + 2 ** ((oversamplings >> 5) - 1);
    this.sampler.run(this.powered ? 1000 / (1.5 + 2 * readings + (STANDBYS_MS[pace >> 5] ?? 0)) : undefined);
  }

  reset(): void {
    [this.config, this.powered] = [DEFAULTS, false];
    this.sampler.run(undefined);
  }

  private sample(): void {
    const { pressure } = this.environment.motion();
    const emit = (register: number, value: number): void =>
      this.firmware.emit(Module.Barometer, register, NO_INDEX, Uint8Array.from(u32(Math.round(256 * value))));
    emit(0x01, pressure);
    if (this.withAltitude) emit(0x02, 44_330 * (1 - (pressure / 101_325) ** 0.1903));
  }
}
