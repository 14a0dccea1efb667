import type { Command } from "commander";
import { counted, quote, StepwireError } from "../../../common/index.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { withData } from "../flags.js";
import { result } from "../output.js";
import { confirm } from "../prompts.js";

interface DeleteOptions extends DataOptions {
  readonly from?: string;
  readonly to?: string;
  readonly source?: string;
  readonly account?: boolean;
  readonly yes?: boolean;
}

export function declare(command: Command): void {
  withData(command)
    .option("--from <date>", "the first date, or an instant")
    .option("--to <date>", "the last date, or the instant to stop at")
    .option("--source <name>", "only this source's steps")
    .option("--account", "everything: steps, tokens and destinations")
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
      return account ? deleteAccount(options) : deleteSteps(options);
    });
}

async function deleteAccount(options: DeleteOptions): Promise<void> {
  const client = clientFor(options);
  const what = `your account at ${client.url}, with all its steps, tokens and destinations`;
  await confirm(`This permanently deletes ${what}.`, options);
  const answer = await client.call("deleteAccount");
  result(options, answer, "The account is deleted. Steps already sent to destinations stay there.");
}

async function deleteSteps(options: DeleteOptions): Promise<void> {
  const { from, to, source } = options;
  const client = clientFor(options);
  const range = from === undefined || to === undefined ? undefined : { from, to };
  const what = `every interval${source === undefined ? "" : ` of ${quote(source)}`}${range ? ` that overlaps ${from} to ${to}` : ""}`;
  await confirm(`This permanently deletes ${what}, from destinations too.`, options);
  const deleted = range
    ? await client.call("deleteSteps", { ...range, source })
    : await client.call("deleteSource", { source: source ?? "" });
  result(options, deleted, `Deleted ${counted(deleted.intervals, "interval")}.`);
}
