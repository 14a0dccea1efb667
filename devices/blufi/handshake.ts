// version ─▶ offer ─▶ the device's key ─▶ security mode ─▶ version again, which must now come encrypted
//
// BluFi itself never confirms that both sides have the same key. The last step checks that, before any secret is sent.

import { FrameFlag } from "../../bindings/index.js";
import { StepwireError } from "../../common/index.js";
import type { Scheme } from "./ciphers.js";
import { Conversation } from "./conversation.js";
import { KeyOffer, schemeOfVersion } from "./key-exchange.js";
import { emptyMessage, SECURE_MODE, Type } from "./messages.js";
import type { Session } from "./session.js";

/** ESP-IDF's BluFi library answers this at once, without involving the application. */
const VERSION_TIMEOUT_MS = 10_000;

export interface Security {
  /** Overrides the scheme that is chosen from the device's version. Scheme 2 can crash firmware from before 1.4. */
  readonly scheme?: Scheme | undefined;
  /** Agrees no key, so that anyone in range can read the password. */
  readonly plaintext?: boolean | undefined;
}

export interface HandshakeResult {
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
  await conversation.send(emptyMessage(Type.getVersion));
  const version = await conversation.next(Type.version, VERSION_TIMEOUT_MS);
  if (version) return versionOf(version);
  const message = `The device did not report its version within ${VERSION_TIMEOUT_MS} ms. It may not be a BluFi device, or may need a restart.`;
  throw new StepwireError("TIMEOUT", message);
}

async function agreeKey(conversation: Conversation, scheme: Scheme): Promise<void> {
  const { session } = conversation;
  const offer = new KeyOffer(scheme);
  session.expect(Type.negotiate);
  for (const payload of offer.payloads) await conversation.send({ type: Type.negotiate, payload });
  const { encrypt, decrypt } = offer.accept(await conversation.next(Type.negotiate));
  session.receiver.cipher = decrypt;
  // What the device sent before its ack was not yet encrypted.
  await conversation.sendWithAck(SECURE_MODE, FrameFlag.Crc);
  session.sender.cipher = encrypt;
  session.receiver.requiresSecure = true;
}

function keyError(cause: unknown, scheme: Scheme, version: string): unknown {
  if (!(cause instanceof StepwireError)) return cause;
  const failed = `No key of scheme ${scheme} could be agreed with this BluFi ${version} device, and nothing secret was sent.`;
  const advice = "If its firmware has the other scheme or no security, choose that scheme, or plaintext.";
  const { code, message, values } = cause;
  if (code === "TIMEOUT")
    return new StepwireError(code, `${failed} The device stopped answering. ${advice}`, { cause });
  const reason = new Map([
    ["DEVICE_ERROR", message],
    ["BAD_CHECKSUM", "Its key is not the same as ours."],
    ["BLUFI_NOT_ENCRYPTED", "It kept answering without encryption."],
  ]).get(code);
  return reason ? new StepwireError("BLUFI_KEY_FAILED", `${failed} ${reason} ${advice}`, { cause, values }) : cause;
}

export async function handshake(session: Session, security: Security, timeoutMs: number): Promise<HandshakeResult> {
  let tried: HandshakeResult | undefined;
  const limits = { what: "The handshake with the device", timeoutMs, signal: session.ended };
  try {
    return await Conversation.run(session, limits, async (conversation) => {
      await session.listen(conversation.signal);
      const [major, minor] = await askVersion(conversation);
      if (security.plaintext) return { major, minor, scheme: undefined };
      const scheme = security.scheme ?? schemeOfVersion(major, minor);
      tried = { major, minor, scheme };
      await agreeKey(conversation, scheme);
      const [confirmedMajor, confirmedMinor] = versionOf(await conversation.ask(Type.getVersion, Type.version));
      if (confirmedMajor === major && confirmedMinor === minor) return tried;
      const message = `The device reported one version without encryption and another with it. Someone may be intercepting the connection, so nothing secret was sent.`;
      throw new StepwireError("BLUFI_KEY_FAILED", message);
    });
  } catch (error) {
    throw tried?.scheme ? keyError(error, tried.scheme, `${tried.major}.${tried.minor}`) : error;
  }
}
