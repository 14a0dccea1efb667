// Decides when an adapter scans: while the host wants a scan, and no connection is being made.

import { Queue } from "../../../../devices/internal.js";

export abstract class ScanSwitch {
  protected wanted = false;
  /** Kept by `start` and `stop`. */
  protected scanning = false;
  /** How many times in a row the adapter has refused to scan. */
  protected failures = 0;
  protected readonly switches = new Queue(false);
  private paused = false;

  setWanted(wanted: boolean): Promise<void> {
    this.wanted = wanted;
    this.failures = 0;
    return this.reconcile();
  }

  /** Some adapters refuse or abort a connection that is made while they scan. */
  async whilePaused<T>(work: () => Promise<T>): Promise<T> {
    this.paused = true;
    try {
      await this.reconcile();
      return await work();
    } finally {
      this.paused = false;
      void this.reconcile();
    }
  }

  protected reconcile({ restart = false } = {}): Promise<void> {
    return this.switches.add("Scanning", undefined, async () => {
      if (this.scanning && (restart || this.paused || !this.wanted)) await this.stop();
      if (!this.scanning && !this.paused && this.wanted) await this.start();
    });
  }

  /** Neither of these may reject. */
  protected abstract start(): Promise<void>;
  protected abstract stop(): Promise<void>;
}
