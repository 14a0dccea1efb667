// Printing the raw packets of a channel, for "subscribe" and "write --reply".

import { toHex, unlessAborted } from "../../common/index.js";
import type { Link } from "../../devices/index.js";
import { clockTime, lossError, rawAccess } from "../../devices/internal.js";
import type { Channel } from "../../language/index.js";
import { aborted } from "./interrupt.js";
import { type Limits, withinLimits } from "./limits.js";
import { type CommonOptions, result } from "./output.js";

/**
 * Prints packets until a limit is reached or the link ends, and returns how many it printed. `onSubscribed` runs once
 * no packet can be missed. The duration counts from when it has finished.
 */
export async function printPackets(
  link: Link,
  channel: Channel,
  options: CommonOptions & Limits,
  interrupted: AbortSignal,
  onSubscribed: () => Promise<void> | void,
): Promise<number> {
  let printed = 0;
  const done = new AbortController();
  await rawAccess(link, interrupted).subscribe(channel, (bytes, { timeMs = Date.now(), from } = {}) => {
    if (done.signal.aborted) return;
    result(options, { bytes, timeMs, from }, [clockTime(timeMs), from, toHex(bytes, " ")].filter(Boolean).join("  "));
    if (++printed === options.count) done.abort();
  });
  await onSubscribed();
  await withinLimits({ duration: options.duration }, interrupted, async (signal) => {
    const lossReason = await unlessAborted(Promise.race([aborted(done.signal), link.closed]), signal, "Listening");
    if (lossReason) throw lossError(lossReason);
  }).finally(() => done.abort());
  return printed;
}
