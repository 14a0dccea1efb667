import { existsSync, statSync } from "node:fs";
import type { Command } from "commander";
import { counted, StepwireError } from "../../../common/index.js";
import { backUp } from "../../imports/index.js";
import { backupFacts, describeBackup } from "../backup-summary.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { withData } from "../flags.js";
import { interruption } from "../interrupt.js";
import { note, result } from "../output.js";
import { progressLine } from "../progress.js";

async function run(file: string, flags: DataOptions & { readonly overwrite?: boolean }): Promise<void> {
  if (file === "-" || (existsSync(file) && !statSync(file).isFile())) {
    throw new StepwireError("USAGE", `${file} is not a file. Give a file's name, such as steps.backup.`);
  }
  const show = progressLine();
  const backup = await backUp(file, clientFor(flags), {
    overwrite: flags.overwrite,
    signal: interruption(),
    onIntervals: (count) => show(() => `Saved ${counted(count, "interval")}`),
    onWarning: note,
  });
  result(flags, backupFacts(file, backup), `Wrote ${file}: ${describeBackup(backup)}`);
}

export function declare(command: Command): void {
  withData(command)
    .argument("<file>", "it appears only once it is complete")
    .option("--overwrite", "replace the file if it exists")
    .action(run);
}
