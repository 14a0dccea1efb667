// noble as a back end.

import { StepwireError } from "../../../../../common/index.js";
import type { Adapters, BackEndSettings, Failure } from "../../messages.js";
import type { BackEnd, BackEndEvents } from "../back-end.js";
import { listKernelAdapters } from "./adapters.js";
import { ConnectQueue } from "./connect-queue.js";
import { stateError, USE_BLUEZ } from "./errors.js";
import { loadPackage } from "./packages.js";
import { Scanner } from "./scanner.js";
import { Session } from "./session.js";
import { startNoble } from "./start.js";

async function refuseBonds(): Promise<never> {
  const advice =
    process.platform === "linux"
      ? `On Linux it keeps none. To remove one that BlueZ keeps, ${USE_BLUEZ}.`
      : "Remove the device in the system's Bluetooth settings.";
  throw new StepwireError("UNSUPPORTED", `noble cannot remove a bond. ${advice}`);
}

function failureOf({ code, message }: StepwireError): Failure {
  return { code, message };
}

export async function listNobleAdapters({ backEnd }: BackEndSettings): Promise<Adapters> {
  const loaded = loadPackage(backEnd);
  if (loaded.Socket) {
    const adapters = await listKernelAdapters(loaded.Socket);
    return {
      backEnd: loaded.name,
      adapters: adapters.map(({ name, problem }) => ({ name, problem: problem && failureOf(problem) })),
    };
  }
  // macOS and Windows offer one adapter, with no name, and starting noble changes nothing there.
  const problem = await startNoble(loaded, undefined).then(() => undefined, failureOf);
  return { backEnd: loaded.name, adapters: [{ name: undefined, problem }] };
}

export async function startNobleBackEnd(
  settings: BackEndSettings,
  { onAdvertisement, onScanFailure, onFailure }: BackEndEvents,
): Promise<BackEnd> {
  const loaded = loadPackage(settings.backEnd);
  const { noble, adapter } = await startNoble(loaded, settings.adapter);
  // When the adapter is switched off, noble does not end its links, and it does not always recover afterwards.
  noble.on("stateChange", (state: string) => {
    if (state !== "poweredOn") onFailure(stateError(state, adapter));
  });
  const scanner = new Scanner(noble, loaded.name, onAdvertisement, onScanFailure);
  const connectQueue = new ConnectQueue(noble, scanner);
  return {
    name: loaded.name,
    adapter,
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
