// The switch, the LED, the thermometers, the pins, the settings and the debug module.

import { Module, NO_INDEX, u16 } from "../../../devices/metawear/internal.js";
import { type Firmware, isRead, type SimulatedModule } from "./firmware.js";
import type { Environment } from "./sampler.js";

const BATTERY_PERCENT = 87;
const COLORS = ["green", "red", "blue"];

export class Switch implements SimulatedModule {
  private pressed = false;

  constructor(private readonly firmware: Firmware) {}

  command(bytes: Uint8Array): void {
    if (isRead(bytes, 0x01)) this.firmware.answer(bytes, [Number(this.pressed)]);
    else if (bytes[1] === 0x01) this.firmware.setSubscribed(Module.Switch, 0x01, bytes[2] === 1);
  }

  set(pressed: boolean): void {
    this.pressed = pressed;
    this.firmware.emit(Module.Switch, 0x01, NO_INDEX, Uint8Array.of(Number(pressed)));
  }
}

export class Led implements SimulatedModule {
  private readonly patterns = new Set<number>();
  private playing = false;

  get colors(): string[] {
    return COLORS.filter((_, code) => this.playing && this.patterns.has(code));
  }

  command([, register, first = 0]: Uint8Array): void {
    if (register === 0x03) this.patterns.add(first);
    else this.playing = register === 0x01 && first > 0;
    if (register === 0x02 && first === 1) this.patterns.clear();
  }

  reset(): void {
    this.command(Uint8Array.of(Module.Led, 0x02, 1));
  }
}

export function thermometers(firmware: Firmware): SimulatedModule {
  return {
    command(bytes) {
      const [, , channel = NO_INDEX] = bytes;
      const celsius = 24 + channel / 2 + Math.sin(firmware.nowMs / 60_000);
      if (isRead(bytes, 0x01) && channel < 4) firmware.answer(bytes, u16(Math.round(8 * celsius)), channel);
    },
  };
}

/** Each pin has its own constant voltage. */
export function pins(firmware: Firmware): SimulatedModule {
  return {
    command(bytes) {
      const [, , pin = NO_INDEX] = bytes;
      const millivolts = 500 * (pin + 1);
      if (pin >= 5) return;
      if (isRead(bytes, 0x06)) firmware.answer(bytes, u16(millivolts), pin);
      else if (isRead(bytes, 0x07)) firmware.answer(bytes, u16(Math.round((millivolts / 3000) * 1023)), pin);
    },
  };
}

export function settings(firmware: Firmware, environment: Environment): SimulatedModule {
  const address = [...environment.serial.padStart(6, "0").slice(-6)].map((character) => character.charCodeAt(0) & 0xff);
  return {
    command(bytes) {
      const [, register = 0, low = 0, high = 0] = bytes;
      if (register === 0x09) firmware.outlet?.requestInterval(1.25 * (low | (high << 8)));
      else if (register === 0x11 || register === 0x12) firmware.setSubscribed(Module.Settings, register, low === 1);
      else if (isRead(bytes, 0x0b)) firmware.answer(bytes, [1, ...address.toReversed()]);
      else if (isRead(bytes, 0x0c)) firmware.answer(bytes, [BATTERY_PERCENT, ...u16(3300 + 9 * BATTERY_PERCENT)]);
      else if (isRead(bytes, 0x11) || isRead(bytes, 0x12)) firmware.answer(bytes, [0]);
    },
    disconnected: () => firmware.publish(Module.Settings, 0x0a, NO_INDEX, new Uint8Array()),
  };
}

export function debug(firmware: Firmware): SimulatedModule {
  let resetsOnDisconnect = false;
  return {
    command(bytes) {
      const [, register, module = 0, source = 0] = bytes;
      if (register === 0x01) firmware.reset();
      else if (register === 0x03) firmware.emit(module, source, NO_INDEX, bytes.slice(5));
      else if (register === 0x05) resetsOnDisconnect = true;
      else if (register === 0x06) firmware.outlet?.disconnect();
    },
    disconnected() {
      if (resetsOnDisconnect) firmware.reset();
    },
    reset() {
      resetsOnDisconnect = false;
    },
  };
}
