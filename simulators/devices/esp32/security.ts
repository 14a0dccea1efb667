// The key exchange of ESP-IDF's example, with its checks in their order.

import { bytesToNumberBE } from "@noble/ciphers/utils.js";
import {
  type Ciphers,
  ciphersOf,
  DeviceFault,
  GROUPS,
  type Group,
  groupOf,
  isSafeValue,
  KeyPair,
  type Scheme,
  Step,
} from "../../../devices/blufi/internal.js";

const OFFER_BYTES_MAX = 1024;
const LAST_KNOWN_STEP = 4;

/** The public key to answer with, an error to send, or nothing. */
type Outcome = Uint8Array | number | undefined;

function numberOf(bytes: Uint8Array): bigint {
  return bytes.length > 0 ? bytesToNumberBE(bytes) : 0n;
}

/** The prime, the generator and the public key. */
function fieldsOf(offer: Uint8Array): [Uint8Array, Uint8Array, Uint8Array] | undefined {
  let at = 0;
  const next = (): Uint8Array => {
    const start = at + 2;
    at = start + Number(numberOf(offer.subarray(at, start)));
    return offer.subarray(start, at);
  };
  const fields: [Uint8Array, Uint8Array, Uint8Array] = [next(), next(), next()];
  return at <= offer.length ? fields : undefined;
}

export class Security {
  ciphers: Ciphers | undefined;
  private announcedBytes = 0;

  constructor(private readonly scheme: Scheme) {}

  negotiate(payload: Uint8Array): Outcome {
    if (payload.length < 3) return DeviceFault.dataFormat;
    const [step = 0] = payload;
    if (step === Step.announce) return this.announce(Number(numberOf(payload.subarray(1, 3))));
    if (step === Step.offer) return this.answer(payload.subarray(1));
    return this.scheme === 2 && step > LAST_KNOWN_STEP ? DeviceFault.dataFormat : undefined;
  }

  private announce(offerBytes: number): Outcome {
    if (offerBytes === 0 || offerBytes > OFFER_BYTES_MAX) return DeviceFault.dhParameter;
    this.announcedBytes = offerBytes;
    if (this.scheme === 2) this.ciphers = undefined;
    return undefined;
  }

  private answer(offer: Uint8Array): Outcome {
    const { announcedBytes } = this;
    if (announcedBytes === 0 || offer.length < announcedBytes) return DeviceFault.dhParameter;
    this.announcedBytes = 0;
    const fields = fieldsOf(offer.subarray(0, announcedBytes));
    if (this.scheme === 2) {
      // The firmware accepts any key of the right size, even 1, and ignores the group that the client offers.
      return fields?.[2].length === GROUPS[2].widthBytes ? this.agree(GROUPS[2], fields[2]) : DeviceFault.dhParameter;
    }
    if (fields === undefined) return DeviceFault.readParameter;
    const group = groupOf(numberOf(fields[0]), numberOf(fields[1]));
    if (!isSafeValue(numberOf(fields[2]), group)) return DeviceFault.readParameter;
    return group.widthBytes > GROUPS[1].widthBytes ? DeviceFault.dhParameter : this.agree(group, fields[2]);
  }

  private agree(group: Group, clientKey: Uint8Array): Uint8Array {
    const keys = new KeyPair(group);
    this.ciphers = ciphersOf(this.scheme, keys.secretWith(numberOf(clientKey)), "device");
    return keys.publicKey;
  }
}
