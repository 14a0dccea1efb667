// Messages to and from the endpoints of Zepp OS. They travel in chunks, and some are encrypted. Acknowledgements and
// pings are answered here as they come, whatever else is going on.

import { ecb } from "@noble/ciphers/aes.js";
import { concatBytes, equalBytes } from "@noble/ciphers/utils.js";
import type { BandLink, Port } from "./band-link.js";
import { valuesIn, viewOf, withCrc, zeppOsFrames } from "./frames.js";

export const ENDPOINT = { list: 0x00, link: 0x15, battery: 0x29, clock: 0x47, history: 0x4b, login: 0x82 } as const;

/** Our messages are short, so they gain nothing from the larger packets that a link or a band may allow. */
const PACKET_BYTES = 20;
const HEADER_BYTES = { first: 11, later: 5 };
const AES_BLOCK_BYTES = 16;
/** The sequence number and the CRC that follow an encrypted message. */
const SEAL_BYTES = 8;
/** Far above any reply that we ask for. A watch's longer messages, which are for its app, are dropped. */
const MESSAGE_BYTES_MAX = 4096;
/** A band that pings faster than it takes the answers gets no more of them. */
const WAITING_WRITES_MAX = 64;

interface Chunk {
  readonly first: boolean;
  readonly last: boolean;
  readonly wantsAck: boolean;
  readonly encrypted: boolean;
  readonly handle: number;
  readonly number: number;
  readonly length: number | null;
  readonly endpoint: number | null;
  readonly data: Uint8Array;
}

/** `length` is that of the plain message. */
export interface Envelope {
  readonly endpoint: number;
  readonly handle: number;
  readonly length: number;
  readonly encrypted: boolean;
}

export interface Session {
  readonly key: Uint8Array;
  /** The number of the next encrypted message that we send. */
  sequence: number;
}

export function aes(key: Uint8Array): ReturnType<typeof ecb> {
  return ecb(key, { disablePadding: true });
}

function cipherFor({ key }: Session, handle: number): ReturnType<typeof ecb> {
  return aes(key.map((byte) => byte ^ handle));
}

function sizeOnWire({ length, encrypted }: Envelope): number {
  return encrypted ? Math.ceil((length + SEAL_BYTES) / AES_BLOCK_BYTES) * AES_BLOCK_BYTES : length;
}

/** Uses up one sequence number. */
export function encrypt(message: Uint8Array, envelope: Envelope, session: Session): Uint8Array {
  const numbered = concatBytes(message, new Uint8Array(4));
  viewOf(numbered).setUint32(message.length, session.sequence++, true);
  const blocks = new Uint8Array(sizeOnWire(envelope));
  blocks.set(withCrc(numbered));
  return cipherFor(session, envelope.handle).encrypt(blocks);
}

/** Undefined if the CRC is wrong. Where a band's own sequence numbers start is not known, so they are not checked. */
function decrypt(body: Uint8Array, { handle, length }: Envelope, session: Session): Uint8Array | undefined {
  const plain = cipherFor(session, handle).decrypt(body);
  const isIntact = equalBytes(withCrc(plain.subarray(0, length + 4)), plain.subarray(0, length + SEAL_BYTES));
  return isIntact ? plain.slice(0, length) : undefined;
}

export function chunksOf(body: Uint8Array, { endpoint, length, handle, encrypted }: Envelope): Uint8Array[] {
  const packets: Uint8Array[] = [];
  for (let at = 0; at < body.length; ) {
    const first = at === 0;
    const data = body.subarray(at, at + PACKET_BYTES - (first ? HEADER_BYTES.first : HEADER_BYTES.later));
    at += data.length;
    const last = at === body.length;
    const chunk = { first, last, wantsAck: last, encrypted, handle, number: packets.length, data };
    packets.push(zeppOsFrames().encode("CHUNK", first ? { ...chunk, length, endpoint } : chunk));
  }
  return packets;
}

function isData(index: number, packet: Uint8Array): boolean {
  const chunk = valuesIn<Chunk>(zeppOsFrames(), "CHUNK", packet);
  return chunk !== undefined && index >= packet.length - chunk.data.length;
}

