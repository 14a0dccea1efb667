import type { Command } from "commander";
import { counted } from "../../../common/index.js";
import { diagnose, type Finding, type Subject } from "../../doctor/index.js";
import { withAdapter } from "../connect.js";
import { type DataOptions, dataFolder } from "../data-folder.js";
import { CONFIG_HELP, withData } from "../flags.js";
import { result } from "../output.js";
import { table } from "../table.js";

const LABELS: Readonly<Record<Subject, string>> = {
  node: "Node",
  dataFolder: "Data folder",
  sqlite: "SQLite",
  configuration: "Configuration",
  backEnd: "Back end",
  adapter: "Adapter",
  permissions: "Permissions",
  clock: "Clock",
  worker: "Worker",
};

export function declare(command: Command): void {
  withAdapter(withData(command)).option("--config <file>", CONFIG_HELP).action(doctor);
}

function rowsOf({ check, state, message, cure }: Finding): string[][] {
  const row = [`${state === "problem" ? "!" : " "} ${LABELS[check]}`, message];
  return cure === null ? [row] : [row, ["", cure]];
}

async function doctor(options: DataOptions & { readonly adapter?: string; readonly config?: string }): Promise<void> {
  const diagnosis = await diagnose({
    folder: dataFolder(options),
    configPath: options.config,
    adapter: options.adapter,
  });
  const { ok, version, checks } = diagnosis;
  const problems = checks.filter(({ state }) => state === "problem").length;
  const summary = ok ? "No problem was found." : `Found ${counted(problems, "problem")}, marked with "!".`;
  result(options, diagnosis, `stepwire ${version}\n${table(checks.flatMap(rowsOf))}\n${summary}`);
  if (!ok) process.exitCode = 1;
}
