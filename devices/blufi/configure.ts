// Sending settings, and being sure that the device took them.

import type { Scheme } from "../../bindings/blufi/ciphers.js";
import { holdsPassword, type Message, SECURE_MODE, Type } from "../../bindings/blufi/messages.js";
import { Flag } from "../../bindings/generated/blufi.js";
import type { Conversation } from "./conversation.js";
import { parseStatus, type WifiStatus } from "./reports.js";
import { modeMessage } from "./settings.js";

export async function askStatus(conversation: Conversation): Promise<WifiStatus> {
  return parseStatus(await conversation.ask(Type.getStatus, Type.status));
}

/** How far one sequence number is past another, or 0 if it is not. */
function lead(ahead: number, behind: number): number {
  const distance = (ahead - behind) & 255;
  return distance < 128 ? distance : 0;
}

/**
 * In scheme 1, frames with the same number begin with the same key stream, whichever way they go. A listener who can
 * guess a status or a list of networks could use it to read the password that shares its number. So the password
 * takes numbers that the device has not reached, and the device is then made to spend those on acks, which are not
 * encrypted. Setting the same security mode again is a frame that changes nothing.
 */
async function sendApart(conversation: Conversation, password: Message): Promise<void> {
  const { sender, receiver } = conversation.session;
  for (let left = lead(receiver.sequence, sender.sequence); left > 0; left--) {
    await conversation.send(SECURE_MODE, Flag.Crc);
  }
  const last = await conversation.send(password);
  for (let left = lead(last + 1, receiver.sequence); left > 0; left--)
    await conversation.deliver(SECURE_MODE, Flag.Crc);
}

/** Resolves once the device has had its chance to refuse them. */
export async function sendSettings(
  conversation: Conversation,
  scheme: Scheme | undefined,
  messages: readonly Message[],
): Promise<void> {
  for (const message of messages) {
    const isPassword = holdsPassword(message.type) && message.payload.length > 0;
    await (isPassword && scheme === 1 ? sendApart(conversation, message) : conversation.send(message));
  }
  // An ack would come before a refusal, and a status may come unasked. A version does neither.
  await conversation.ask(Type.getVersion, Type.version);
}

/** Turns one role on, and leaves the other as it is. */
export function modeWith({ mode }: WifiStatus, role: "station" | "softAp"): Message {
  const other = role === "station" ? "softAp" : "station";
  return modeMessage(mode === other || mode === "both" ? "both" : role);
}
