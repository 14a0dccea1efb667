// Removes a bond. The device is looked for among the bonds, so it need not be in range.

import { withDeadline } from "../../../common/index.js";
import { chooseDevice, linkNameOf, parseSelector } from "./find.js";
import { acquireRadio } from "./radios.js";

const TIMEOUT_MS = 30_000;

/** Resolves to the link of the device that was forgotten, or to undefined if no bond fits. */
export async function forgetBond(
  target: string,
  adapter: string | undefined,
  signal: AbortSignal,
): Promise<string | undefined> {
  parseSelector(target);
  const radio = await acquireRadio(adapter, signal);
  try {
    return await withDeadline({ what: "Removing the bond", timeoutMs: TIMEOUT_MS, signal }, async () => {
      const device = chooseDevice(target, await radio.call("listBonds"));
      if (device) await radio.call("forget", device.id);
      return device && linkNameOf(device);
    });
  } finally {
    await radio.release();
  }
}
