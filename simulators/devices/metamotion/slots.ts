import { type Address, NO_INDEX } from "../../../devices/metawear/internal.js";
import type { BoardSample, Firmware } from "./firmware.js";

const CREATED = 0x02;

export function isFrom(sample: BoardSample, { module, register, index = NO_INDEX }: Address): boolean {
  return sample.module === module && sample.register === register && sample.index === index;
}

/** A module's table of processors, timers, events or loggers. */
export class Slots<Item> {
  readonly items: (Item | undefined)[] = [];
  readonly capacity: number;

  constructor(
    private readonly firmware: Firmware,
    private readonly module: number,
  ) {
    this.capacity = firmware.variant.moduleInfo.get(module)?.[2] ?? 0;
  }

  get size(): number {
    return this.items.filter((item) => item !== undefined).length;
  }

  /** Answers with the lowest free id, or not at all if there is none. */
  create(item: Item): void {
    const free = this.items.indexOf(undefined);
    const id = free < 0 ? this.items.length : free;
    if (id >= this.capacity) return;
    this.items[id] = item;
    this.firmware.send(Uint8Array.of(this.module, CREATED, id));
  }

  remove(id: number): void {
    if (id < this.items.length) this.items[id] = undefined;
  }

  clear(): void {
    this.items.length = 0;
  }
}
