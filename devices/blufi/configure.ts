// Sends settings, and makes sure that the device accepted them.

import { FrameFlag, type Message } from "../../bindings/index.js";
import type { Scheme } from "./ciphers.js";
import type { Conversation } from "./conversation.js";
import { holdsPassword, SECURE_MODE, Type } from "./messages.js";
import { modeMessage } from "./settings.js";
import { parseStatus, type WifiStatus } from "./wifi-status.js";

export async function askStatus(conversation: Conversation): Promise<WifiStatus> {
  return parseStatus(await conversation.ask(Type.getStatus, Type.status));
}

/** How far one sequence number is past another, or 0 if it is not. */
function distanceAhead(ahead: number, behind: number): number {
  const distance = (ahead - behind) & 255;
  return distance < 128 ? distance : 0;
}

/**
 * In scheme 1, frames with the same number begin with the same key stream, whichever way they go. An eavesdropper who
 * can guess a status or a list of networks could use it to decrypt a password frame that has the same number. So the
 * password is sent under numbers that the device has not reached yet. The device is then made to use up those numbers
 * on acks, which are not encrypted. The filler frames set the same security mode again, which changes nothing.
 */
async function sendPasswordSafely(conversation: Conversation, password: Message): Promise<void> {
  const { sender, receiver } = conversation.session;
  for (let left = distanceAhead(receiver.sequence, sender.sequence); left > 0; left--) {
    await conversation.send(SECURE_MODE, FrameFlag.Crc);
  }
  const last = await conversation.send(password);
  for (let left = distanceAhead(last + 1, receiver.sequence); left > 0; left--)
    await conversation.sendWithAck(SECURE_MODE, FrameFlag.Crc);
}

/** Resolves once the device has processed the settings, so that any error about them has arrived. */
export async function sendSettings(
  conversation: Conversation,
  scheme: Scheme | undefined,
  messages: readonly Message[],
): Promise<void> {
  for (const message of messages) {
    const isPassword = holdsPassword(message.type) && message.payload.length > 0;
    await (isPassword && scheme === 1 ? sendPasswordSafely(conversation, message) : conversation.send(message));
  }
  // An ack comes before any error, and a status may be unsolicited. Only a version is sure to come after the error.
  await conversation.ask(Type.getVersion, Type.version);
}

/** Turns one role on, and leaves the other as it is. */
export function modeWith({ mode }: WifiStatus, role: "station" | "softAp"): Message {
  const other = role === "station" ? "softAp" : "station";
  return modeMessage(mode === other || mode === "both" ? "both" : role);
}
