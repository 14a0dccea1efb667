import type { Command } from "commander";
import { counted } from "../../../common/index.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { wholeNumber, withData, zoneName } from "../flags.js";
import { result } from "../output.js";
import { table } from "../table.js";

export function declare(command: Command): void {
  withData(command)
    .option("--zone <zone>", "change the time zone in which days are counted, past days too", zoneName)
    .option("--goal <steps>", "change the daily goal that the dashboard and history show", wholeNumber(1, 100_000))
    .action(account);
}

async function account(options: DataOptions & { readonly zone?: string; readonly goal?: number }): Promise<void> {
  const client = clientFor(options);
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
