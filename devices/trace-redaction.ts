// The packets of one link as hex, without their secrets. Some devices repeat what they are told, as modems do.

import { toHex } from "../common/index.js";
import type { CallOptions } from "./link.js";

export const MASK = "**";
/** A run of this many bytes of a secret is recognised wherever the device repeats it. */
const ECHO_BYTES = 4;
const ECHOES_MAX = 4096;

/** Follows a stream's echo of one request, which can come in chunks too short to recognise alone. */
class StreamEcho {
  private matched = 0;

  constructor(
    private readonly request: Uint8Array,
    private readonly secret: readonly boolean[],
  ) {}

  /** To be given each byte that comes, in order. */
  repeatsSecret(byte: number): boolean {
    if (byte !== this.request[this.matched]) this.matched = 0;
    if (byte !== this.request[this.matched]) return false;
    return this.secret[this.matched++] === true;
  }
}

function secretsIn(bytes: Uint8Array, { isSecret }: CallOptions): boolean[] {
  return Array.from(bytes, (_, index) => isSecret?.(index, bytes) === true);
}

/** Secret bytes at the end become one mask, to hide their number. */
function maskedHex(bytes: Uint8Array, secret: readonly boolean[]): string {
  const shown = bytes.subarray(0, secret.lastIndexOf(false) + 2);
  return Array.from(shown, (byte, index) => (secret[index] ? MASK : toHex(Uint8Array.of(byte)))).join("");
}

export class Masker {
  private readonly runs = new Set<string>();
  /** By channel, of its last request that held a secret. */
  private readonly streamEchoes = new Map<string, StreamEcho>();

  written(channel: string, bytes: Uint8Array, options: CallOptions, isStream: boolean): string {
    if (options.isSecret === undefined) return toHex(bytes);
    const secret = secretsIn(bytes, options);
    if (isStream && secret.includes(true)) {
      this.streamEchoes.set(channel, new StreamEcho(new Uint8Array(bytes), secret));
    }
    for (let at = 0; at + ECHO_BYTES <= bytes.length; at++) {
      if (secret.slice(at, at + ECHO_BYTES).every(Boolean)) this.remember(bytes.subarray(at, at + ECHO_BYTES));
    }
    return maskedHex(bytes, secret);
  }

  received(channel: string, bytes: Uint8Array, options: CallOptions): string {
    const echo = this.streamEchoes.get(channel);
    if (options.isSecret === undefined && this.runs.size === 0 && echo === undefined) return toHex(bytes);
    const secret = secretsIn(bytes, options);
    for (const [at, byte] of bytes.entries()) {
      if (echo?.repeatsSecret(byte)) secret[at] = true;
      if (this.runs.has(toHex(bytes.subarray(at, at + ECHO_BYTES)))) secret.fill(true, at, at + ECHO_BYTES);
    }
    return maskedHex(bytes, secret);
  }

  private remember(run: Uint8Array): void {
    // Padding is no secret, and would hide the zeros of every reply.
    if (run.some((byte) => byte !== 0) && this.runs.size < ECHOES_MAX) this.runs.add(toHex(run));
  }
}
