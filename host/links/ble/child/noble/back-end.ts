// noble as a back end.

import { StepwireError } from "../../../../../common/index.js";
import type { Adapters, BackEndSettings } from "../../messages.js";
import type { BackEnd, BackEndEvents } from "../back-end.js";
import { ConnectQueue } from "./connect-queue.js";
import { surviveLatePackets } from "./hci.js";
import { Scanner } from "./scanner.js";
import { Session } from "./session.js";
import { startNoble, stateError } from "./start.js";

async function refuseBonds(): Promise<never> {
  const advice =
    process.platform === "linux"
      ? "On Linux it keeps none. Only the BlueZ back end does."
      : "Remove the device in the system's Bluetooth settings.";
  throw new StepwireError("UNSUPPORTED", `noble cannot remove a bond. ${advice}`);
}

export async function listNobleAdapters(settings: BackEndSettings): Promise<Adapters> {
  const { name } = await startNoble(settings);
  return { backEnd: name, adapters: [{ name: settings.adapter, problem: undefined }] };
}

export async function startNobleBackEnd(
  settings: BackEndSettings,
  { onAdvertisement, onScanFailure, onFailure }: BackEndEvents,
): Promise<BackEnd> {
  const { name, noble } = await startNoble(settings);
  surviveLatePackets(noble);
  // When the adapter is switched off, noble does not end its links, and it does not always recover afterwards.
  noble.on("stateChange", (state: string) => {
    if (state !== "poweredOn") onFailure(stateError(state));
  });
  const scanner = new Scanner(noble, onAdvertisement, onScanFailure);
  const connectQueue = new ConnectQueue(scanner);
  return {
    name,
    adapter: settings.adapter,
    listBonds: refuseBonds,
    forget: refuseBonds,
    setScanning: (wanted) => scanner.setWanted(wanted),
    connectionTo: (id, events) => {
      const peripheral = scanner.peripheral(id);
      if (peripheral === undefined) throw new StepwireError("DEVICE_NOT_FOUND", "The device has stopped advertising.");
      return new Session(noble, peripheral, connectQueue, events);
    },
  };
}
