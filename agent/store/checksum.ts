import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, utf8ToBytes } from "@noble/hashes/utils.js";
import crc32 from "crc-32";
import { label } from "../../sync/internal.js";

export interface Checked {
  readonly source: string;
  /** Null if the first release wrote the row. */
  readonly checksum: number | null;
}

/** SQLite does not notice a changed value, and one flipped bit in a count would invent steps. See damage.ts. */
export function checksumOf(...values: unknown[]): number {
  return crc32.str(JSON.stringify(values)) >>> 0;
}

/** A row with no checksum is checked against its format instead. */
export function isIntact({ source, checksum }: Checked, expected: number, fitsFormat: () => boolean): boolean {
  return checksum === null ? label.safeParse(source).success && fitsFormat() : checksum === expected;
}

/** SHA-256, in hex. */
export function hashOf(text: string): string {
  return bytesToHex(sha256(utf8ToBytes(text)));
}
