// BluFi's frames: a type, flags, a sequence number, a length, that many bytes of data, and an optional CRC.

export const HEADER_BYTES = 4;
export const CRC_BYTES = 2;
/** Every fragment but the last begins with the number of bytes still to come, including those in this fragment. */
export const PREFIX_BYTES = 2;
export const DATA_BYTES_MAX = 255;
export const MESSAGE_BYTES_MAX = 65535;

/** Byte offsets into a frame. */
export enum FrameHeader {
  Type = 0,
  Flags = 1,
  Sequence = 2,
  Length = 3,
}

export enum FrameFlag {
  Encrypted = 1,
  Crc = 2,
  FromDevice = 4,
  WantsAck = 8,
  More = 16,
}

/** How strict a receiver is. Firmware has grown stricter over its releases. */
export enum Strictness {
  /** Allows bytes after the end of a frame. */
  Early = 0,
  /** Keeps half a message after a fault. */
  Lax = 1,
  Strict = 2,
  /** Checks the prefix and type of every fragment, and skips the rest of a damaged message. */
  Client = 3,
}

/** Receiving a frame gives the size of the message that it completes, or one of these. */
export enum ReceiveStatus {
  Partial = -1,
  /** The caller must decrypt the data in place, and then call `joinFrame`. */
  Encrypted = -2,
  NoHeader = -3,
  WrongLength = -4,
  WrongSequence = -5,
  BadCrc = -6,
  BadTotal = -7,
  /** A fragment came after a first one that had no content. */
  BadState = -8,
  NoKey = -9,
  /** The frame is not encrypted, or has no CRC, and the receiver requires both. */
  NotSecure = -10,
}

/** Byte offsets into a receiver's state, each of an i32. All are zero at the start of a connection. */
export enum ReceiverAt {
  Sequence = 0,
  /** The size of the message that is being joined, or 0. */
  Total = 4,
  Filled = 8,
  Type = 12,
  Skipping = 16,
}

export const RECEIVER_BYTES = 20;
