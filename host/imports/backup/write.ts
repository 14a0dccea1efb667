// Saves an account as a backup: an export, with the settings before it and the tombstones after it.

import { createHash } from "node:crypto";
import { StepwireError } from "../../../common/index.js";
import type { SyncClient } from "../../../sync/index.js";
import { utcText } from "../../../sync/internal.js";
import type { ImportOptions } from "../options.js";
import { saveExport } from "../save-export.js";
import { type BackupHeader, FORMAT_VERSION, sourceSettings } from "./format.js";
import { isOlderWorker, tombstonesIn } from "./tombstones.js";

interface BackupOptions extends Pick<ImportOptions, "signal" | "onRetry"> {
  readonly overwrite?: boolean | undefined;
  onIntervals?(count: number): void;
  onWarning?(warning: string): void;
}

export interface BackupResult {
  readonly header: BackupHeader;
  readonly intervals: number;
  readonly tombstones: number;
}

const lineOf = (value: object): string => `${JSON.stringify(value)}\n`;

async function headerOf(client: SyncClient, options: BackupOptions): Promise<BackupHeader> {
  const { zone, goal, pastGoals, scopes, destinations, googleHealth } = await client.call("account", {}, options);
  if (!scopes.includes("read")) {
    throw new StepwireError("FORBIDDEN", 'This token may not read. Make one with "stepwire tokens add backup read".');
  }
  const { sources } = await client.call("sources", {}, options);
  return {
    stepwire: "backup",
    formatVersion: FORMAT_VERSION,
    createdAt: utcText(Date.now()),
    account: { zone, goal, ...(pastGoals.length > 0 && { pastGoals }) },
    sources: sources.map((source) => sourceSettings.parse(source)),
    destinations: destinations.map(({ kind }) => kind),
    ...(googleHealth && { googleHealth: true }),
  };
}

async function* withChecksum(pieces: AsyncIterable<string>): AsyncIterable<string> {
  const hash = createHash("sha256");
  for await (const piece of pieces) {
    hash.update(piece);
    yield piece;
  }
  yield lineOf({ sha256: hash.digest("hex") });
}

export async function backUp(path: string, client: SyncClient, options: BackupOptions = {}): Promise<BackupResult> {
  const header = await headerOf(client, options);
  const counts = { intervals: 0, tombstones: 0 };
  async function* pieces(): AsyncIterable<string> {
    yield lineOf(header);
    for await (const piece of client.export({ format: "jsonl", zone: "UTC" }, options)) {
      counts.intervals += piece.split("\n").length - 1;
      options.onIntervals?.(counts.intervals);
      yield piece;
    }
    try {
      for await (const page of tombstonesIn(client, options)) {
        counts.tombstones += page.length;
        yield page.map((tombstone) => lineOf({ tombstone })).join("");
      }
    } catch (error) {
      if (!isOlderWorker(error)) throw error;
      const effect = "After a restore, a device or an import could bring those steps back.";
      options.onWarning?.(
        `This Worker is too old to list what you have deleted. ${effect} To avoid that, upgrade it and back up again.`,
      );
    }
  }
  await saveExport(withChecksum(pieces()), path, { overwrite: options.overwrite ?? false });
  return { header, ...counts };
}
