// Asks the Linux kernel which adapters noble can use. Nothing is sent to an adapter, and no privilege is needed.

import { readFileSync } from "node:fs";
import { listed, StepwireError, withDeadline } from "../../../../../common/index.js";
import type { HciSocket } from "./api.js";
import { deniedError, firstLineOf, isExclusive, noAdapterError, offError } from "./errors.js";

const CAP_NET_ADMIN = 1n << 12n;
const CAP_NET_RAW = 1n << 13n;
// The kernel's management interface, from BlueZ's doc/mgmt-api.txt.
const READ_INDEX_LIST = 0x0003;
const COMMAND_COMPLETE = 0x0001;
const MANAGEMENT_TIMEOUT_MS = 2000;

export interface KernelAdapter {
  readonly deviceId: number;
  readonly name: string;
  /** Why noble cannot use it. */
  readonly problem: StepwireError | undefined;
}

function hasCapabilities(): boolean {
  const needed = isExclusive() ? CAP_NET_RAW | CAP_NET_ADMIN : CAP_NET_RAW;
  try {
    const [, effective] = /^CapEff:\s*(\w+)/m.exec(readFileSync("/proc/self/status", "utf8")) ?? [];
    return (BigInt(`0x${effective}`) & needed) === needed;
  } catch {
    // Without /proc, the kernel's answer to the first command will tell.
    return true;
  }
}

/**
 * An adapter that another program holds for itself looks as if it were on, but never answers. Only the management
 * interface tells, by leaving it out of its list. Resolves to undefined if that interface does not answer.
 */
function managedIds(socket: HciSocket): Promise<number[] | undefined> {
  const ask = (resolve: (ids: number[]) => void, reject: (error: unknown) => void): void => {
    socket.on("error", reject).on("data", (event: Buffer) => {
      if (event.length < 11 || event.readUInt16LE(0) !== COMMAND_COMPLETE) return;
      resolve(Array.from({ length: event.readUInt16LE(9) }, (_, index) => event.readUInt16LE(11 + 2 * index)));
    });
    socket.bindControl();
    // The socket is never stopped, because that would block for up to a second.
    socket.start();
    socket.write(Buffer.of(READ_INDEX_LIST, 0, 0xff, 0xff, 0, 0));
  };
  const deadline = { what: "Listing adapters", timeoutMs: MANAGEMENT_TIMEOUT_MS };
  return withDeadline(deadline, () => new Promise(ask)).catch(() => undefined);
}

function problemOf(name: string, isUp: boolean, isHeld: boolean): StepwireError | undefined {
  if (isHeld) {
    const message = `Another program holds the adapter ${name} for itself. Stop that program, or choose another adapter with --adapter.`;
    return new StepwireError("BLUETOOTH_BUSY", message);
  }
  if (!hasCapabilities()) return deniedError();
  if (!isExclusive()) return isUp ? undefined : offError(name);
  const message = `HCI_CHANNEL_USER needs an adapter that is off. Run "sudo btmgmt --index ${name} power off".`;
  return isUp ? new StepwireError("BLUETOOTH_BUSY", message) : undefined;
}

/** In the order of their numbers. The kernel lists the newest first, and noble by itself would take that one. */
export async function listKernelAdapters(Socket: new () => HciSocket): Promise<KernelAdapter[]> {
  let socket: HciSocket;
  let devices: ReturnType<HciSocket["getDeviceList"]>;
  try {
    socket = new Socket();
    devices = socket.getDeviceList();
  } catch (error) {
    throw noAdapterError(`the kernel offers no Bluetooth: ${firstLineOf(error)}`);
  }
  const managed = devices.some(({ devUp }) => devUp) ? await managedIds(socket) : undefined;
  return devices
    .sort((a, b) => a.devId - b.devId)
    .map(({ devId, devUp }) => {
      const name = `hci${devId}`;
      return { deviceId: devId, name, problem: problemOf(name, devUp, devUp && managed?.includes(devId) === false) };
    });
}

/** The adapters to try, in order. If there is none, it throws the reason. */
export function usableAdapters(all: readonly KernelAdapter[], wanted: string | undefined): KernelAdapter[] {
  const candidates = all.filter(({ name }) => wanted === undefined || name === wanted);
  const usable = candidates.filter(({ problem }) => problem === undefined);
  if (usable.length > 0) return usable;
  // An adapter that is only off is easier to get than one that is in use.
  const easiest = candidates.find(({ problem }) => problem?.code !== "BLUETOOTH_BUSY") ?? candidates[0];
  if (easiest) throw easiest.problem;
  if (all.length === 0) throw noAdapterError("the system lists none");
  const message = `There is no adapter ${wanted}. The system has ${listed(all.map(({ name }) => name))}.`;
  throw new StepwireError("BLUETOOTH_NO_ADAPTER", message);
}
