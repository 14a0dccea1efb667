// noble as a back end.

import { StepwireError } from "../../../../../common/index.js";
import type { BackEnd, BackEndEvents } from "../back-end.js";
import { ConnectQueue } from "./connect-queue.js";
import { surviveLatePackets } from "./hci.js";
import { Scanner } from "./scanner.js";
import { Session } from "./session.js";
import { startNoble, stateError } from "./start.js";

export async function startNobleBackEnd({
  onAdvertisement,
  onScanFailure,
  onFailure,
}: BackEndEvents): Promise<BackEnd> {
  const noble = await startNoble();
  surviveLatePackets(noble);
  // When the adapter is switched off, noble does not end its links, and it does not always recover afterwards.
  noble.on("stateChange", (state: string) => {
    if (state !== "poweredOn") onFailure(stateError(state));
  });
  const scanner = new Scanner(noble, onAdvertisement, onScanFailure);
  const connectQueue = new ConnectQueue(scanner);
  return {
    setScanning: (wanted) => scanner.setWanted(wanted),
    connectionTo: (id, events) => {
      const peripheral = scanner.peripheral(id);
      if (peripheral === undefined) throw new StepwireError("DEVICE_NOT_FOUND", "The device has stopped advertising.");
      return new Session(noble, peripheral, connectQueue, events);
    },
  };
}
