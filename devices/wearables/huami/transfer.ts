// One round of the history dialogue: ask from a minute on, take the packets, and check that they are whole.
//
// A band does not say whether its records have 4 bytes or 8. The bytes divided by the minutes tell, unless exactly half
// of the bytes were lost. Reading 8 as 4 invents steps, so a transfer says when its size is in doubt.

import { attempt, counted, StepwireError, sleep } from "../../../common/index.js";
import type { Decoded } from "../../../language/index.js";
import type { LocalTime } from "../reader.js";
import { type BandLink, EXTRA_TIMEOUT_MS, type Port } from "./band-link.js";
import {
  crcOfRecords,
  describeStatus,
  huamiFrames,
  localTimeOf,
  MINUTE_MS,
  timeMsOf,
  valuesIn,
  zeppOsFrames,
} from "./frames.js";

/** More than any request asks for. It bounds the memory of a transfer at 4.6 MB. */
export const MINUTES_MAX = 400 * 1440;
const HEADER_TIMEOUT_MS = 10_000;
const SILENCE_MS = 5000;
/** How long after the end a packet may still come. */
const LATE_PACKET_MS = 1000;
const PACKETS_BETWEEN_REPORTS = 256;
const SHORT_RECORD_BYTES = 4;
const LONG_RECORD_BYTES = 8;
/** In every published record of 8 bytes, byte 6 is at least this. Read as two records, it is the steps of the second. */
const BYTE_6_MIN = 0x80;

export type RecordBytes = typeof SHORT_RECORD_BYTES | typeof LONG_RECORD_BYTES;

export interface HistoryPorts {
  readonly band: BandLink;
  readonly control: Port;
  readonly data: Port;
  /** Whether each round must end with "keep the data". Any other band takes that command as "erase". */
  readonly isZeppOs: boolean;
}

export interface Request {
  readonly fromMs: number;
  readonly utcOffsetMinutes: number;
  /** Is told now and then which time the transfer has reached, by an estimate. */
  readonly onProgress?: (header: Header, reachedMs: number) => void;
}

export interface Header {
  readonly startMs: number;
  readonly endMs: number;
  /** The band's own, or that of the request. */
  readonly utcOffsetMinutes: number;
}

export interface Transfer extends Header {
  /** One for each minute. */
  readonly steps: ArrayLike<number>;
  readonly recordBytes: RecordBytes;
  /** "likely" and "unlikely" are for records that seem to have 4 bytes, but could be half of a transfer with 8. */
  readonly size: "certain" | "likely" | "unlikely";
}

export function incomplete(message: string): StepwireError {
  return new StepwireError("INCOMPLETE_REPLY", message);
}

function stepsIn(records: Uint8Array, recordBytes: RecordBytes): ArrayLike<number> {
  const frame = recordBytes === SHORT_RECORD_BYTES ? "short" : "long";
  return huamiFrames().decodeColumns("RECORD", records, { frame }).columns.steps as ArrayLike<number>;
}

/** Joins the packets of one transfer. It keeps the first error, and counts on, so that the caller can wait for the end. */
class Packets {
  count = 0;
  bytes = 0;
  error: StepwireError | undefined;
  private readonly joined: Uint8Array;
  private nextCounter: number | undefined;
  private firstBytes = 0;
  private lastBytes = 0;
  /** Whether all but the last packet had one size. */
  private areEven = true;

  constructor(readonly minutes: number) {
    this.joined = new Uint8Array(minutes * LONG_RECORD_BYTES);
  }

  get records(): Uint8Array {
    return this.joined.subarray(0, this.bytes);
  }

  get isOverfull(): boolean {
    return this.bytes > this.joined.length;
  }

  add(packet: Uint8Array): void {
    const values = valuesIn<{ counter: number; data: Uint8Array }>(huamiFrames(), "PACKET", packet);
    if (values === undefined) return;
    const { counter, data } = values;
    if (counter !== (this.nextCounter ?? counter)) {
      this.error ??= incomplete(`A packet is missing: number ${counter} came in place of ${this.nextCounter}.`);
    }
    this.nextCounter = (counter + 1) % 256;
    if (data.length === 0) return;
    if (this.bytes + data.length <= this.joined.length) this.joined.set(data, this.bytes);
    this.areEven &&= this.lastBytes === this.firstBytes;
    this.firstBytes ||= data.length;
    this.lastBytes = data.length;
    this.bytes += data.length;
    this.count++;
  }

  /**
   * Whether the records have 4 bytes, and cannot be half of a longer transfer. Only the last packet is ever short. If that
   * has come, any loss was of full packets, and so cannot equal what came.
   */
  get areWholeShortRecords(): boolean {
    const endsShort = this.minutes === 1 || (this.areEven && this.lastBytes < this.firstBytes);
    return this.bytes === this.minutes * SHORT_RECORD_BYTES && endsShort;
  }
}

async function requestHeader({ band, control }: HistoryPorts, request: Request): Promise<Header | undefined> {
  const args = localTimeOf(request.fromMs, request.utcOffsetMinutes);
  const question = { protocol: huamiFrames(), command: "HISTORY", args, timeoutMs: HEADER_TIMEOUT_MS };
  const reply = await band.ask(control, question);
  if (reply === undefined) throw incomplete("The band did not answer the request.");
  if (reply.frame === "empty") return undefined;
  if (reply.frame === "refused") {
    throw new StepwireError(
      "DEVICE_ERROR",
      `The band refused the request with ${describeStatus(reply.values.status)}.`,
    );
  }
  const { count, ...start } = reply.values as unknown as LocalTime & { count: number };
  if (count > MINUTES_MAX) {
    const message = `The band announced ${counted(count, "minute")}, and a transfer may have ${counted(MINUTES_MAX, "minute")}.`;
    throw new StepwireError("OUT_OF_RANGE", message, { expected: MINUTES_MAX, actual: count });
  }
  const startMs = timeMsOf({ ...start, second: 0 });
  return { startMs, endMs: startMs + count * MINUTE_MS, utcOffsetMinutes: start.utcOffsetMinutes };
}

