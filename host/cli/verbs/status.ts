import type { Command } from "commander";
import { readStatus } from "../../agent/index.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { withData } from "../flags.js";
import { result } from "../output.js";
import { table } from "../table.js";

export function declare(command: Command): void {
  withData(command)
    .option("--dismiss", "stop showing what was set aside, and devices that are no longer read")
    .action(status);
}

async function status(options: DataOptions & { readonly dismiss?: boolean }): Promise<void> {
  const { agent, worker, lines } = await readStatus(dataFolder(options), options.dismiss);
  const attention = lines.filter(({ needsAttention }) => needsAttention).map(({ text }) => text);
  const rows = lines.map(({ label, text, needsAttention }) => [`${needsAttention ? "!" : " "} ${label}`, text]);
  const hint = agent.setAside.length > 0 ? '\n"stepwire status --dismiss" clears what was set aside.' : "";
  result(options, { ok: attention.length === 0, attention, ...agent, worker }, table(rows) + hint);
  if (attention.length > 0) process.exitCode = 1;
}
