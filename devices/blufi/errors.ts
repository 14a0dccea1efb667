// The errors of a BluFi connection. No message shows a frame's data, which may be secret.

import { FrameHeader, frameBytes, type ReceiveFault, ReceiveStatus } from "../../bindings/index.js";
import { counted, StepwireError } from "../../common/index.js";
import type { Receiver } from "./frames.js";
import { nameOf } from "./messages.js";

const RECONNECT = "Disconnect from the device and connect again.";

/** Indexed by the number in the device's `error` message. */
const DEVICE_FAULTS = [
  `a frame came out of sequence. ${RECONNECT}`,
  "a frame had a wrong checksum.",
  "it could not decrypt a frame.",
  "it could not encrypt a frame.",
  "its security is not set up.",
  "it is out of memory.",
  "it refuses the key that was offered.",
  "it could not read the key that was offered.",
  "it could not make a key.",
  "a message had a size or form that it refuses.",
  "it could not compute MD5.",
  "its Wi-Fi scan failed. It cannot scan while it is joining a network, so try again in a moment.",
  "fragments came in a wrong order.",
  "it could not compute SHA-256.",
];

export function deviceError([error]: Uint8Array): StepwireError {
  const message = `The device reports error ${error}: ${DEVICE_FAULTS[error ?? -1] ?? "the number is specific to this product."}`;
  return new StepwireError("DEVICE_ERROR", message, { values: { error } });
}

export function frameError(fault: ReceiveFault, frame: Uint8Array, receiver: Receiver): StepwireError {
  const came = `A frame of ${counted(frame.length, "byte")} came`;
  switch (fault) {
    case ReceiveStatus.NoHeader:
      return new StepwireError("FRAME_TOO_SHORT", `${came}, which is less than a BluFi header. ${RECONNECT}`);
    case ReceiveStatus.WrongLength: {
      const expected = frameBytes(frame[FrameHeader.Flags] ?? 0, frame[FrameHeader.Length] ?? 0);
      const facts = { expected, actual: frame.length };
      if (frame.length > expected) {
        return new StepwireError("WRONG_LENGTH", `${came}, whose header says ${expected}. ${RECONNECT}`, facts);
      }
      const message = `${came}, whose header says ${expected}. The device may be using the larger MTU of an earlier connection: restart it.`;
      return new StepwireError("FRAME_TOO_SHORT", message, facts);
    }
    case ReceiveStatus.WrongSequence: {
      const [expected, actual] = [receiver.sequence, frame[FrameHeader.Sequence]];
      const message = `The device's frame ${actual} came, but frame ${expected} was expected. A frame was lost, or another client has used this link. ${RECONNECT}`;
      return new StepwireError("BLUFI_BAD_SEQUENCE", message, { expected, actual });
    }
    case ReceiveStatus.BadCrc:
      return new StepwireError("BAD_CHECKSUM", `${came} with a wrong CRC. ${RECONNECT}`);
    case ReceiveStatus.NoKey:
      return new StepwireError("BLUFI_KEY_FAILED", `${came} encrypted, and no key has been agreed. ${RECONNECT}`);
    case ReceiveStatus.NotSecure:
      return new StepwireError("BLUFI_NOT_ENCRYPTED", `${came} unprotected after a key was agreed. ${RECONNECT}`);
    default:
      return new StepwireError("BLUFI_BAD_FRAGMENTS", `The fragments of a message do not add up. ${RECONNECT}`);
  }
}

export function unexpectedMessageError(type: number): StepwireError {
  const what = nameOf(type) ?? `0x${type.toString(16).padStart(2, "0")}`;
  const message = `The device sent a message of type ${what} that was not requested. ${RECONNECT}`;
  return new StepwireError("UNMATCHED_FRAME", message, { frame: what });
}
