// The event module of a simulated board. It must get each sample after the processors do. A processor's output only
// queues commands, which run in the order of their ids once the sample has passed through all processors.

import {
  type Address,
  EventRegister,
  Module,
  NO_INDEX,
  ProcessorRegister,
} from "../../../devices/metawear/internal.js";
import type { BoardSample, Firmware, SimulatedModule } from "./firmware.js";
import { isFrom, Slots } from "./slots.js";

const HEADER_BYTES = 2;
/** A read may trigger another, and even itself. */
const NESTING_MAX = 8;

interface Event {
  readonly trigger: Address;
  readonly command: Uint8Array;
  readonly token: number;
  readonly toOffset: number;
}

function commandOf({ command, token, toOffset }: Event, payload: Uint8Array): Uint8Array {
  const filled = command.slice();
  const [length, fromOffset] = [(token >> 1) & 7, token >> 4];
  if (token & 1 && HEADER_BYTES + toOffset + length <= filled.length) {
    filled.set(payload.subarray(fromOffset, fromOffset + length), HEADER_BYTES + toOffset);
  }
  return filled;
}

export class Events implements SimulatedModule {
  readonly slots: Slots<Event>;
  private pendingCreate: Uint8Array | undefined;
  private readonly due: { readonly id: number; readonly command: Uint8Array }[] = [];
  private nesting = 0;

  constructor(private readonly firmware: Firmware) {
    this.slots = new Slots(firmware, Module.Events);
  }

  command(bytes: Uint8Array): void {
    const [, register, id = NO_INDEX] = bytes;
    if (register === EventRegister.Create) this.pendingCreate = bytes.slice(HEADER_BYTES);
    if (register === EventRegister.Parameters) this.finish(bytes.subarray(HEADER_BYTES));
    if (register === EventRegister.Remove) this.slots.remove(id);
    if (register === EventRegister.RemoveAll) this.slots.clear();
  }

  onSample(sample: BoardSample): void {
    if (this.slots.items.length === 0) return;
    for (const [id, event] of this.slots.items.entries()) {
      if (event && isFrom(sample, event.trigger)) this.due.push({ id, command: commandOf(event, sample.payload) });
    }
    if (sample.module === Module.Processors && sample.register === ProcessorRegister.Data) return;
    const due = this.due.splice(0).sort((a, b) => a.id - b.id);
    if (this.nesting >= NESTING_MAX) return;
    this.nesting++;
    for (const { command } of due) this.firmware.run(command);
    this.nesting--;
  }

  reset(): void {
    this.slots.clear();
  }

  private finish(parameters: Uint8Array): void {
    const [module = 0, register = 0, index, toModule = 0, toRegister = 0, length, token = 0, toOffset = 0] =
      this.pendingCreate ?? [];
    this.pendingCreate = undefined;
    if (length !== parameters.length) return;
    const command = Uint8Array.of(toModule, toRegister, ...parameters);
    this.slots.create({ trigger: { module, register, index }, command, token, toOffset });
  }
}
