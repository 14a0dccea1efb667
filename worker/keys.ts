// The Worker's cryptography. Unlike Web Crypto it is synchronous. So it can be used inside a transaction,
// and no other request can run between a check and the write that depends on it.

import { xchacha20poly1305 } from "@noble/ciphers/chacha.js";
import { equalBytes, managedNonce } from "@noble/ciphers/utils.js";
import { hkdf } from "@noble/hashes/hkdf.js";
import { hmac } from "@noble/hashes/hmac.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, hexToBytes, randomBytes, utf8ToBytes } from "@noble/hashes/utils.js";

const KEY_BYTES = 32;
const CREDENTIAL_PATTERN = /^(sw_([0-9a-f]{32})_[0-9a-f]{32})([0-9a-f]{32})$/;

export function randomHex(bytes: number): string {
  return bytesToHex(randomBytes(bytes));
}

export function digest(text: string): Uint8Array {
  return sha256(utf8ToBytes(text));
}

export function hashOf(text: string): string {
  return bytesToHex(digest(text));
}

export function authenticate(key: Uint8Array, text: string): Uint8Array {
  return hmac(sha256, key, utf8ToBytes(text));
}

/** Compares in constant time. */
export function sameSecret(a: string, b: string): boolean {
  return equalBytes(digest(a), digest(b));
}

/** The purpose is part of the signature, so a credential is not valid for any other purpose. */
type Purpose = "token" | "link" | "session" | `${"" | "dashboard-"}${"" | "health-"}consent`;

/** A credential is signed and contains its user's id, so a forged one is refused without calling any Durable Object. */
export interface Credential {
  readonly userId: string;
  /** Stored instead of the credential itself. */
  readonly hash: string;
}

export class Keys {
  readonly #signing: Uint8Array;
  readonly #sealing: Uint8Array;

  constructor(secret: string) {
    const derive = (use: string): Uint8Array =>
      hkdf(sha256, utf8ToBytes(secret), undefined, utf8ToBytes(`stepwire ${use}`), KEY_BYTES);
    this.#signing = derive("signing");
    this.#sealing = derive("sealing");
  }

  issue(purpose: Purpose, userId: string): Credential & { readonly text: string } {
    const body = `sw_${userId}_${randomHex(16)}`;
    const text = body + this.#sign(purpose, body);
    return { userId, text, hash: hashOf(text) };
  }

  verify(purpose: Purpose, text: string): Credential | undefined {
    const [, body, userId, signature] = CREDENTIAL_PATTERN.exec(text) ?? [];
    if (!body || !userId || !signature || !sameSecret(signature, this.#sign(purpose, body))) return undefined;
    return { userId, hash: hashOf(text) };
  }

  seal(value: unknown): string {
    return bytesToHex(managedNonce(xchacha20poly1305)(this.#sealing).encrypt(utf8ToBytes(JSON.stringify(value))));
  }

  /** Undefined if it was sealed under another SECRET_KEY. */
  unseal<T>(sealed: string): T | undefined {
    try {
      const bytes = managedNonce(xchacha20poly1305)(this.#sealing).decrypt(hexToBytes(sealed));
      return JSON.parse(new TextDecoder().decode(bytes));
    } catch {
      return undefined;
    }
  }

  #sign(purpose: Purpose, body: string): string {
    return bytesToHex(authenticate(this.#signing, `${purpose} ${body}`).subarray(0, 16));
  }
}
