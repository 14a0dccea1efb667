import { counted, quote, StepwireError } from "../../../common/index.js";
import { clientFor } from "../client.js";
import type { DataOptions } from "../data-folder.js";
import { result } from "../output.js";
import { confirm } from "../prompts.js";
import { table } from "../table.js";

interface DeleteOptions extends DataOptions {
  readonly from?: string;
  readonly to?: string;
  readonly source?: string;
  readonly account?: boolean;
  readonly yes?: boolean;
}

export async function account(
  options: DataOptions & { readonly zone?: string; readonly goal?: number },
): Promise<void> {
  const client = clientFor(options);
  if ((options.zone ?? options.goal) !== undefined) {
    await client.call("updateAccount", { zone: options.zone, goal: options.goal });
  }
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

export async function deleteSteps(options: DeleteOptions): Promise<void> {
  const { from, to, source } = options;
  const partial = [from, to, source].some((given) => given !== undefined);
  if (partial === (options.account === true) || (from === undefined) !== (to === undefined)) {
    throw new StepwireError("USAGE", "Say what to delete: --from and --to, --source, all three, or else --account.");
  }
  const client = clientFor(options);
  if (options.account) {
    await confirm(
      `This deletes your account at ${client.url} for good, with all its steps, tokens and destinations.`,
      options,
    );
    result(
      options,
      await client.call("deleteAccount"),
      "The account is deleted. What destinations were sent stays with them.",
    );
    return;
  }
  const range = from === undefined || to === undefined ? undefined : { from, to };
  const what = `every interval${source === undefined ? "" : ` of ${quote(source)}`}${range ? ` that overlaps ${from} to ${to}` : ""}`;
  await confirm(`This deletes ${what} for good, from destinations too.`, options);
  const deleted = range
    ? await client.call("deleteSteps", { ...range, source })
    : await client.call("deleteSource", { source: source ?? "" });
  result(options, deleted, `Deleted ${counted(deleted.intervals, "interval")}.`);
}
