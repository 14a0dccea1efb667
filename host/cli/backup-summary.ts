// What a backup holds, as `stepwire backup` and `stepwire restore` print it.

import { counted } from "../../common/index.js";
import type { BackupResult } from "../imports/index.js";

export function backupFacts(file: string, { header, intervals, tombstones }: BackupResult): object {
  const { createdAt, account, sources } = header;
  return { file, createdAt, ...account, sources: sources.map(({ name }) => name), intervals, tombstones };
}

export function describeBackup({ header: { account, sources }, intervals, tombstones }: BackupResult): string {
  const steps = `${counted(intervals, "interval")} of ${counted(sources.length, "source")}`;
  const deleted = tombstones > 0 ? `, ${counted(tombstones, "tombstone")}` : "";
  return `${steps}${deleted}, the zone ${account.zone} and a goal of ${counted(account.goal, "step")}.`;
}
