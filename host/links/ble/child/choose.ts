// Chooses the Bluetooth stack.

import { StepwireError } from "../../../../common/index.js";
import type { Adapters, BackEndSettings } from "../messages.js";
import type { Stack } from "./back-end.js";
import { isBluezRunning, listBluezAdapters, startBluezBackEnd } from "./bluez/back-end.js";
import { listNobleAdapters, startNobleBackEnd } from "./noble/back-end.js";

const BLUEZ: Stack = { start: startBluezBackEnd, listAdapters: listBluezAdapters };
const NOBLE: Stack = { start: startNobleBackEnd, listAdapters: listNobleAdapters };

function isDenied(error: unknown): boolean {
  return error instanceof StepwireError && error.code === "BLUETOOTH_DENIED";
}

function hasWorkingAdapter({ adapters }: Adapters): boolean {
  return adapters.some(({ problem }) => problem === undefined);
}

/** Uses `second` if `first` fails in a way that `givesWay` accepts. If both fail, the error is that of `first`. */
function withFallback(first: Stack, second: Stack, givesWay: (error: unknown) => boolean): Stack {
  return {
    start: (settings, events) =>
      first.start(settings, events).catch((error: unknown) => {
        if (!givesWay(error)) throw error;
        return second.start(settings, events).catch(() => Promise.reject(error));
      }),
    listAdapters: (settings) =>
      first.listAdapters(settings).catch(async (error: unknown) => {
        const listed = givesWay(error) ? await second.listAdapters(settings).catch(() => undefined) : undefined;
        if (listed && hasWorkingAdapter(listed)) return listed;
        throw error;
      }),
  };
}

export async function chooseStack({ backEnd, prefersNoble, hadBluez }: BackEndSettings): Promise<Stack> {
  if (backEnd !== undefined) return backEnd === "bluez" ? BLUEZ : NOBLE;
  if (prefersNoble || process.platform !== "linux") return NOBLE;
  // A service that has noble's capability keeps working where the policy of D-Bus shuts its user out.
  if (await isBluezRunning()) return withFallback(BLUEZ, NOBLE, isDenied);
  // While bluetoothd restarts, the error must name that cause, and not the capability that noble lacks.
  return hadBluez ? withFallback(BLUEZ, NOBLE, () => true) : NOBLE;
}
