// The agent on this machine: its folder, its database and the system's clock.

import { createHash } from "node:crypto";
import { quote, requireDuration, StepwireError } from "../../common/index.js";
import { SyncClient } from "../../sync/index.js";
import { DAY_MS, hostZone, isZone, MINUTE_MS } from "../../sync/internal.js";
import { lockFolder } from "../folder-lock.js";
import { Agent } from "./agent.js";
import { type AgentDevice, checkDevices } from "./devices.js";
import type { Report } from "./events.js";
import { systemClock } from "./host-clock.js";
import { openDatabase } from "./store/database.js";
import { Outbox } from "./store/outbox.js";

export interface AgentOptions {
  readonly devices: readonly AgentDevice[];
  /** The Worker's address, and a token that may upload. */
  readonly url: string;
  readonly token: string;
  /** The folder for its database. */
  readonly data: string;
  /** Where the wearer is. The host's zone by default. */
  readonly zone?: string | undefined;
  /** The time between uploads: 30 minutes by default, and a day at most. */
  readonly periodMs?: number | undefined;
  /** Read and upload one time, rather than until the signal. */
  readonly once?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
  readonly onEvent?: Report | undefined;
}

/**
 * Reads the devices and uploads their steps. It rejects only if it cannot start, or its database cannot be used.
 * With `once`, it resolves to whether every device was read and nothing is left to send.
 *
 * @example
 * await runAgent({ devices: [{ source: "ring", protocol, link: "ble:R02_" }], url, token, data: "steps", signal });
 */
export async function runAgent(options: AgentOptions): Promise<boolean> {
  const {
    devices,
    url,
    token,
    data,
    zone = hostZone(),
    periodMs = 30 * MINUTE_MS,
    once,
    signal,
    onEvent = () => {},
  } = options;
  checkDevices(devices);
  requireDuration("periodMs", periodMs);
  if (periodMs > DAY_MS) throw new StepwireError("INVALID_ARGUMENT", "periodMs must be a day at most.");
  if (!isZone(zone)) {
    throw new StepwireError("INVALID_ARGUMENT", `${quote(zone)} is not a time zone, such as Europe/Berlin.`);
  }
  const client = new SyncClient({ url, token });
  const unlock = lockFolder(data, "agent");
  try {
    const { sql, close } = openDatabase(data);
    try {
      new Outbox(sql).addressTo(createHash("sha256").update(token).digest("hex"));
      const agent = new Agent({ devices, sql, clock: systemClock(), client, zone, periodMs, report: onEvent });
      return once ? await agent.once(signal) : await agent.run(signal).then(() => true);
    } finally {
      close();
    }
  } finally {
    unlock();
  }
}
