// agent.json: the devices that the agent reads. Paths in it count from the file's own folder.

import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import * as z from "zod";
import { StepwireError } from "../../common/index.js";
import { label, zone } from "../../sync/internal.js";
import { CLOCK_POLICIES, METAWEAR, READING_KINDS } from "../device-choices.js";
import { bundledNames, loadProtocol } from "../protocol-files.js";
import { readSettings } from "../settings-file.js";
import type { AgentDevice, AgentHooks } from "./devices.js";

const HOOK_NAMES = ["login", "acknowledge"] as const;

const deviceSchema = z.strictObject({
  source: label,
  protocol: z.string(),
  link: z.string(),
  clock: z.enum(CLOCK_POLICIES).optional(),
  reading: z.enum(READING_KINDS).optional(),
  hooks: z.string().optional(),
});

const configSchema = z.strictObject({
  zone: zone.optional(),
  everyMinutes: z.coerce.number<number>().min(1).max(1440).optional(),
  devices: z.array(deviceSchema),
});

export type DeviceConfig = z.infer<typeof deviceSchema>;
export type AgentConfig = z.infer<typeof configSchema>;

export function configPathIn(folder: string): string {
  return join(folder, "agent.json");
}

export function readConfig(path: string): AgentConfig {
  return readSettings(path, configSchema);
}

/** A file that is not there has no devices. */
export function readConfigIfAny(path: string): AgentConfig {
  return existsSync(path) ? readConfig(path) : { devices: [] };
}

async function loadHooks(path: string): Promise<AgentHooks> {
  const exports = await import(pathToFileURL(path).href).catch((cause: Error) => {
    throw new StepwireError("INVALID_SETTINGS", `The hooks in ${path} cannot be loaded: ${cause.message}`, { cause });
  });
  const given = HOOK_NAMES.filter((name) => name in exports);
  if (given.length > 0 && given.every((name) => typeof exports[name] === "function")) return exports;
  throw new StepwireError("INVALID_SETTINGS", `${path} must export a function called ${HOOK_NAMES.join(" or ")}.`);
}

export async function loadDevice(
  { protocol, hooks, ...device }: DeviceConfig,
  configPath: string,
): Promise<AgentDevice> {
  const beside = (path: string): string => resolve(dirname(configPath), path);
  return {
    ...device,
    protocol:
      protocol === METAWEAR ? protocol : loadProtocol(bundledNames().includes(protocol) ? protocol : beside(protocol)),
    hooks: hooks === undefined ? undefined : await loadHooks(beside(hooks)),
  };
}
