// Chooses the adapter, and says why one cannot be used. It never switches an adapter on: that is the user's choice.

import { readdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { listed, onAbort, StepwireError, withDeadline } from "../../../../../common/index.js";
import type { Bluez } from "./bluez.js";

const ROOT = "/org/bluez";
/** A bluetoothd that has just started is on the bus before it has found its adapters and switched them on. */
const APPEAR_MS = 1000;
/** An adapter is first switched off when it is unplugged or blocked, or when bluetoothd stops. The cause shows later. */
const CAUSE_MS = 500;

export function adapterPath(name: string): string {
  return `${ROOT}/${name}`;
}

export function adapterNames(bluez: Bluez): string[] {
  const names = bluez.below(ROOT, "Adapter1").map(([path]) => basename(path));
  return names.sort((a, b) => a.length - b.length);
}

/** BlueZ tells this only in an experimental property, so ask the kernel. */
function isBlocked(name: string, by: "hard" | "soft"): boolean {
  const folder = `/sys/class/bluetooth/${name}`;
  try {
    const switches = readdirSync(folder).filter((entry) => entry.startsWith("rfkill"));
    return switches.some((entry) => readFileSync(`${folder}/${entry}/${by}`, "utf8").trim() === "1");
  } catch {
    return false;
  }
}

function offError(name: string): StepwireError {
  let cause = `is switched off. Switch it on in the system's settings, or with "bluetoothctl power on"`;
  if (isBlocked(name, "soft")) cause = 'is blocked by rfkill, as in flight mode. Run "rfkill unblock bluetooth"';
  if (isBlocked(name, "hard"))
    cause = "is blocked by a hardware switch (rfkill). Use the computer's wireless switch or key";
  return new StepwireError("BLUETOOTH_OFF", `Bluetooth is off: the adapter ${name} ${cause}.`);
}

function noAdapterError(message: string): StepwireError {
  return new StepwireError("BLUETOOTH_NO_ADAPTER", message);
}

export function adapterProblem(bluez: Bluez, name: string): StepwireError | undefined {
  const adapter = bluez.get(adapterPath(name), "Adapter1");
  if (adapter === undefined) {
    const names = adapterNames(bluez);
    const cure = names.length > 0 ? `It has ${listed(names)}. Choose one with --adapter.` : "Plug it in.";
    return noAdapterError(`BlueZ has no adapter ${name}. ${cure}`);
  }
  if (adapter.Roles?.includes("central") === false) {
    return noAdapterError(`The adapter ${name} has no Bluetooth LE. Plug in one for Bluetooth 4.0 or later.`);
  }
  return adapter.Powered ? undefined : offError(name);
}

/** Gives the name of the adapter that was asked for or, if none was, of the first that works. */
export async function chooseAdapter(bluez: Bluez, wanted: string | undefined): Promise<string> {
  const candidates = (): string[] => (wanted === undefined ? adapterNames(bluez) : [wanted]);
  const working = (): string | undefined => candidates().find((name) => !adapterProblem(bluez, name));
  await withDeadline({ what: "Finding an adapter", timeoutMs: APPEAR_MS }, (signal) =>
    bluez.until(() => working() !== undefined, signal),
  ).catch(() => {});
  bluez.stopped.throwIfAborted();
  const name = working();
  if (name !== undefined) return name;
  const problems = candidates().map((each) => adapterProblem(bluez, each));
  throw (
    problems.find((problem) => problem?.code === "BLUETOOTH_OFF") ??
    problems[0] ??
    noAdapterError(
      'No Bluetooth LE adapter was found (BlueZ lists none). Plug one in. If there is one, "dmesg" may show that its firmware is missing.',
    )
  );
}

/** Watches for the end of the adapter, of bluetoothd and of the bus. */
export class AdapterWatch {
  private readonly failing = new AbortController();
  /** Aborted with the error that names the cause. */
  readonly failed = this.failing.signal;
  /** True from the first sign of trouble. `failed` follows soon. */
  isFailing = false;

  constructor(bluez: Bluez, name: string) {
    const fail = (error: unknown): void => {
      this.isFailing = true;
      this.failing.abort(error);
    };
    onAbort(bluez.stopped, ({ reason }) => fail(reason));
    bluez.watch(({ path, kind }) => {
      if (kind !== "Adapter1" || path !== adapterPath(name) || this.isFailing || !adapterProblem(bluez, name)) return;
      this.isFailing = true;
      setTimeout(() => {
        const unplugged = `The adapter ${name} was unplugged, or another program has taken it. Plug it in again.`;
        fail(bluez.get(path, "Adapter1") ? offError(name) : noAdapterError(unplugged));
      }, CAUSE_MS);
    });
  }
}
