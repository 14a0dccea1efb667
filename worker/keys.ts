// The Worker's cryptography, all of it the platform's. Both keys are derived from SECRET_KEY.

import { decodeBase64Url, encodeBase64Url } from "hono/utils/encode";

const utf8 = new TextEncoder();
const NONCE_BYTES = 12;

function toText(bytes: ArrayBuffer | Uint8Array): string {
  return encodeBase64Url(new Uint8Array(bytes).buffer).replace(/=+$/, "");
}

export function randomText(bytes: number): string {
  return toText(crypto.getRandomValues(new Uint8Array(bytes)));
}

export async function sha256(text: string): Promise<string> {
  return toText(await crypto.subtle.digest("SHA-256", utf8.encode(text)));
}

/** Compares digests, so that the time it takes says nothing of the secret. */
export async function sameSecret(a: string, b: string): Promise<boolean> {
  return (await sha256(a)) === (await sha256(b));
}

/** What a pass is for. One made for one purpose is worthless for another. */
type Purpose = "token" | "consent";

/** A signed pass names its user, so a forged one is refused without waking any user's object. */
export interface Pass {
  readonly userId: string;
  /** What the user's object keeps in place of the pass. */
  readonly hash: string;
}

export class Keys {
  private signing: Promise<CryptoKey> | undefined;
  private sealing: Promise<CryptoKey> | undefined;

  constructor(private readonly secret: string) {}

  async issue(purpose: Purpose, userId: string): Promise<Pass & { readonly text: string }> {
    const body = `sw_${userId}.${randomText(24)}`;
    const text = `${body}.${await this.sign(purpose, body)}`;
    return { userId, text, hash: await sha256(text) };
  }

  async verify(purpose: Purpose, text: string): Promise<Pass | undefined> {
    const [, body, userId, signature] = /^(sw_([0-9a-f]{32})\.[\w-]{32})\.([\w-]{22})$/.exec(text) ?? [];
    if (!body || !userId || !signature || !(await sameSecret(signature, await this.sign(purpose, body)))) {
      return undefined;
    }
    return { userId, hash: await sha256(text) };
  }

  async seal(value: unknown): Promise<string> {
    const iv = crypto.getRandomValues(new Uint8Array(NONCE_BYTES));
    const sealed = await crypto.subtle.encrypt(
      { name: "AES-GCM", iv },
      await this.sealingKey(),
      utf8.encode(JSON.stringify(value)),
    );
    return `${toText(iv)}.${toText(sealed)}`;
  }

  /** Undefined if it was sealed under another SECRET_KEY. */
  async unseal<T>(text: string): Promise<T | undefined> {
    const [iv = "", sealed = ""] = text.split(".");
    const opening = crypto.subtle.decrypt(
      { name: "AES-GCM", iv: decodeBase64Url(iv) },
      await this.sealingKey(),
      decodeBase64Url(sealed),
    );
    return opening.then(
      (bytes) => JSON.parse(new TextDecoder().decode(bytes)),
      () => undefined,
    );
  }

  private async sign(purpose: Purpose, body: string): Promise<string> {
    this.signing ??= this.derive("signing", { name: "HMAC", hash: "SHA-256", length: 256 }, ["sign"]);
    return toText(
      (await crypto.subtle.sign("HMAC", await this.signing, utf8.encode(`${purpose} ${body}`))).slice(0, 16),
    );
  }

  private sealingKey(): Promise<CryptoKey> {
    this.sealing ??= this.derive("sealing", { name: "AES-GCM", length: 256 }, ["encrypt", "decrypt"]);
    return this.sealing;
  }

  private async derive(use: string, algorithm: SubtleCryptoImportKeyAlgorithm, usages: string[]): Promise<CryptoKey> {
    const root = await crypto.subtle.importKey("raw", utf8.encode(this.secret), "HKDF", false, ["deriveKey"]);
    return crypto.subtle.deriveKey(
      {
        name: "HKDF",
        hash: "SHA-256",
        salt: new ArrayBuffer(0),
        info: utf8.encode(`stepwire ${use}`).buffer as ArrayBuffer,
      },
      root,
      algorithm,
      false,
      usages,
    );
  }
}
