// BlueZ, the Bluetooth stack of Linux, as a back end. It is reached over D-Bus, and needs no privilege.

import { onAbort, StepwireError, withDeadline } from "../../../../../common/index.js";
import { fullUuid, Queue } from "../../../../../devices/internal.js";
import type { Adapters, BackEndSettings } from "../../messages.js";
import type { BackEnd, BackEndEvents } from "../back-end.js";
import { AdapterWatch, adapterNames, adapterPath, adapterProblem, chooseAdapter } from "./adapters.js";
import { BLUEZ, Bluez, hasBond, type Properties } from "./bluez.js";
import { Bus } from "./bus.js";
import { isGone } from "./errors.js";
import { registerFallbackAgent } from "./pairing.js";
import { idOf, knownDeviceOf, Scanner } from "./scanner.js";
import { Session, type Shared } from "./session.js";

const ASK_TIMEOUT_MS = 10_000;

/** A name that is given to `--forget` must not match somebody's headphones. Every LE device has the service 1800. */
function isOnlyClassic({ Class, UUIDs = [] }: Properties<"Device1">): boolean {
  return Class !== undefined && !UUIDs.includes(fullUuid("1800"));
}

/** It does not start bluetoothd, as a call to it could. */
export async function isBluezRunning(): Promise<boolean> {
  const bus = await Bus.open().catch(() => undefined);
  if (bus === undefined) return false;
  const deadline = { what: "Asking D-Bus", timeoutMs: ASK_TIMEOUT_MS };
  const answer = await withDeadline(deadline, () => bus.askDaemon("NameHasOwner", BLUEZ)).catch(() => false);
  bus.close();
  return answer === true;
}

export async function listBluezAdapters(): Promise<Adapters> {
  const bluez = await Bluez.open();
  const adapters = adapterNames(bluez).map((name) => {
    const problem = adapterProblem(bluez, name);
    return { name, problem: problem && { code: problem.code, message: problem.message } };
  });
  bluez.bus.close();
  return { backEnd: "bluez", adapters };
}

export async function startBluezBackEnd(settings: BackEndSettings, events: BackEndEvents): Promise<BackEnd> {
  const bluez = await Bluez.open();
  const name = await chooseAdapter(bluez, settings.adapter);
  const path = adapterPath(name);
  const watch = new AdapterWatch(bluez, name);
  // Deferred, so that the links learn of it before the host ends the process.
  onAbort(watch.failed, ({ reason }) => setImmediate(() => events.onFailure(reason)));
  const sessions = new Map<string, Session>();
  const scanner = new Scanner(bluez, path, events, (device) => sessions.has(device));
  let agent: Promise<void> | undefined;
  const prepare = (): Promise<void> => {
    agent ??= registerFallbackAgent(bluez, (device) => {
      const session = sessions.get(device);
      return session && ((question) => session.answerDevice(question));
    });
    return agent;
  };
  const shared: Shared = { bluez, watch, scanner, connectQueue: new Queue(false), sessions, prepare };
  const devices = () => bluez.below(path, "Device1");
  // A pairing can reveal a device's lasting address, while its path keeps the address that it advertised.
  const pathOf = (id: string): string | undefined => devices().find(([, device]) => idOf(device) === id)?.[0];
  return {
    name: "bluez",
    adapter: name,
    setScanning: (wanted) => scanner.setWanted(wanted),
    connectionTo: (id, connectionEvents) => {
      const device = pathOf(id);
      if (device === undefined) throw new StepwireError("DEVICE_NOT_FOUND", "The device has stopped advertising.");
      return new Session(shared, device, connectionEvents);
    },
    close: () => Promise.all([...sessions.values()].map((session) => session.close())),
    listBonds: async () =>
      devices().flatMap(([, device]) => (hasBond(device) && !isOnlyClassic(device) ? [knownDeviceOf(device)] : [])),
    forget: async (id) => {
      const device = pathOf(id);
      if (device === undefined) return;
      await bluez.call(path, "Adapter1", "RemoveDevice", { signature: "o", body: [device] }).catch((error: unknown) => {
        if (!isGone(error)) throw error;
      });
    },
  };
}
