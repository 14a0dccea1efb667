// Starts noble on an adapter, and waits until that is on.

import { StepwireError } from "../../../../../common/index.js";
import { listKernelAdapters, usableAdapters } from "./adapters.js";
import type { Noble } from "./api.js";
import { firstLineOf, noAdapterError, stateError } from "./errors.js";
import { prepareHci } from "./hci.js";
import type { NoblePackage } from "./packages.js";

const POWER_ON_TIMEOUT_MS = 8000;

async function powerOn(create: () => Noble, adapter: string | undefined): Promise<Noble> {
  let noble: Noble;
  let state: string;
  try {
    noble = create();
    prepareHci(noble, { isShared: adapter !== undefined });
    state = await new Promise<string>((resolve) => {
      const settle = (state: string): void => {
        if (["poweredOn", "poweredOff", "unauthorized", "unsupported"].includes(state)) resolve(state);
      };
      setTimeout(resolve, POWER_ON_TIMEOUT_MS, "unknown");
      // Reading `state` starts noble here, where its failure can be caught. A listener would start it on a later tick.
      settle(String(Reflect.get(noble, "state")));
      noble.on("stateChange", settle);
    });
  } catch (error) {
    throw noAdapterError(firstLineOf(error));
  }
  if (state !== "poweredOn") throw stateError(state, adapter);
  return noble;
}

/** With no adapter asked for, it takes the first that works. */
export async function startNoble(
  { Socket, create }: NoblePackage,
  asked: string | undefined,
): Promise<{ noble: Noble; adapter: string | undefined }> {
  if (Socket === undefined) {
    if (asked === undefined) return { noble: await powerOn(() => create(undefined), undefined), adapter: undefined };
    const message = "An adapter can be chosen only among those of the Linux kernel. Leave the adapter out here.";
    throw new StepwireError("UNSUPPORTED", message);
  }
  let firstFailure: unknown;
  // Only starting shows that an adapter has no Bluetooth LE, or does not answer.
  for (const { deviceId, name } of usableAdapters(await listKernelAdapters(Socket), asked)) {
    try {
      return { noble: await powerOn(() => create(deviceId), name), adapter: name };
    } catch (error) {
      firstFailure ??= error;
    }
  }
  throw firstFailure;
}
