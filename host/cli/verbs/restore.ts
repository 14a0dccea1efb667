import type { Command } from "commander";
import { counted } from "../../../common/index.js";
import { type RestorePlan, restore } from "../../imports/index.js";
import { backupFacts, describeBackup } from "../backup-summary.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { withData } from "../flags.js";
import { uploadWarnings } from "../import-summary.js";
import { note, result } from "../output.js";
import { confirm } from "../prompts.js";
import { announceCost, describeCost, type SendFlags, startSending, withMaxRows } from "../sending.js";

type RestoreFlags = DataOptions & SendFlags & { readonly dryRun?: boolean };

async function approve({ cost, tombstones, replaces, isInUse }: RestorePlan, url: string, flags: RestoreFlags) {
  if (isInUse) {
    const adds = `adds up to ${counted(cost.intervals, "interval")} and ${counted(tombstones, "tombstone")}`;
    const changes = replaces.map((change) => ` It changes ${change}.`).join("");
    await confirm(`The account at ${url} is in use. The restore deletes nothing, and ${adds}.${changes}`, flags);
  }
  await announceCost(cost, url, flags);
}

async function run(file: string, flags: RestoreFlags): Promise<void> {
  const client = flags.dryRun ? undefined : clientFor(flags);
  const { backup, cost, upload, left, missingDestinations, lacksGoogleHealth } = await restore(file, client, {
    ...startSending(),
    maxRows: flags.maxRows,
    onRead(found) {
      if (!flags.json)
        result(flags, found, `A backup of ${found.header.createdAt.slice(0, 10)}: ${describeBackup(found)}`);
    },
    beforeChanging: client && ((plan) => approve(plan, client.url, flags)),
  });
  const outcome = { ...backupFacts(file, backup), dryRun: upload === undefined, rows: cost.rows };
  if (upload === undefined)
    return result(flags, outcome, `The file is whole. This was a dry run. ${describeCost(cost)}`);

  const { sent, unchanged, deleted, refused } = upload;
  const toGetBack = 'restore into a new account, or give this file to "stepwire import" with a new --source';
  for (const warning of uploadWarnings(upload, toGetBack)) note(warning);
  if (refused.length > 0) process.exitCode = 1;
  if (missingDestinations.length > 0) {
    note(
      `A backup holds no secrets, so add these again with "stepwire destinations": ${missingDestinations.join(", ")}.`,
    );
  }
  if (lacksGoogleHealth) {
    note('A backup holds no permission from Google. Run "stepwire sources connect google-health" to go on reading it.');
  }
  const restored = sent - deleted - refused.length;
  const known = unchanged > 0 ? `; the account already had ${counted(unchanged, "interval")}` : "";
  const rest = left > 0 ? ` Run this again, on another day, for the other ${counted(left, "row")}.` : "";
  const counts = { restored, unchanged, deleted, refused: refused.length, left };
  result(
    flags,
    { ...outcome, ...counts },
    `Restored the settings and ${counted(restored, "interval")}${known}.${rest}`,
  );
}

export function declare(command: Command): void {
  withMaxRows(withData(command))
    .argument("<file>", 'a file that "stepwire backup" wrote')
    .option("--dry-run", "only check the file, which needs no Worker")
    .option("--yes", "do not ask before changing an account that is in use, or using many row writes")
    .action(run);
}
