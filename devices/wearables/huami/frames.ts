// The two protocol files, and the dates and checksums in their frames.

import { attempt, StepwireError } from "../../../common/index.js";
import { Protocol, type Values } from "../../../language/index.js";
import huamiFile from "../../../protocols/huami.json" with { type: "json" };
import zeppOsFile from "../../../protocols/zepp-os.json" with { type: "json" };
import type { LocalTime } from "../reader.js";

export const MINUTE_MS = 60_000;
export const DAY_MS = 86_400_000;
/** Well below the largest frame that the core takes. */
const CRC_BLOCK_BYTES = 1 << 16;

function parsedOnFirstUse(file: object): () => Protocol {
  let protocol: Protocol | undefined;
  return () => (protocol ??= Protocol.parse(file));
}

export const huamiFrames = parsedOnFirstUse(huamiFile);
export const zeppOsFrames = parsedOnFirstUse(zeppOsFile);

/** Undefined if the bytes are not a good frame of this command's reply. */
export function valuesIn<T = Values>(protocol: Protocol, command: string, bytes: Uint8Array): T | undefined {
  return attempt(() => protocol.decode(command, bytes)).value?.values as T | undefined;
}

export function describeStatus(status: unknown): string {
  return `status 0x${Number(status).toString(16).padStart(2, "0")}`;
}

/** The UTC time of a date on the band's wall clock. */
export function timeMsOf({ year, month, day, hour, minute, second, utcOffsetMinutes }: LocalTime): number {
  const wallMs = Date.UTC(year, month - 1, day, hour, minute, second);
  if (new Date(wallMs).getUTCDate() === day) return wallMs - utcOffsetMinutes * MINUTE_MS;
  throw new StepwireError("BAD_VALUE", `The band sent a date that does not exist: day ${day} of month ${month}.`);
}

export function localTimeOf(timeMs: number, utcOffsetMinutes: number): LocalTime {
  const wall = new Date(timeMs + utcOffsetMinutes * MINUTE_MS);
  const [year, month, day] = [wall.getUTCFullYear(), wall.getUTCMonth() + 1, wall.getUTCDate()];
  const [hour, minute, second] = [wall.getUTCHours(), wall.getUTCMinutes(), wall.getUTCSeconds()];
  return { year, month, day, hour, minute, second, utcOffsetMinutes };
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The bytes, and then their CRC-32. */
export function withCrc(data: Uint8Array): Uint8Array {
  return zeppOsFrames().encode("WITH_CRC", { data });
}

/**
 * The CRC-32 of records, whose length is a multiple of four. 100 days of them do not fit one frame. A CRC-32 goes on
 * from an earlier block if that block's result is XORed into the first four bytes of the next.
 */
export function crcOfRecords(records: Uint8Array): number {
  let crc = 0;
  for (let at = 0; at < records.length; at += CRC_BLOCK_BYTES) {
    const block = records.slice(at, at + CRC_BLOCK_BYTES);
    viewOf(block).setUint32(0, viewOf(block).getUint32(0, true) ^ crc, true);
    crc = viewOf(withCrc(block)).getUint32(block.length, true);
  }
  return crc;
}
