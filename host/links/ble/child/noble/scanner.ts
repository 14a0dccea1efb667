// Keeps the adapter scanning while the host wants a scan, and restarts a scan that the adapter stops by itself.

import { StepwireError, withDeadline } from "../../../../../common/index.js";
import type { Advertisement, BackEndName } from "../../messages.js";
import { ScanSwitch } from "../scan-switch.js";
import { advertisementOf } from "./advertisement.js";
import type { Noble, Peripheral } from "./api.js";
import { forget, keepAdvertisingPackets, noteScanStopped, watchScanStatus } from "./hci.js";

/** Some adapters never answer a request that changes nothing. */
const SWITCH_TIMEOUT_MS = 500;
/** An adapter can stop scanning without reporting it, so silence restarts the scan. */
const SILENCE_MS = 3000;
const RETRY_MS = 200;
const FAILURES_MAX = 3;
const FORGET_AFTER_MS = 300_000;

function refusalError(status: number, backEnd: BackEndName): StepwireError {
  const legacyOnly =
    backEnd === "abandonware"
      ? "Many Bluetooth 5 adapters refuse the older commands of @abandonware/noble: choose STEPWIRE_BLUETOOTH=noble or bluez. "
      : "";
  const message = `The adapter refuses to scan (HCI status 0x${status.toString(16)}). ${legacyOnly}Another program may be using it. If that is bluetoothd, choose STEPWIRE_BLUETOOTH=bluez. Otherwise stop it, or choose a spare adapter with --adapter.`;
  return new StepwireError("BLUETOOTH_BUSY", message);
}

function attempt(change: () => Promise<void>): Promise<void> {
  return withDeadline({ what: "Switching the scan", timeoutMs: SWITCH_TIMEOUT_MS }, change).catch(() => {});
}

export class Scanner extends ScanSwitch {
  private restartTimer: NodeJS.Timeout | undefined;
  private readonly seen = new Map<string, { readonly peripheral: Peripheral; readonly timeMs: number }>();

  constructor(
    private readonly noble: Noble,
    private readonly backEnd: BackEndName,
    onAdvertisement: (advertisement: Advertisement) => void,
    private readonly onFailure: (error: StepwireError) => void,
  ) {
    super();
    noble.on("discover", (peripheral: Peripheral) => {
      this.seen.set(peripheral.id, { peripheral, timeMs: performance.now() });
      if (!this.scanning) return;
      this.restartIn(SILENCE_MS);
      onAdvertisement(advertisementOf(peripheral));
    });
    keepAdvertisingPackets(noble);
    watchScanStatus(noble, (status) => this.noteStatus(status));
    setInterval(() => this.forgetOld(), FORGET_AFTER_MS);
  }

  peripheral(id: string): Peripheral | undefined {
    return this.seen.get(id)?.peripheral;
  }

  protected async start(): Promise<void> {
    this.scanning = true;
    this.restartIn(SILENCE_MS);
    // Unless duplicates are allowed, a device that has no scan response is never reported.
    await attempt(() => this.noble.startScanningAsync([], true));
  }

  protected async stop(): Promise<void> {
    this.scanning = false;
    clearTimeout(this.restartTimer);
    await attempt(() => this.noble.stopScanningAsync());
    noteScanStopped(this.noble);
  }

  private restartIn(ms: number): void {
    clearTimeout(this.restartTimer);
    this.restartTimer = setTimeout(() => this.reconcile({ restart: true }), ms);
  }

  private noteStatus(status: number): void {
    this.failures = status === 0 ? 0 : this.failures + 1;
    if (status === 0) return;
    if (this.failures < FAILURES_MAX) {
      this.restartIn(RETRY_MS);
      return;
    }
    this.onFailure(refusalError(status, this.backEnd));
  }

  private forgetOld(): void {
    for (const [id, { peripheral, timeMs }] of this.seen) {
      const inUse = peripheral.state !== "disconnected" && peripheral.state !== "error";
      if (inUse || performance.now() - timeMs < FORGET_AFTER_MS) continue;
      this.seen.delete(id);
      forget(this.noble, id, peripheral.address ?? "");
    }
  }
}
