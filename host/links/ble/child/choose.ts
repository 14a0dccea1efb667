// Chooses the Bluetooth stack.

import type { BackEndSettings } from "../messages.js";
import type { Stack } from "./back-end.js";
import { isBluezRunning, listBluezAdapters, startBluezBackEnd } from "./bluez/back-end.js";
import { listNobleAdapters, startNobleBackEnd } from "./noble/back-end.js";

const BLUEZ: Stack = { start: startBluezBackEnd, listAdapters: listBluezAdapters };
const NOBLE: Stack = { start: startNobleBackEnd, listAdapters: listNobleAdapters };

export async function chooseStack({ backEnd }: BackEndSettings): Promise<Stack> {
  if (backEnd !== undefined) return backEnd === "bluez" ? BLUEZ : NOBLE;
  return process.platform === "linux" && (await isBluezRunning()) ? BLUEZ : NOBLE;
}
