// `stepwire doctor`: checks what stepwire needs of a machine. It changes nothing, and its findings are safe to publish.

import { createRequire } from "node:module";
import { checkBluetooth } from "./bluetooth.js";
import { type Finding, problemFromError, type Subject } from "./finding.js";
import { checkConfiguration, checkDataFolder, checkNode, checkSqlite } from "./machine.js";
import { redact } from "./redact.js";
import { checkClock, checkWorker } from "./worker.js";

export type { Finding, Subject } from "./finding.js";

export interface DoctorOptions {
  readonly folder: string;
  /** The agent's configuration, if it is not the one in the data folder. */
  readonly configPath?: string | undefined;
  /** An adapter that must work, in place of those that the configuration names. */
  readonly adapter?: string | undefined;
}

export interface Diagnosis {
  readonly ok: boolean;
  readonly version: string;
  readonly checks: readonly Finding[];
}

/** A check that throws does not stop the others. */
function guarded(subject: Subject, check: () => Finding | Finding[]): Finding[] {
  try {
    return [check()].flat();
  } catch (error) {
    return [problemFromError(subject, error)];
  }
}

export async function diagnose({ folder, configPath, adapter }: DoctorOptions): Promise<Diagnosis> {
  const { version, engines } = createRequire(import.meta.url)("../../../package.json");
  const { finding: configuration, config } = checkConfiguration(folder, configPath);
  const devices = config?.devices ?? [];
  const configured = [config?.adapter, ...devices.map((device) => device.adapter)].flatMap((name) => name ?? []);
  const [bluetooth, worker] = await Promise.all([
    checkBluetooth(adapter === undefined ? [...new Set(configured)] : [adapter]),
    checkWorker(folder, devices.length > 0),
  ]);
  const safe = (text: string): string => redact(text, worker.secrets ?? [], folder);
  const checks = [
    checkNode(engines.node),
    ...guarded("dataFolder", () => checkDataFolder(folder)),
    ...guarded("sqlite", checkSqlite),
    configuration,
    ...bluetooth,
    checkClock(worker.aheadMs),
    worker.finding,
  ].map((finding) => ({ ...finding, message: safe(finding.message), cure: finding.cure && safe(finding.cure) }));
  return { ok: checks.every(({ state }) => state !== "problem"), version, checks };
}
