// The band's end of the chunked transport and of the newer login, for one connection.

import { concatBytes, equalBytes } from "@noble/ciphers/utils.js";
import { StepwireError } from "../../../common/index.js";
import { aes, crc32, numberIn, u16, u32 } from "./wire.js";

const FLAG = { first: 1, last: 2, wantsAck: 4, encrypted: 8 };
const LOGIN_ENDPOINT = 0x82;

export interface ChunkOptions {
  readonly key: Uint8Array;
  readonly privateKey: Uint8Array;
  readonly challenge: Uint8Array;
  readonly packetBytes: number;
  /** Whether each endpoint is encrypted. */
  readonly endpoints: ReadonlyMap<number, boolean>;
  readonly wrongKeyStatus: number;
  forbid(what: string): void;
}

export interface Message {
  readonly endpoint: number;
  readonly bytes: Uint8Array;
}

function ecdhWith(privateKey: Uint8Array) {
  const crypto = globalThis.process?.getBuiltinModule?.("node:crypto");
  if (!crypto?.getCurves().includes("sect163r2")) {
    throw new StepwireError("UNSUPPORTED", "This simulated band needs the curve sect163r2, which this runtime lacks.");
  }
  const ecdh = crypto.createECDH("sect163r2");
  ecdh.setPrivateKey(privateKey.slice(0, 21).reverse());
  return ecdh;
}

const toLittleEndian = (bigEndian: Uint8Array): number[] => [...[...bigEndian].reverse(), 0, 0, 0];

export class Chunks {
  isLoggedIn = false;
  /** The chunks that wanted an acknowledgement and have not had it, as "handle/number". */
  readonly unacknowledged = new Set<string>();
  private session: { key: Uint8Array; theirSequence: number; ourSequence: number } | undefined;
  private theirHandle = 0;
  private ourHandle = 0;
  private incoming: { endpoint: number; length: number; body: number[]; nextNumber: number } | undefined;

  constructor(private readonly options: ChunkOptions) {}

  /** The packets of a message. As on a real band, the replies of the login want no acknowledgement. */
  packetsOf({ endpoint, bytes }: Message): Uint8Array[] {
    const handle = ++this.ourHandle & 255;
    const session = this.options.endpoints.get(endpoint) && this.isLoggedIn ? this.session : undefined;
    const body = session ? [...bytes, ...u32(session.ourSequence++)] : [...bytes];
    if (session) body.push(...u32(crc32(body)), ...new Uint8Array(-(body.length + 4) & 15));
    const rest = session ? [...this.cipher(session.key, handle).encrypt(Uint8Array.from(body))] : body;
    const packets: Uint8Array[] = [];
    do {
      const number = packets.length;
      const extra = number === 0 ? [...u32(bytes.length), ...u16(endpoint)] : [];
      const data = rest.splice(0, this.options.packetBytes - 5 - extra.length);
      const end = endpoint === LOGIN_ENDPOINT ? FLAG.last : FLAG.last | FLAG.wantsAck;
      const flags = (number === 0 ? FLAG.first : 0) | (rest.length === 0 ? end : 0) | (session ? FLAG.encrypted : 0);
      if (flags & FLAG.wantsAck) this.unacknowledged.add(`${handle}/${number}`);
      packets.push(Uint8Array.from([3, flags, 0, handle, number, ...extra, ...data]));
    } while (rest.length > 0);
    return packets;
  }

  acknowledge(packet: Uint8Array): void {
    const [kind, zero, handle, one, number] = packet;
    const isRight = packet.length === 5 && kind === 4 && zero === 0 && one === 1;
    if (!isRight || !this.unacknowledged.delete(`${handle}/${number}`)) this.options.forbid("a wrong acknowledgement");
  }

  /** Returns the plain message once it is whole, or else says what was wrong with it. */
  receive(packet: Uint8Array): Message | string | undefined {
    const [kind, flags = 0, zero, handle = 0, number] = packet;
    if (kind !== 3 || zero !== 0) return "a packet that is no chunk";
    if (flags & FLAG.first) {
      if (this.incoming) return "a message inside another";
      const [length, endpoint] = [numberIn(packet.subarray(5, 9)), numberIn(packet.subarray(9, 11))];
      this.incoming = { endpoint, length, body: [], nextNumber: 0 };
      this.theirHandle++;
    }
    const { incoming } = this;
    if (handle !== (this.theirHandle & 255) || !incoming || number !== incoming.nextNumber++)
      return "a chunk out of order";
    incoming.body.push(...packet.subarray(flags & FLAG.first ? 11 : 5));
    if (!(flags & FLAG.last)) return undefined;
    this.incoming = undefined;
    const { endpoint, length } = incoming;
    const body = Uint8Array.from(incoming.body);
    if (!(flags & FLAG.wantsAck)) return "a last chunk that wants no acknowledgement";
    const isEncrypted = (flags & FLAG.encrypted) !== 0;
    if (isEncrypted !== (this.options.endpoints.get(endpoint) ?? false)) return "a message with the wrong encryption";
    const bytes = isEncrypted ? this.decrypt(body, length, handle) : body;
    return bytes?.length === length ? { endpoint, bytes } : "a damaged message";
  }

  /** The reply to a message of the login, or undefined if it is not one. */
  logIn(message: Uint8Array): number[] | undefined {
    const { key, challenge, wrongKeyStatus } = this.options;
    if (message.length === 52 && equalBytes(message.subarray(0, 4), Uint8Array.of(4, 2, 0, 2))) {
      return this.agreeOnKey(message.subarray(4));
    }
    if (message.length !== 33 || message[0] !== 5 || this.session === undefined) return undefined;
    const expected = concatBytes(aes(key).encrypt(challenge), aes(this.session.key).encrypt(challenge));
    this.isLoggedIn = equalBytes(message.subarray(1), expected);
    return [0x10, 5, this.isLoggedIn ? 1 : wrongKeyStatus];
  }

  private agreeOnKey(theirs: Uint8Array): number[] {
    const { key, privateKey, challenge } = this.options;
    const ecdh = ecdhWith(privateKey);
    const point = Uint8Array.of(4, ...theirs.slice(0, 21).reverse(), ...theirs.slice(24, 45).reverse());
    let shared: Uint8Array;
    try {
      shared = Uint8Array.from(toLittleEndian(ecdh.computeSecret(point)));
    } catch {
      return [0x10, 4, 0x28];
    }
    const sequence = numberIn(shared.subarray(0, 4));
    const sessionKey = shared.slice(8).map((byte, index) => byte ^ (key[index] ?? 0));
    this.session = { key: sessionKey, theirSequence: sequence, ourSequence: sequence };
    const ours = ecdh.getPublicKey();
    return [0x10, 4, 1, ...challenge, ...toLittleEndian(ours.subarray(1, 22)), ...toLittleEndian(ours.subarray(22))];
  }

  private decrypt(body: Uint8Array, length: number, handle: number): Uint8Array | undefined {
    const { session } = this;
    if (session === undefined || body.length !== ((length + 8 + 15) & ~15)) return undefined;
    const plain = this.cipher(session.key, handle).decrypt(body);
    const expected = [...plain.subarray(0, length), ...u32(session.theirSequence++)];
    expected.push(...u32(crc32(expected)));
    return plain.every((byte, index) => byte === (expected[index] ?? 0)) ? plain.slice(0, length) : undefined;
  }

  private cipher(sessionKey: Uint8Array, handle: number): ReturnType<typeof aes> {
    return aes(sessionKey.map((byte) => byte ^ handle));
  }
}
