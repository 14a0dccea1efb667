import { crc32 } from "node:zlib";

/** SQLite does not notice a changed value, and one flipped bit in a count would invent steps. See damage.ts. */
export function checksumOf(...values: unknown[]): number {
  return crc32(JSON.stringify(values));
}
