// Diffie-Hellman as BluFi does it. The arithmetic does not run in constant time, so each private key is used only once.

import { bytesToNumberBE, concatBytes, numberToBytesBE } from "@noble/ciphers/utils.js";
import { counted, failWithoutField, requireOneOf, StepwireError } from "../../common/index.js";
import { type Ciphers, ciphersOf, type Scheme } from "./ciphers.js";

export interface Group {
  readonly prime: bigint;
  readonly generator: bigint;
  /** Public keys and the secret are padded to this. */
  readonly widthBytes: number;
}

export function groupOf(prime: bigint, generator: bigint): Group {
  return { prime, generator, widthBytes: Math.ceil(prime.toString(16).length / 2) };
}

const fromLines = (lines: readonly string[]): Group => groupOf(BigInt(`0x${lines.join("")}`), 2n);

/** The prime that Espressif's clients offer, and ffdhe3072 of RFC 7919. */
export const GROUPS: Readonly<Record<Scheme, Group>> = {
  1: fromLines([
    "cf5cf5c38419a724957ff5dd323b9c45c3cdd261eb740f69aa94b8bb1a5c96409153bd76b24222d03274e4725a540609",
    "2e9e82e9135c643cae98132b0d95f7d65347c68afc1e677da90e51bbab5f5cf429c291b4ba39c6b2dc5e8c7231e46aa7",
    "728e87664532cdf547be20c9a3fa8342be6e34371a27c06f7dc0edddd2f86373",
  ]),
  2: fromLines([
    "ffffffffffffffffadf85458a2bb4a9aafdc5620273d3cf1d8b9c583ce2d3695a9e13641146433fbcc939dce249b3ef9",
    "7d2fe363630c75d8f681b202aec4617ad3df1ed5d5fd65612433f51f5f066ed0856365553ded1af3b557135e7f57c935",
    "984f0c70e0e68b77e2a689daf3efe8721df158a136ade73530acca4f483a797abc0ab182b324fb61d108a94bb2c8e3fb",
    "b96adab760d7f4681d4f42a3de394df4ae56ede76372bb190b07a7c8ee0a6d709e02fce1cdf7e2ecc03404cd28342f61",
    "9172fe9ce98583ff8e4f1232eef28183c3fe3b1b4c6fad733bb5fcbc2ec22005c58ef1837d1683b2c6f34a26c1b2effa",
    "886b4238611fcfdcde355b3b6519035bbc34f4def99c023861b46fc9d6e6c9077ad91d2691f7f7ee598cb0fac186d91c",
    "aefe130985139270b4130c93bc437944f4fd4452e2d74dd364f2e21e71f54bff5cae82ab9c9df69ee86d2bc522363a0d",
    "abc521979b0deada1dbf9a42d5c4484e0abcd06bfa53ddef3c1b20ee3fd59d7c25e41d2b66c62e37ffffffffffffffff",
  ]),
};

/** The first byte of a client's `negotiate`. */
export const Step = { announce: 0, offer: 1 } as const;

export function schemeOfVersion(major: number, minor: number): Scheme {
  return major > 1 || (major === 1 && minor >= 4) ? 2 : 1;
}

export function requireScheme(scheme: Scheme | undefined): void {
  if (scheme !== undefined) requireOneOf("scheme", scheme, [1, 2], failWithoutField);
}

/** Modular exponentiation, four bits of the exponent at a time. */
function power(base: bigint, exponent: bigint, modulus: bigint): bigint {
  const powers = [1n];
  for (let digit = 1; digit < 16; digit++) powers.push(((powers[digit - 1] as bigint) * base) % modulus);
  let result = 1n;
  for (const digit of exponent.toString(16)) {
    for (let bit = 0; bit < 4; bit++) result = (result * result) % modulus;
    result = (result * (powers[Number.parseInt(digit, 16)] as bigint)) % modulus;
  }
  return result;
}

/** 0, 1 and the prime minus 1 give a secret that anyone can guess. */
export function isSafeValue(value: bigint, { prime }: Group): boolean {
  return value >= 2n && value <= prime - 2n;
}

export class KeyPair {
  readonly publicKey: Uint8Array;
  #privateKey = 0n;

  constructor(private readonly group: Group) {
    const { prime, generator, widthBytes } = group;
    while (!isSafeValue(this.#privateKey, group)) {
      this.#privateKey = bytesToNumberBE(crypto.getRandomValues(new Uint8Array(widthBytes)));
    }
    this.publicKey = numberToBytesBE(power(generator, this.#privateKey, prime), widthBytes);
  }

  secretWith(peerKey: bigint): Uint8Array {
    return numberToBytesBE(power(peerKey, this.#privateKey, this.group.prime), this.group.widthBytes);
  }
}

/** Lengths are big-endian here, and nowhere else in BluFi. */
function lengthOf({ length }: Uint8Array): Uint8Array {
  return numberToBytesBE(length, 2);
}

function rejectKey(problem: string): never {
  throw new StepwireError("BLUFI_KEY_FAILED", `The device's public key ${problem}, so it was not used.`);
}

/** A client's side of one negotiation. */
export class KeyOffer {
  /** To be sent in this order, each as a `negotiate`. */
  readonly payloads: readonly Uint8Array[];
  private readonly keys: KeyPair;

  constructor(readonly scheme: Scheme) {
    const { prime, generator, widthBytes } = GROUPS[scheme];
    this.keys = new KeyPair(GROUPS[scheme]);
    const fields = [numberToBytesBE(prime, widthBytes), numberToBytesBE(generator, 1), this.keys.publicKey];
    const offer = concatBytes(...fields.flatMap((field) => [lengthOf(field), field]));
    this.payloads = [
      concatBytes(Uint8Array.of(Step.announce), lengthOf(offer)),
      concatBytes(Uint8Array.of(Step.offer), offer),
    ];
  }

  /** `deviceKey` is the payload of the device's answer. */
  accept(deviceKey: Uint8Array): Ciphers {
    const group = GROUPS[this.scheme];
    if (deviceKey.length !== group.widthBytes) {
      rejectKey(`has ${counted(deviceKey.length, "byte")} where scheme ${this.scheme} has ${group.widthBytes}`);
    }
    const value = bytesToNumberBE(deviceKey);
    const secret = isSafeValue(value, group) && this.keys.secretWith(value);
    if (!secret || !isSafeValue(bytesToNumberBE(secret), group)) rejectKey("is too weak to protect anything");
    return ciphersOf(this.scheme, secret, "client");
  }
}
