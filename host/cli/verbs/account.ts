import type { Command } from "commander";
import { counted, StepwireError } from "../../../common/index.js";
import type { SyncClient } from "../../../sync/index.js";
import type { Output } from "../../../sync/internal.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { wholeNumber, withData, zoneName } from "../flags.js";
import { note, result } from "../output.js";
import { previewIfPossible, withDays } from "../previews.js";
import { canAsk, confirm } from "../prompts.js";
import { table } from "../table.js";

interface AccountOptions extends DataOptions {
  readonly zone?: string;
  readonly goal?: number;
  readonly dryRun?: boolean;
  readonly yes?: boolean;
}

export function declare(command: Command): void {
  withData(command)
    .option("--zone <zone>", "change the time zone in which days are counted, past days too", zoneName)
    .option("--goal <steps>", "change the daily goal, from today on", wholeNumber(1, 100_000))
    .option("--dry-run", "show the steps that --zone would move to other days, and change nothing")
    .option("--yes", "do not ask before a new zone moves steps")
    .action((options: AccountOptions) => (options.dryRun ? dryRun(options) : account(options)));
}

function describeMove(preview: Output<"previewZone">, options: AccountOptions): string {
  const { steps, days } = preview;
  if (steps === 0) return "No day has only a daily total that the new zone would move.";
  const move = `The new zone moves ${counted(steps, "step")} from ${counted(days.length, "day")} to the day before or after.`;
  const reason = "They are known only as daily totals, so they are spread evenly over the hours.";
  return withDays(preview, `${move}\n${reason} Changing the zone back undoes this.`, options);
}

async function dryRun(options: AccountOptions): Promise<void> {
  const { zone } = options;
  if (zone === undefined)
    throw new StepwireError("USAGE", "--dry-run shows what a new zone would do. Give --zone too.");
  const preview = await previewIfPossible(clientFor(options).call("previewZone", { zone }), options);
  if (preview) result(options, preview, `${describeMove(preview, options)}\nNothing was changed.`);
}

/** A script is warned but not asked, because the change can be undone. */
async function warnOfMove(client: SyncClient, zone: string, options: AccountOptions): Promise<void> {
  const preview = await previewIfPossible(client.call("previewZone", { zone }), options);
  if (preview === undefined) return note("A new zone moves steps between days that have only a daily total.");
  if (preview.steps === 0) return;
  note(describeMove(preview, options));
  if (canAsk()) await confirm(`This changes the zone to ${zone}.`, options);
}

async function account(options: AccountOptions): Promise<void> {
  const client = clientFor(options);
  if (options.zone !== undefined) await warnOfMove(client, options.zone, options);
  const changes = { zone: options.zone, goal: options.goal };
  if ((changes.zone ?? changes.goal) !== undefined) await client.call("updateAccount", changes);
  const { id, zone, goal, scopes } = await client.call("account");
  const rows = [
    ["Worker", client.url],
    ["User", id],
    ["Zone", zone],
    ["Goal", `${counted(goal, "step")} a day`],
    ["Token may", scopes.join(", ")],
  ];
  result(options, { url: client.url, id, zone, goal, scopes }, table(rows));
}
