// Chooses the Bluetooth stack.

import { StepwireError } from "../../../../common/index.js";
import type { BackEndSettings } from "../messages.js";
import type { Stack } from "./back-end.js";
import { listNobleAdapters, startNobleBackEnd } from "./noble/back-end.js";

const NOBLE: Stack = { start: startNobleBackEnd, listAdapters: listNobleAdapters };

export async function chooseStack({ backEnd }: BackEndSettings): Promise<Stack> {
  if (backEnd === "bluez") throw new StepwireError("UNSUPPORTED", "This build has no back end for BlueZ.");
  return NOBLE;
}
