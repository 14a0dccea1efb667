// Writes the packets of one link as hex, with secret bytes masked. Some devices, such as modems, echo what they
// receive. So received packets are also searched for the secrets that were written.

import { toHex } from "../common/index.js";
import type { CallOptions } from "./link.js";

export const MASK = "**";
/** A run of this many bytes of a secret is recognised wherever the device repeats it. */
const ECHO_BYTES = 4;
const ECHOES_MAX = 4096;

/** Follows a stream's echo of one request, which can arrive in chunks that are too short to recognise. */
class StreamEcho {
  private matched = 0;

  constructor(
    private readonly request: Uint8Array,
    private readonly secret: readonly boolean[],
  ) {}

  /** Call this for each received byte, in order. */
  repeatsSecret(byte: number): boolean {
    if (byte !== this.request[this.matched]) this.matched = 0;
    if (byte !== this.request[this.matched]) return false;
    return this.secret[this.matched++] === true;
  }
}

function secretsIn(bytes: Uint8Array, { isSecret }: CallOptions): boolean[] {
  return Array.from(bytes, (_, index) => isSecret?.(index, bytes) === true);
}

/** Secret bytes at the end become a single mask, to hide how many there are. */
function maskedHex(bytes: Uint8Array, secret: readonly boolean[]): string {
  const shown = bytes.subarray(0, secret.lastIndexOf(false) + 2);
  return Array.from(shown, (byte, index) => (secret[index] ? MASK : toHex(Uint8Array.of(byte)))).join("");
}

export class Redactor {
  private readonly secretRuns = new Set<string>();
  /** For each channel, the echo of its last request that held a secret. */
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
    if (options.isSecret === undefined && this.secretRuns.size === 0 && echo === undefined) return toHex(bytes);
    const secret = secretsIn(bytes, options);
    for (const [at, byte] of bytes.entries()) {
      if (echo?.repeatsSecret(byte)) secret[at] = true;
      if (this.secretRuns.has(toHex(bytes.subarray(at, at + ECHO_BYTES)))) secret.fill(true, at, at + ECHO_BYTES);
    }
    return maskedHex(bytes, secret);
  }

  private remember(run: Uint8Array): void {
    // Zero padding is not secret, and remembering it would mask the zeros in every reply.
    if (run.some((byte) => byte !== 0) && this.secretRuns.size < ECHOES_MAX) this.secretRuns.add(toHex(run));
  }
}
