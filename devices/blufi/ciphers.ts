// Derives the ciphers of a connection from the shared secret.

import { cfb, ctr } from "@noble/ciphers/aes.js";
import { bytesToNumberBE, concatBytes, numberToBytesBE } from "@noble/ciphers/utils.js";
import { md5 } from "@noble/hashes/legacy.js";
import { sha256 } from "@noble/hashes/sha2.js";
import type { Cipher } from "../../bindings/index.js";

/** 1 is a 1024-bit group with MD5 and AES-128-CFB. 2, from version 1.4, is ffdhe3072 with SHA-256 and AES-256-CTR. */
export type Scheme = 1 | 2;

export interface Ciphers {
  readonly encrypt: Cipher;
  readonly decrypt: Cipher;
}

const BLOCK_BYTES = 16;
const KEY_STREAM_BYTES = 512;

/** Scheme 1. Each frame is encrypted separately, with its sequence number as the IV, in both directions. */
function frameCiphers(secret: Uint8Array): Ciphers {
  // The firmware hashes the secret without its leading zeros here, and with them in scheme 2.
  const key = md5(secret.subarray(secret.findIndex((byte) => byte !== 0)));
  const cipherAt = (sequence: number) => cfb(key, new Uint8Array(BLOCK_BYTES).fill(sequence, 0, 1));
  return {
    encrypt: (data, sequence) => data.set(cipherAt(sequence).encrypt(data.slice())),
    decrypt: (data, sequence) => data.set(cipherAt(sequence).decrypt(data.slice())),
  };
}

/** Scheme 2. One key stream runs through all the frames of a direction, so a frame may begin inside a block. */
function streamCipher(secret: Uint8Array, label: string): Cipher {
  const key = sha256(secret);
  const seed = sha256(concatBytes(new TextEncoder().encode(label), secret));
  let counter = bytesToNumberBE(seed.subarray(0, BLOCK_BYTES));
  let stream: Uint8Array = new Uint8Array(0);
  let used = 0;
  return (data) => {
    for (let index = 0; index < data.length; index++) {
      if (used === stream.length) {
        stream = ctr(key, numberToBytesBE(counter, BLOCK_BYTES)).encrypt(new Uint8Array(KEY_STREAM_BYTES));
        counter = BigInt.asUintN(8 * BLOCK_BYTES, counter + BigInt(KEY_STREAM_BYTES / BLOCK_BYTES));
        used = 0;
      }
      data[index] = (data[index] as number) ^ (stream[used++] as number);
    }
  };
}

/** The secret is big-endian, and as wide as the group. */
export function ciphersOf(scheme: Scheme, secret: Uint8Array, side: "client" | "device"): Ciphers {
  if (scheme === 1) return frameCiphers(secret);
  // The labels are named from the device's side.
  const [toDevice, fromDevice] = [streamCipher(secret, "blufi_dec"), streamCipher(secret, "blufi_enc")];
  return side === "client" ? { encrypt: toDevice, decrypt: fromDevice } : { encrypt: fromDevice, decrypt: toDevice };
}
