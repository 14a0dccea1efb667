// How the device verbs put what they hear.

import type { Decoded } from "../../../bindings/index.js";
import type { Response } from "../../../bindings/language/model.js";
import { toHex } from "../../../bindings/notation.js";
import type { TraceEvent } from "../../../devices/index.js";
import { describeFrame } from "../frames.js";
import { note } from "../output.js";

/** For a person who is waiting. A log or a script is spared it. */
export function progress(text: string): void {
  if (process.stderr.isTTY) note(text);
}

/** Local time, to the millisecond. */
export function clockTime(timeMs: number): string {
  const time = new Date(timeMs);
  return `${time.toTimeString().slice(0, 8)}.${String(time.getMilliseconds()).padStart(3, "0")}`;
}

export function spaced(hex: string): string {
  return hex.replace(/..(?!$)/g, "$& ");
}

/** Hex, and then the text that it spells if it looks like text. */
export function describeBytes(bytes: Uint8Array): string {
  const text = Buffer.from(bytes).toString("latin1");
  return spaced(toHex(bytes)) + (/^[ -~\r\n\t]{3,}$/.test(text) ? `  ${JSON.stringify(text)}` : "");
}

/** Where the file gives no layout, the bytes are all that there is to show. */
export function describeReceived(response: Response, frame: Decoded & { readonly bytes?: Uint8Array }): string {
  const line = describeFrame(frame);
  return response.described || frame.bytes === undefined ? line : `${line}  ${describeBytes(frame.bytes)}`;
}

const ARROWS = { write: "->", data: "<-", read: "<=" };

function detailOf(event: TraceEvent): string {
  switch (event.event) {
    case "open":
      return `open ${event.identity ?? ""}`;
    case "close":
      return event.message === undefined ? "close" : `lost: ${event.message}`;
    case "error":
      return `${event.call} failed: ${event.message}`;
    case "subscribe":
    case "unsubscribe":
      return `${event.event} ${event.channel}`;
    default:
      // The first group of a long UUID is what tells a device's characteristics apart.
      return `${ARROWS[event.event]} ${event.from ?? event.channel.split("-")[0]}  ${spaced(event.hex)}`;
  }
}

export function describeEvent(event: TraceEvent): string {
  return `${clockTime(event.timeMs)} #${event.connection} ${detailOf(event)}`;
}
