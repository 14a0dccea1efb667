// Diffie-Hellman on sect163r2. Web Crypto and the portable libraries have no binary curves, so this takes Node's crypto
// at run time. An import would keep the readers out of browsers.

import { concatBytes } from "@noble/ciphers/utils.js";
import { StepwireError } from "../../../common/index.js";

const CURVE = "sect163r2";
/** A coordinate has 21 bytes, big-endian, in Node. The band pads it to 24, little-endian. */
const COORDINATE_BYTES = 21;
const PADDED_BYTES = 24;
const UNCOMPRESSED_POINT = Uint8Array.of(4);

export interface KeyAgreement {
  readonly publicKey: Uint8Array;
  /** The x of the shared point, in the band's form. Throws `BAD_VALUE` if the band's key is not on the curve. */
  sharedSecret(bandPublicKey: Uint8Array): Uint8Array;
}

function padded(bigEndian: Uint8Array): Uint8Array {
  const coordinate = new Uint8Array(PADDED_BYTES);
  coordinate.set(Uint8Array.from(bigEndian).reverse());
  return coordinate;
}

function createEcdh() {
  try {
    return globalThis.process?.getBuiltinModule?.("node:crypto").createECDH(CURVE);
  } catch {
    // Builds of OpenSSL may leave the curve out, and other runtimes have only a part of Node's crypto.
    return undefined;
  }
}

export function hasCurve(): boolean {
  const curves = globalThis.process?.getBuiltinModule?.("node:crypto")?.getCurves?.();
  return curves?.includes(CURVE) === true && createEcdh() !== undefined;
}

/** `start` is the start of the sentence, such as "This band needs". */
export function missingCurve(start: string): StepwireError {
  return new StepwireError(
    "UNSUPPORTED",
    `${start} the elliptic curve ${CURVE}, which this runtime lacks. Browsers never have it, and some builds of OpenSSL leave it out. Run the agent on Node from nodejs.org.`,
  );
}

/** A new pair of keys, for one login. */
export function newKeyAgreement(): KeyAgreement {
  const ecdh = createEcdh();
  if (ecdh === undefined) throw missingCurve("This band's login needs");
  const point = ecdh.generateKeys();
  return {
    publicKey: concatBytes(padded(point.subarray(1, -COORDINATE_BYTES)), padded(point.subarray(-COORDINATE_BYTES))),
    sharedSecret(bandPublicKey) {
      const [x, y] = [0, PADDED_BYTES].map((at) => bandPublicKey.slice(at, at + COORDINATE_BYTES).reverse());
      try {
        return padded(ecdh.computeSecret(concatBytes(UNCOMPRESSED_POINT, x as Uint8Array, y as Uint8Array)));
      } catch (cause) {
        throw new StepwireError("BAD_VALUE", `The band's public key is not a point on ${CURVE}.`, { cause });
      }
    },
  };
}
