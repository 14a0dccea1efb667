// blufi-core gave one NEG callback, so its programs take that for "the key is ready", and send their settings from it.
// The detour to scheme 2 gives many. What such a program asks for again at each of them is sent once.

import { equalBytes } from "@noble/ciphers/utils.js";
import type { Message } from "../../bindings/blufi/messages.js";

interface Call {
  readonly messages: readonly Message[];
  times: number;
}

function isSame(these: readonly Message[], those: readonly Message[]): boolean {
  return (
    these.length === those.length &&
    these.every(({ type, payload }, index) => those[index]?.type === type && equalBytes(payload, those[index].payload))
  );
}

export class Detour {
  /** Until the key has come. */
  waiting = true;
  /** How many NEG callbacks it has given. */
  callbacks = 0;
  private calls: Call[] = [];

  /** Whether the call is dealt with: it waits for the key, or only repeats one that did. */
  absorbs(messages: readonly Message[]): boolean {
    const call = this.calls.find((each) => isSame(each.messages, messages));
    if (call && (this.waiting || call.times < this.callbacks)) call.times++;
    else if (this.waiting) this.calls.push({ messages, times: 1 });
    else return false;
    return true;
  }

  /** Returns what waited. A program that has not repeated a call by now means it when it does. */
  end(): Message[] {
    const messages = this.calls.flatMap((call) => call.messages);
    this.waiting = false;
    this.calls = this.calls.filter(({ times }) => times > 1);
    return messages;
  }
}
