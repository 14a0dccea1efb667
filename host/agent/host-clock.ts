import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { uptime } from "node:os";

/** The host's clocks. A Pi has no clock chip, so only its uptime can be trusted. */
export interface HostClock {
  /** Names the stretch of time that `uptimeMs` counts. */
  readonly boot: string;
  /** Never jumps, and goes on through sleep. */
  uptimeMs(): number;
  wallMs(): number;
}

/** Only Linux names its boots. Elsewhere each run of the agent counts as one. */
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
