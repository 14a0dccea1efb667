// The processor module of a simulated board. A sample goes through the processors depth first, in order of id.

import {
  type DataAddress,
  DESCRIPTOR_BYTES,
  Module,
  MULTI_COMPARATOR_FIRMWARE,
  NO_INDEX,
  OLD_COMPARATOR_BYTES,
  PACKET_BYTES,
  type ParsedConfig,
  ProcessorRegister,
  parseDescriptor,
  READ,
  readConfig,
  SILENT,
  TYPES,
} from "../../../devices/metawear/internal.js";
import { type BoardSample, type Firmware, isRead, type SimulatedModule } from "./firmware.js";
import { type Processor, processorOf } from "./processor.js";
import { isFrom, Slots } from "./slots.js";

/** A real board pads a processor's read-back with whatever its buffer last held. */
const STALE_BYTE = 0xa5;
const SIGNED_SENSORS: readonly number[] = [Module.Accelerometer, Module.Temperature, Module.Gyro, Module.Magnetometer];

interface Slot {
  readonly source: DataAddress;
  readonly processor: Processor;
  /** The descriptor, the type and the config. */
  bytes: Uint8Array;
  parsed: ParsedConfig;
  notifies: boolean;
  isRunning: boolean;
}

/** A descriptor's length wraps at 8, and a board then takes the whole payload. */
function sampleOf({ offset, length }: DataAddress, payload: Uint8Array): Uint8Array {
  return offset === 0 && (payload.length - length) % 8 === 0 ? payload : payload.subarray(offset, offset + length);
}

export class Processors implements SimulatedModule {
  readonly slots: Slots<Slot>;

  constructor(private readonly firmware: Firmware) {
    this.slots = new Slots(firmware, Module.Processors);
  }

  command(bytes: Uint8Array): void {
    const [, register = 0, id = NO_INDEX] = bytes;
    const slot = this.slots.items[id];
    if (register === ProcessorRegister.Create) this.create(bytes.slice(2));
    else if (register === (READ | ProcessorRegister.Create)) this.readBack(slot);
    else if (register === ProcessorRegister.Data) this.firmware.setSubscribed(Module.Processors, register, id === 1);
    else if (register === ProcessorRegister.Remove) this.slots.remove(id);
    else if (register === ProcessorRegister.RemoveAll) this.slots.clear();
    else if (slot === undefined) return;
    else if (register === ProcessorRegister.Notify) slot.notifies = bytes[3] === 1;
    else if (register === ProcessorRegister.State) slot.processor.setState(bytes.subarray(3));
    else if (register === ProcessorRegister.Modify) this.modify(slot, bytes.subarray(3));
    else if (isRead(bytes, ProcessorRegister.State)) {
      this.firmware.answer(bytes, slot.processor.state() ?? new Uint8Array(), id);
    }
  }

  /** As on firmware 1.7.2, a silent read reaches no processor. */
  onSample(sample: BoardSample): void {
    if (sample.register & SILENT) return;
    for (const [id, slot] of this.slots.items.entries()) {
      if (slot === undefined || slot.isRunning || !isFrom(sample, slot.source)) continue;
      const output = slot.processor.run(sampleOf(slot.source, sample.payload), this.firmware.nowMs);
      if (output === undefined) continue;
      if (slot.notifies && this.firmware.subscribed(Module.Processors, ProcessorRegister.Data)) {
        this.firmware.stream([Module.Processors, ProcessorRegister.Data, id, ...output]);
      }
      slot.isRunning = true;
      this.firmware.publish(Module.Processors, ProcessorRegister.Data, id, output);
      slot.isRunning = false;
    }
  }

  reset(): void {
    this.slots.clear();
  }

  private create(bytes: Uint8Array): void {
    const source = parseDescriptor(bytes);
    const parsed = this.read(source, bytes.subarray(DESCRIPTOR_BYTES));
    if (parsed === undefined) return;
    const stateOf = (id: number): Uint8Array | undefined => this.slots.items[id]?.processor.state();
    const context = { sampleBytes: source.length, signedInput: this.isSigned(source), stateOf };
    const processor = processorOf(parsed, context);
    this.slots.create({ source, processor, bytes, parsed, notifies: false, isRunning: false });
  }

  private modify(slot: Slot, bytes: Uint8Array): void {
    const parsed = this.read(slot.source, bytes);
    if (parsed === undefined || bytes[0] !== slot.bytes[DESCRIPTOR_BYTES]) return;
    slot.processor.modify(parsed);
    slot.parsed = parsed;
    slot.bytes = Uint8Array.of(...slot.bytes.subarray(0, DESCRIPTOR_BYTES), ...bytes);
  }

  private read(source: DataAddress, [type = 0, ...config]: Uint8Array): ParsedConfig | undefined {
    const isOldFirmware =
      this.firmware.variant.firmware.localeCompare(MULTI_COMPARATOR_FIRMWARE, "en", { numeric: true }) < 0;
    const oldComparator = type === TYPES.comparator && (isOldFirmware || config.length === OLD_COMPARATOR_BYTES);
    return readConfig(type, Uint8Array.from(config), { oldComparator, signedInput: this.isSigned(source) });
  }

  /** The configs of an accumulator and a pulse have no flag for the sign, so it is traced to the source. */
  private isSigned({ module, register, index = NO_INDEX, offset }: DataAddress, depth = 0): boolean {
    if (module === Module.Barometer) return (register & ~READ) === 0x02;
    if (module === Module.Accelerometer && register !== 0x04) return false;
    const slot = module === Module.Processors && depth < this.slots.capacity ? this.slots.items[index] : undefined;
    if (slot === undefined) return SIGNED_SENSORS.includes(module);
    const signed = slot.processor.signedAt(offset);
    if (typeof signed === "boolean") return signed;
    const { stage } = slot.parsed;
    const buffers = stage.type === "fuser" ? stage.with.flatMap((id) => this.slots.items[Number(id)] ?? []) : [];
    let at = signed.inputOffset;
    for (const { source } of [slot, ...buffers]) {
      if (at < source.length || buffers.length === 0)
        return this.isSigned({ ...source, offset: source.offset + at }, depth + 1);
      at -= source.length;
    }
    return true;
  }

  private readBack(slot: Slot | undefined): void {
    const answer = [Module.Processors, READ | ProcessorRegister.Create, ...(slot?.bytes ?? [])];
    this.firmware.send(slot ? [...answer, ...Array(PACKET_BYTES - answer.length).fill(STALE_BYTE)] : answer);
  }
}