function isEncryptedData(index: number, packet: Uint8Array): boolean {
  return isData(index, packet) && valuesIn<Chunk>(zeppOsFrames(), "CHUNK", packet)?.encrypted === true;
}

export class Endpoints {
  session: Session | undefined;
  /** The endpoints that the band has listed, and whether each is encrypted. */
  listed: ReadonlyMap<number, boolean> | undefined;
  private lastHandle = 0;
  private readonly ports = new Map<number, Port>();
  /** By handle, because a ping may come between the chunks of another message. */
  private readonly unfinished = new Map<number, { envelope: Envelope; body: Uint8Array; nextNumber: number }>();

  private constructor(private readonly band: BandLink) {}

  static async open(band: BandLink): Promise<Endpoints> {
    const endpoints = new Endpoints(band);
    const chunks = await band.port("chunksIn", { received: isEncryptedData });
    chunks.onMessage = (packet) => endpoints.receive(packet);
    return endpoints;
  }

  /** Set `isSecret` to send messages that depend on the key but are not encrypted. */
  port(endpoint: number, { isSecret = false } = {}): Port {
    const port: Port = { send: (message) => this.send(endpoint, message, { isSecret }) };
    this.ports.set(endpoint, port);
    return port;
  }

  private async send(endpoint: number, message: Uint8Array, { isSecret = false, ifUnlisted = false }): Promise<void> {
    const session = (this.listed?.get(endpoint) ?? ifUnlisted) ? this.session : undefined;
    this.lastHandle = (this.lastHandle + 1) % 256;
    const envelope = { endpoint, handle: this.lastHandle, length: message.length, encrypted: session !== undefined };
    const packets = chunksOf(session ? encrypt(message, envelope, session) : message, envelope);
    // All are queued at once, so that no other message comes between them.
    await Promise.all(packets.map((each) => this.band.write("chunksOut", each, isSecret ? isData : isEncryptedData)));
  }

  private receive(packet: Uint8Array): void {
    const chunk = valuesIn<Chunk>(zeppOsFrames(), "CHUNK", packet);
    if (chunk === undefined) return;
    const { handle, number } = chunk;
    if (chunk.wantsAck)
      this.answer(() => this.band.write("chunksIn", zeppOsFrames().encode("ACK", { handle, number })));
    const { envelope, body } = this.assemble(chunk) ?? {};
    if (envelope === undefined || body === undefined) return;
    const { endpoint, encrypted } = envelope;
    const message = encrypted ? this.session && decrypt(body, envelope, this.session) : body;
    if (message === undefined) return;
    if (endpoint !== ENDPOINT.link) this.ports.get(endpoint)?.onMessage?.(message);
    else if (valuesIn(zeppOsFrames(), "PING", message)) {
      this.answer(() => this.send(endpoint, zeppOsFrames().encode("PING"), { ifUnlisted: encrypted }));
    }
  }

  /** Returns a message at its last chunk. One that lacks a chunk is dropped, and whoever waits for it asks again. */
  private assemble(chunk: Chunk): { envelope: Envelope; body: Uint8Array } | undefined {
    const { handle, encrypted, length, endpoint, number, data } = chunk;
    const before =
      length !== null && endpoint !== null
        ? { envelope: { endpoint, handle, length, encrypted }, body: new Uint8Array(), nextNumber: 0 }
        : this.unfinished.get(handle);
    this.unfinished.delete(handle);
    if (before?.nextNumber !== number || before.envelope.length > MESSAGE_BYTES_MAX) return undefined;
    const { envelope } = before;
    const body = concatBytes(before.body, data).subarray(0, sizeOnWire(envelope));
    if (!chunk.last) this.unfinished.set(handle, { envelope, body, nextNumber: (number + 1) % 256 });
    return chunk.last && body.length === sizeOnWire(envelope) ? { envelope, body } : undefined;
  }

  /** A failure is ignored. If the link is broken, the dialogue that is running fails too. */
  private answer(write: () => Promise<void>): void {
    if (this.band.waitingWrites < WAITING_WRITES_MAX) write().catch(() => {});
  }
}
