// A plan is a run of records, which ../codec/records.ts lays out. Jumps are relative, so a plan
// runs wherever it is put. The same plan decodes a frame onto the tape and encodes one from it.

export enum Op {
  End = 0,
  Layout = 1,
  Need = 2,
  Move = 3,
  Constant = 4,
  Numbers = 5,
  Blob = 6,
  When = 7,
  Repeat = 8,
  Next = 9,
  Enter = 10,
  Leave = 11,
  Mark = 12,
  Check = 13,
  Length = 14,
}

export enum NumberFlag {
  BigEndian = 1,
  Bcd = 2,
  Boolean = 4,
  Float = 8,
  /** Has a no-value marker, and so a slot before its own that says whether there is a value. */
  Optional = 16,
  Scaled = 32,
  /** A count, length or checksum: it has no slot, and the encoder fills it in. */
  Computed = 64,
  /** Kept in a register for a later record. */
  Kept = 128,
  /** Its slot is an i64. */
  Wide = 256,
  /** Its slot is an f64 when decoding. Every slot but a wide one is when encoding. */
  Double = 512,
}

export enum BlobMode {
  Exact = 0,
  PadFront = 1,
  PadBack = 2,
  /** To the end of the enclosing region. */
  Rest = 3,
  Until = 4,
  /** Any size when encoding, the stated size when decoding. */
  Piece = 5,
}

export enum BlobFlag {
  Reversed = 1,
  EndsAtZero = 2,
}

/** How a region's size or a repeat's count is known. */
export enum Extent {
  Fixed = 0,
  Counted = 1,
  ToEnd = 2,
  /** To the end of something whose size is fixed, so the encoder pads. */
  ToFixedEnd = 3,
  /** To the end, or to an item that begins with a zero byte. */
  ToZero = 4,
}

export enum Measure {
  Length = 0,
  Sum = 1,
  NegatedSum = 2,
  InvertedSum = 3,
  Xor = 4,
  Crc = 5,
  ReflectedCrc = 6,
}

export enum ColumnKernel {
  /** Whole integers and floats that need no check. */
  Copy = 0,
  /** Anything else that fits 32 bits. */
  Narrow = 1,
  Scalar = 2,
  /** An unsigned byte that is BCD, has a range or has a whole number added. */
  Bytes = 3,
}

/** In an escape table: a byte that needs no escape, or a code that stands for nothing. */
export const NOT_ESCAPED = 0xffff;
export const MARKER_BYTES_MAX = 8;
export const WINDOW_BYTES = 16;