/** Resolves to the reply that ends the transfer, once no more packets are to be expected. */
async function receive(ports: HistoryPorts, packets: Packets, onPacket: () => void): Promise<Decoded | undefined> {
  const { band, control, data } = ports;
  let end: Decoded | undefined;
  let onChange = (): void => {};
  const waitUntil = async (isMet: () => boolean, silenceMs: number): Promise<void> => {
    const met = new Promise<void>((resolve) => {
      onChange = () => void (isMet() && resolve());
    });
    for (let seen = -1; !isMet() && packets.bytes > seen; await band.within(silenceMs, met)) seen = packets.bytes;
  };
  data.onMessage = (packet) => {
    packets.add(packet);
    onPacket();
    onChange();
  };
  control.onMessage = (message) => {
    // A second header is the answer to an earlier request, or the first one was.
    if (valuesIn(huamiFrames(), "HISTORY", message)) packets.error ??= incomplete("The band sent two headers.");
    end ??= attempt(() => huamiFrames().decode("FETCH", message)).value;
    onChange();
  };
  const isComplete = (): boolean => {
    if (packets.bytes >= packets.minutes * LONG_RECORD_BYTES || packets.areWholeShortRecords) return true;
    if (end?.frame !== "endWithCrc") return end?.frame === "empty" && packets.bytes === 0;
    return packets.bytes === packets.minutes * SHORT_RECORD_BYTES && crcOfRecords(packets.records) === end.values.crc;
  };
  try {
    await control.send(huamiFrames().encode("FETCH"));
    await waitUntil(() => end !== undefined || packets.isOverfull, SILENCE_MS);
    if (end !== undefined) await waitUntil(isComplete, LATE_PACKET_MS);
    return end;
  } finally {
    [control.onMessage, data.onMessage] = [undefined, undefined];
  }
}

function check(packets: Packets, end: Decoded | undefined): Omit<Transfer, keyof Header> {
  const { minutes, bytes, records } = packets;
  if (end?.frame === "failed" || end?.frame === "empty") {
    const status = end.frame === "failed" ? ` with ${describeStatus(end.values.status)}` : "";
    throw new StepwireError("DEVICE_ERROR", `The band gave up the transfer${status}.`);
  }
  if (packets.error) throw packets.error;
  const came = `${counted(bytes, "byte")} came for ${counted(minutes, "minute")}`;
  if (end === undefined && !packets.isOverfull) throw incomplete(`${came}, and the transfer did not end.`);
  const recordBytes = bytes / minutes;
  if (recordBytes !== SHORT_RECORD_BYTES && recordBytes !== LONG_RECORD_BYTES) {
    throw incomplete(`${came}, and a minute has 4 or 8.`);
  }
  const hasCrc = end?.frame === "endWithCrc";
  if (hasCrc && crcOfRecords(records) !== end.values.crc) {
    throw new StepwireError("BAD_CHECKSUM", "The records do not match the band's CRC.");
  }
  const steps = stepsIn(records, recordBytes);
  if (recordBytes === LONG_RECORD_BYTES || minutes === 1) return { steps, recordBytes, size: "certain" };
  // A runner has such minutes too, so this alone decides nothing.
  const looksLong = Array.prototype.every.call(steps, (count, index) => index % 2 === 0 || count >= BYTE_6_MIN);
  const isWhole = hasCrc || packets.areWholeShortRecords;
  return { steps, recordBytes, size: looksLong ? "unlikely" : isWhole ? "certain" : "likely" };
}

async function runRound(ports: HistoryPorts, request: Request): Promise<Transfer | undefined> {
  const header = await requestHeader(ports, request);
  if (header === undefined) return undefined;
  const packets = new Packets((header.endMs - header.startMs) / MINUTE_MS);
  const end = await receive(ports, packets, () => {
    if (packets.count % PACKETS_BETWEEN_REPORTS !== 1) return;
    // The size of a record is not known yet. The larger one never overstates the progress.
    request.onProgress?.(header, header.startMs + (packets.bytes / LONG_RECORD_BYTES) * MINUTE_MS);
  });
  return end?.frame === "empty" && packets.bytes === 0 ? undefined : { ...header, ...check(packets, end) };
}

/** Resolves to undefined if the band has nothing from that time on. */
export async function requestTransfer(ports: HistoryPorts, request: Request): Promise<Transfer | undefined> {
  const { band, control, isZeppOs } = ports;
  try {
    return await runRound(ports, request);
  } catch (error) {
    // Packets that are still on their way are dropped meanwhile, and so cannot become part of the next transfer.
    if (!band.ended.aborted) await sleep(LATE_PACKET_MS, band.ended);
    throw error;
  } finally {
    // A transfer that is whole is good without the band's reply to this.
    const keep = { protocol: zeppOsFrames(), command: "KEEP", timeoutMs: EXTRA_TIMEOUT_MS };
    if (isZeppOs) await band.ask(control, keep).catch(() => {});
  }
}
