import { existsSync, writeFileSync } from "node:fs";
import { parse } from "node:path";
import type { Command } from "commander";
import { counted, StepwireError } from "../../../common/index.js";
import type { GattService } from "../../../devices/index.js";
import { shortUuid, standardName, starterFile } from "../../../devices/internal.js";
import { tryWrite } from "../../write-file.js";
import { type LinkOptions, usingLink, withLink } from "../connect.js";
import { withJson } from "../flags.js";
import { interruption } from "../interrupt.js";
import { note, result } from "../output.js";
import { table } from "../table.js";

export function declare(command: Command): void {
  withLink(withJson(command)).option("--out <file>", "also write a starter protocol file").action(inspect);
}

async function inspect(options: LinkOptions & { readonly out?: string }): Promise<void> {
  const { out } = options;
  if (out !== undefined && existsSync(out)) {
    throw new StepwireError("USAGE", `${out} exists. Choose another name for --out.`);
  }
  await usingLink(options, interruption(), async ({ identity: link = options.link, maxWriteBytes, services = [] }) => {
    if (services.length === 0) {
      const message = `${link} has no services to list: only a BLE device does. To see its bytes, use "stepwire write" and "stepwire subscribe".`;
      throw new StepwireError("UNSUPPORTED", message);
    }
    const heading = `${link}, ${counted(maxWriteBytes, "byte")} per packet`;
    result(options, { link, maxWriteBytes, services }, [heading, ...services.map(describeService)].join("\n\n"));
    if (out === undefined) return;
    const file = starterFile(parse(out).name, services);
    tryWrite(out, () => writeFileSync(out, `${JSON.stringify(file, null, 2)}\n`, { flag: "wx" }));
    note(`Wrote ${out}, with ${counted(file.commands.length, "command")}.`);
  });
}

function describeUuid(uuid: string): string {
  return `${shortUuid(uuid) || "(any service)"} ${standardName(uuid) ?? ""}`.trimEnd();
}

function describeService({ uuid, characteristics }: GattService): string {
  const rows = characteristics.map((each) => [`  ${describeUuid(each.uuid)}`, each.properties.join(", ")]);
  return `${describeUuid(uuid)}\n${table(rows)}`.trimEnd();
}
