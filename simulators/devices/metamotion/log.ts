// The logging module of a simulated board. Entries collect in memory, and move to flash a page at a time. A page is
// erased when the host confirms it, and is otherwise sent again. A reset clears the loggers and the page in memory.

import {
  CHUNK_BYTES,
  type DataAddress,
  descriptorOf,
  ENTRY_BYTES,
  FLUSH_REVISION,
  integerAt,
  LogRegister,
  Module,
  NO_INDEX,
  PAGES_REVISION,
  parseDescriptor,
  READ,
  u32,
} from "../../../devices/metawear/internal.js";
import type { BoardSample, Firmware, SimulatedModule } from "./firmware.js";
import { isFrom, Slots } from "./slots.js";

const PACKET_ENTRIES = 2;
const NOTIFYING: readonly number[] = [LogRegister.Entries, LogRegister.Progress, LogRegister.PageEnd];

interface Readout {
  left: number;
  /** Entries between two reports of progress, or 0 for one report a page. */
  readonly step: number;
  sent: number;
}

export class Log implements SimulatedModule {
  readonly slots: Slots<DataAddress>;
  /** Both can be lowered, for a test that wants many pages or a full log. */
  pageEntries = 512;
  capacity: number;
  private readonly revision: number;
  private readonly pages: Uint8Array[] = [];
  private stored = 0;
  private filling: number[] = [];
  private isEnabled = false;
  private overwrites = false;
  private readout: Readout | undefined;

  constructor(private readonly firmware: Firmware) {
    const info = Uint8Array.from(firmware.variant.moduleInfo.get(Module.Logging) ?? []);
    this.slots = new Slots(firmware, Module.Logging);
    this.revision = info[1] ?? 0;
    this.capacity = integerAt(info, 3, 4, false);
  }

  get isBlank(): boolean {
    return this.slots.size === 0 && this.stored === 0 && this.filling.length === 0;
  }

  command(bytes: Uint8Array): void {
    const [, register = 0, value = NO_INDEX] = bytes;
    if (register === LogRegister.Enable) this.isEnabled = value === 1;
    else if (register === LogRegister.Overwrite) this.overwrites = value === 1;
    else if (register === LogRegister.Create) {
      const source = parseDescriptor(bytes.subarray(2));
      if (source.length <= CHUNK_BYTES) this.slots.create(source);
    } else if (register === (READ | LogRegister.Create)) {
      const source = this.slots.items[value];
      this.send(register, source ? descriptorOf(source) : []);
    } else if (register === LogRegister.Remove) this.slots.remove(value);
    else if (register === LogRegister.RemoveAll) this.slots.clear();
    else if (register === LogRegister.Flush) this.flush();
    else if (NOTIFYING.includes(register)) this.firmware.setSubscribed(Module.Logging, register, value === 1);
    else if (register === (READ | LogRegister.Clock)) {
      this.send(register, [...u32(this.firmware.tick), this.firmware.resetId]);
    } else if (register === (READ | LogRegister.Length)) {
      if (this.revision < FLUSH_REVISION) this.flush();
      this.send(register, u32(this.stored));
    } else if (register === LogRegister.Readout) {
      const left = Math.min(this.stored, integerAt(bytes, 2, 4, false));
      this.readout = { left, step: integerAt(bytes, 6, 4, false), sent: 0 };
      this.sendPages();
    } else if (register === LogRegister.ConfirmPage && this.readout) {
      this.eraseOldest();
      this.sendPages();
    } else if (register === LogRegister.Erase) {
      while (this.pages.length > 0) this.eraseOldest();
      this.readout = undefined;
      this.notify(LogRegister.PageEnd, []);
    }
  }

  onSample(sample: BoardSample): void {
    if (!this.isEnabled) return;
    const { tick, resetId } = this.firmware;
    for (const [id, source] of this.slots.items.entries()) {
      if (source === undefined || !isFrom(sample, source)) continue;
      if (this.stored + this.filling.length / ENTRY_BYTES >= this.capacity) {
        if (!this.overwrites) return;
        this.eraseOldest();
      }
      this.filling.push(((resetId & 7) << 5) | id, ...u32(tick));
      for (let at = 0; at < CHUNK_BYTES; at++)
        this.filling.push(at < source.length ? (sample.payload[source.offset + at] ?? 0) : 0);
      if (this.filling.length >= this.pageEntries * ENTRY_BYTES) this.flush();
    }
  }

  disconnected(): void {
    this.readout = undefined;
  }

  reset(): void {
    this.slots.clear();
    [this.filling, this.isEnabled, this.overwrites, this.readout] = [[], false, false, undefined];
  }

  private flush(): void {
    if (this.filling.length === 0) return;
    this.pages.push(Uint8Array.from(this.filling));
    this.stored += this.filling.length / ENTRY_BYTES;
    this.filling = [];
  }

  private eraseOldest(): void {
    this.stored -= (this.pages.shift()?.length ?? 0) / ENTRY_BYTES;
  }

  /** Sends the oldest page and waits for it to be confirmed or, on firmware without pages, sends them all. */
  private sendPages(): void {
    for (let [page] = this.pages; page && this.readout && this.readout.left > 0; [page] = this.pages) {
      this.sendPage(page, this.readout);
      if (this.revision >= PAGES_REVISION) return;
      this.eraseOldest();
    }
    this.readout = undefined;
  }

  private sendPage(page: Uint8Array, readout: Readout): void {
    for (let at = 0; at < page.length; at += PACKET_ENTRIES * ENTRY_BYTES) {
      const entries = page.subarray(at, at + PACKET_ENTRIES * ENTRY_BYTES);
      const count = entries.length / ENTRY_BYTES;
      this.notify(LogRegister.Entries, entries);
      readout.left = Math.max(0, readout.left - count);
      readout.sent += count;
      const isPageOver = at + entries.length === page.length;
      const isDue = readout.step > 0 ? readout.sent % readout.step < count : isPageOver;
      if (readout.left > 0 ? isDue : isPageOver) this.notify(LogRegister.Progress, u32(readout.left));
    }
    if (this.revision >= PAGES_REVISION) this.notify(LogRegister.PageEnd, []);
  }

  private notify(register: number, payload: Iterable<number>): void {
    if (this.firmware.subscribed(Module.Logging, register)) this.send(register, payload);
  }

  private send(register: number, payload: Iterable<number>): void {
    this.firmware.send([Module.Logging, register, ...payload]);
  }
}
