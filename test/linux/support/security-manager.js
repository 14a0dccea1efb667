// A peripheral's side of LE legacy pairing (Bluetooth Core, Vol 3, Part H). It replaces bleno's, which knows no passkey
// and leaves its keys to a kernel. The central's side, which is under test, is the real kernel's.

import { randomBytes } from "node:crypto";
import { c1, s1 } from "@abandonware/bleno/lib/hci-socket/crypto.js";
import { addressBytes } from "../../support/virtual-radio/controller.js";

const CHANNEL = 6;
const Code = { request: 1, response: 2, confirm: 3, random: 4, failed: 5, key: 6, keyId: 7 };
const Reason = { authenticationRequirements: 3, wrongConfirm: 4 };
const Io = { displayOnly: 0, keyboardOnly: 2, none: 3, keyboardDisplay: 4 };
const [BONDING, MITM_PROTECTION, KEY_BYTES, SENDS_KEY] = [1, 4, 16, 1];
/** A key's id is its Rand and EDIV, as HCI orders them. The key that a pairing itself uses has zeros. */
const PAIRING_KEY_ID = "00".repeat(10);

export class SecurityManager {
  /** The number of pairings that were started, and of those that gave a bond. */
  requests = 0;
  bonds = 0;
  #keys = new Map();
  #address;
  #passkey;

  /** With a `passkey`, the device shows that number and refuses to pair without it. Otherwise it pairs by Just Works. */
  constructor(address, passkey) {
    this.#address = Buffer.from(addressBytes(address));
    this.#passkey = passkey;
  }

  keyFor(id) {
    return this.#keys.get(id.toString("hex"));
  }

  /** As a factory reset does. */
  forgetBonds() {
    this.#keys.clear();
  }

  /** `stream` is bleno's for a new connection. */
  attach(stream) {
    const { _iat: centralType, _ia: centralAddress } = stream._smp;
    stream._smp.onAclStreamEnd();
    const send = (...bytes) => stream.write(CHANNEL, Buffer.of(...bytes));
    const needsPasskey = this.#passkey !== undefined;
    const temporaryKey = Buffer.alloc(KEY_BYTES);
    temporaryKey.writeUInt32LE(this.#passkey ?? 0);
    const ownRandom = randomBytes(KEY_BYTES);
    let request, response, centralConfirm;
    const confirmOf = (random) =>
      c1(temporaryKey, random, response, request, centralType, centralAddress, Buffer.of(1), this.#address);

    const handlers = {
      [Code.request]: (packet) => {
        this.requests++;
        const canType = packet[1] === Io.keyboardOnly || packet[1] === Io.keyboardDisplay;
        if (needsPasskey && !canType) return send(Code.failed, Reason.authenticationRequirements);
        const [io, needs] = needsPasskey ? [Io.displayOnly, BONDING | MITM_PROTECTION] : [Io.none, BONDING];
        [request, response] = [packet, Buffer.of(Code.response, io, 0, needs, KEY_BYTES, 0, packet[6] & SENDS_KEY)];
        send(...response);
      },
      [Code.confirm]: (packet) => {
        centralConfirm = packet.subarray(1);
        send(Code.confirm, ...confirmOf(ownRandom));
      },
      [Code.random]: (packet) => {
        const centralRandom = packet.subarray(1);
        if (!confirmOf(centralRandom).equals(centralConfirm)) return send(Code.failed, Reason.wrongConfirm);
        this.#keys.set(PAIRING_KEY_ID, s1(temporaryKey, ownRandom, centralRandom));
        if (response[6] === SENDS_KEY) stream.once("encryptChange", (encrypted) => encrypted && this.#bond(send));
        send(Code.random, ...ownRandom);
      },
    };
    stream.on("data", (channel, packet) => channel === CHANNEL && handlers[packet[0]]?.(packet));
  }

  #bond(send) {
    const [key, rand, ediv] = [randomBytes(KEY_BYTES), randomBytes(8), randomBytes(2)];
    this.#keys.delete(PAIRING_KEY_ID);
    this.#keys.set(Buffer.concat([rand, ediv]).toString("hex"), key);
    this.bonds++;
    send(Code.key, ...key);
    send(Code.keyId, ...ediv, ...rand);
  }
}
