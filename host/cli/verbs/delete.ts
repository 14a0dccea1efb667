import type { Command } from "commander";
import { counted, listed, quote, StepwireError } from "../../../common/index.js";
import type { SyncClient } from "../../../sync/index.js";
import type { Output } from "../../../sync/internal.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { withData } from "../flags.js";
import { note, result } from "../output.js";
import { previewIfPossible, withDays } from "../previews.js";
import { confirm } from "../prompts.js";

interface DeleteOptions extends DataOptions {
  readonly from?: string;
  readonly to?: string;
  readonly source?: string;
  readonly account?: boolean;
  readonly dryRun?: boolean;
  readonly yes?: boolean;
}

export function declare(command: Command): void {
  withData(command)
    .option("--from <date>", "the first date, or an instant")
    .option("--to <date>", "the last date, or the instant to stop at")
    .option("--source <name>", "only this source's steps")
    .option("--account", "everything: steps, tokens and destinations")
    .option("--dry-run", "show the days and steps that would go, and delete nothing")
    .option("--yes", "do not ask for confirmation")
    .action((options: DeleteOptions) => {
      const { from, to, source, account = false } = options;
      const namesSteps = (from ?? to ?? source) !== undefined;
      if (namesSteps === account || (from === undefined) !== (to === undefined)) {
        throw new StepwireError(
          "USAGE",
          "Say what to delete: --from and --to, --source, all three, or only --account.",
        );
      }
      if (options.dryRun) return dryRun(options);
      return account ? deleteAccount(options) : deleteSteps(options);
    });
}

function fetchPreview(client: SyncClient, options: DeleteOptions): Promise<Output<"previewDeletion"> | undefined> {
  const { from, to, source } = options;
  return previewIfPossible(client.call("previewDeletion", { from, to, source }), options);
}

function describe(preview: Output<"previewDeletion">, options: DeleteOptions): string {
  const { intervals, steps, days } = preview;
  if (intervals === 0) return "There are no steps to delete.";
  const { from, to } = options;
  const isDates = from !== undefined && to !== undefined && !`${from}${to}`.includes("T");
  const outside = isDates ? days.filter(({ date }) => date < from || date > to).map(({ date }) => date) : [];
  const what = `${counted(steps, "step")} on ${counted(days.length, "day")}, in ${counted(intervals, "interval")}`;
  const warning = `\nThat includes steps of ${listed(outside)}, because an interval is always deleted whole.`;
  return withDays(preview, `This would delete ${what}.${outside.length > 0 ? warning : ""}`, options);
}

async function dryRun(options: DeleteOptions): Promise<void> {
  const preview = await fetchPreview(clientFor(options), options);
  const rest = options.account ? "\nThe account would go too, with its tokens and destinations." : "";
  if (preview) result(options, preview, `${describe(preview, options)}${rest}\nNothing was deleted.`);
}

async function showAndConfirm(client: SyncClient, warning: string, options: DeleteOptions): Promise<void> {
  const preview = options.yes ? undefined : await fetchPreview(client, options);
  if (preview) note(describe(preview, options));
  await confirm(warning, options);
}

async function deleteAccount(options: DeleteOptions): Promise<void> {
  const client = clientFor(options);
  const what = `your account at ${client.url}, with all its steps, tokens and destinations`;
  await showAndConfirm(client, `This permanently deletes ${what}.`, options);
  const answer = await client.call("deleteAccount");
  result(options, answer, "The account is deleted. Steps already sent to destinations stay there.");
}

async function deleteSteps(options: DeleteOptions): Promise<void> {
  const { from, to, source } = options;
  const client = clientFor(options);
  const range = from === undefined || to === undefined ? undefined : { from, to };
  const what = `every interval${source === undefined ? "" : ` of ${quote(source)}`}${range ? ` that overlaps ${from} to ${to}` : ""}`;
  await showAndConfirm(client, `This permanently deletes ${what}, from destinations too.`, options);
  const deleted = range
    ? await client.call("deleteSteps", { ...range, source })
    : await client.call("deleteSource", { source: source ?? "" });
  result(options, deleted, `Deleted ${counted(deleted.intervals, "interval")}.`);
}
