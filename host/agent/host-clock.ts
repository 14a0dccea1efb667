import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { uptime } from "node:os";

/** The clocks of the machine that runs the agent. A Raspberry Pi has no clock chip, so only the uptime can be trusted. */
export interface HostClock {
  /** Identifies the boot from which `uptimeMs` counts. */
  readonly boot: string;
  /** Never jumps, and keeps counting while the machine sleeps. */
  uptimeMs(): number;
  wallMs(): number;
}

/** Only Linux gives each boot an id. On other systems, each run of the agent counts as a boot. */
function currentBoot(): { boot: string; sinceS: number } {
  try {
    return { boot: readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim(), sinceS: 0 };
  } catch {
    return { boot: randomUUID(), sinceS: uptime() };
  }
}

export function systemClock(): HostClock {
  const { boot, sinceS } = currentBoot();
  return { boot, uptimeMs: () => Math.round(1000 * (uptime() - sinceS)), wallMs: () => Date.now() };
}
