// version ─▶ offer ─▶ the device's key ─▶ security mode ─▶ version again, which must now come encrypted
//
// BluFi itself never says whether the two keys are the same. The last step does, before anything secret is sent.

import type { Scheme } from "../../bindings/blufi/ciphers.js";
import { bare, SECURE_MODE, Type } from "../../bindings/blufi/messages.js";
import { Flag } from "../../bindings/generated/blufi.js";
import { StepwireError } from "../../common/index.js";
import { Conversation } from "./conversation.js";
import { KeyOffer, schemeOfVersion } from "./key-exchange.js";
import type { Session } from "./session.js";

/** The profile answers this itself, and at once. */
const VERSION_TIMEOUT_MS = 10_000;

export interface Security {
  /** In place of the one that the device's version calls for. Scheme 2 can crash firmware from before 1.4. */
  readonly scheme?: Scheme | undefined;
  /** Agrees no key, so that anyone in range can read the password. */
  readonly plaintext?: boolean | undefined;
}

export interface Agreement {
  readonly major: number;
  readonly minor: number;
  /** Undefined in plaintext. */
  readonly scheme: Scheme | undefined;
}

function versionOf([major, minor]: Uint8Array): [number, number] {
  if (major !== undefined && minor !== undefined) return [major, minor];
  throw new StepwireError("WRONG_LENGTH", "The device's version is cut short. It may not be a BluFi device.");
}

async function askVersion(conversation: Conversation): Promise<[number, number]> {
  await conversation.send(bare(Type.getVersion));
  const version = await conversation.next(Type.version, VERSION_TIMEOUT_MS);
  if (version) return versionOf(version);
  const message = `The device did not tell its version within ${VERSION_TIMEOUT_MS} ms. It may not be a BluFi device, or may need a restart.`;
  throw new StepwireError("TIMEOUT", message);
}

async function agreeKey(conversation: Conversation, scheme: Scheme): Promise<void> {
  const { session } = conversation;
  const offer = new KeyOffer(scheme);
  session.expect(Type.negotiate);
  for (const payload of offer.payloads) await conversation.send({ type: Type.negotiate, payload });
  const { encrypt, decrypt } = offer.accept(await conversation.next(Type.negotiate));
  session.receiver.cipher = decrypt;
  // What the device sent before its ack was still in the clear.
  await conversation.deliver(SECURE_MODE, Flag.Crc);
  session.sender.cipher = encrypt;
  session.receiver.sealed = true;
}

function keyError(cause: unknown, scheme: Scheme, version: string): unknown {
  if (!(cause instanceof StepwireError)) return cause;
  const failed = `No key of scheme ${scheme} could be agreed with this BluFi ${version} device, and nothing secret was sent.`;
  const advice = "If its firmware has the other scheme or no security, choose that scheme, or plaintext.";
  const { code, message, values } = cause;
  if (code === "TIMEOUT") return new StepwireError(code, `${failed} It fell silent. ${advice}`, { cause });
  const reason = new Map([
    ["DEVICE_ERROR", message],
    ["BAD_CHECKSUM", "Its key is not the same as ours."],
    ["BLUFI_NOT_ENCRYPTED", "It went on answering in the clear."],
  ]).get(code);
  return reason ? new StepwireError("BLUFI_KEY_FAILED", `${failed} ${reason} ${advice}`, { cause, values }) : cause;
}

export async function shakeHands(session: Session, security: Security, timeoutMs: number): Promise<Agreement> {
  let tried: Agreement | undefined;
  const limits = { what: "Greeting the device", timeoutMs, signal: session.ended };
  try {
    return await Conversation.run(session, limits, async (conversation) => {
      await session.listen(conversation.signal);
      const [major, minor] = await askVersion(conversation);
      if (security.plaintext) return { major, minor, scheme: undefined };
      const scheme = security.scheme ?? schemeOfVersion(major, minor);
      tried = { major, minor, scheme };
      await agreeKey(conversation, scheme);
      const [sealedMajor, sealedMinor] = versionOf(await conversation.ask(Type.getVersion, Type.version));
      if (sealedMajor === major && sealedMinor === minor) return tried;
      const message = `The device told one version in the clear and another under the key. Someone may be in between, so nothing secret was sent.`;
      throw new StepwireError("BLUFI_KEY_FAILED", message);
    });
  } catch (error) {
    throw tried?.scheme ? keyError(error, tried.scheme, `${tried.major}.${tried.minor}`) : error;
  }
}
