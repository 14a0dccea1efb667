// Holds back a program's calls while BlufiCore changes from scheme 1 to scheme 2.
//
// blufi-core gave exactly one NEG callback. Its programs take that callback to mean "the key is ready", and send their
// settings from it. The change to scheme 2 gives many NEG callbacks, so such a program makes the same call many times.
// Each distinct call is kept until the key is agreed, and is then sent once.

import { equalBytes } from "@noble/ciphers/utils.js";
import type { Message } from "../../bindings/index.js";

interface Call {
  readonly messages: readonly Message[];
  times: number;
}

function isSame(first: readonly Message[], second: readonly Message[]): boolean {
  return (
    first.length === second.length &&
    first.every(
      ({ type, payload }, index) => second[index]?.type === type && equalBytes(payload, second[index].payload),
    )
  );
}

export class SchemeUpgrade {
  /** True until the device's key has arrived. */
  waiting = true;
  /** How many NEG callbacks the program has been given during the upgrade. */
  callbacks = 0;
  private calls: Call[] = [];

  /** Returns true if the call must not be sent now: it has to wait for the key, or it repeats a call that waited. */
  intercepts(messages: readonly Message[]): boolean {
    const call = this.calls.find((each) => isSame(each.messages, messages));
    if (call && (this.waiting || call.times < this.callbacks)) call.times++;
    else if (this.waiting) this.calls.push({ messages, times: 1 });
    else return false;
    return true;
  }

  /** Returns the messages that waited. If a call has not been repeated so far, a later repeat counts as a new call. */
  end(): Message[] {
    const messages = this.calls.flatMap((call) => call.messages);
    this.waiting = false;
    this.calls = this.calls.filter(({ times }) => times > 1);
    return messages;
  }
}
