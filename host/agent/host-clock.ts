import { randomUUID } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { uptime } from "node:os";
import type { HostClock } from "../../agent/index.js";

/** Only Linux gives each boot an id. On other systems, each run of the agent counts as a boot. */
function currentBoot(): { boot: string; sinceS: number } {
  try {
    return { boot: readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim(), sinceS: 0 };
  } catch {
    return { boot: randomUUID(), sinceS: uptime() };
  }
}

/** systemd-timesyncd has this folder while it runs, and creates the file in it once NTP has answered. */
function isSetByNtp(): boolean | undefined {
  const folder = "/run/systemd/timesync";
  return existsSync(folder) ? existsSync(`${folder}/synchronized`) : undefined;
}

export function systemClock(): HostClock {
  const { boot, sinceS } = currentBoot();
  // macOS and Windows run only on machines that have a clock chip, and both keep it right.
  const isDesktop = process.platform === "darwin" || process.platform === "win32";
  return {
    boot,
    uptimeMs: () => Math.round(1000 * (uptime() - sinceS)),
    wallMs: () => Date.now(),
    hasChip: isDesktop || existsSync("/sys/class/rtc/rtc0"),
    isSet: () => isDesktop || isSetByNtp(),
  };
}
