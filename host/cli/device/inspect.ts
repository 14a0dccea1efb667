import { existsSync, writeFileSync } from "node:fs";
import { parse } from "node:path";
import { counted, StepwireError } from "../../../common/index.js";
import type { GattService } from "../../../devices/index.js";
import { shortUuid } from "../../../devices/internal.js";
import { unwritable } from "../../write-file.js";
import { interruption } from "../interrupt.js";
import type { LinkOptions } from "../link-flags.js";
import { note, result } from "../output.js";
import { table } from "../table.js";
import { usingLink } from "./connect.js";
import { STANDARD_NAMES, starterFile } from "./starter.js";

export interface InspectOptions extends LinkOptions {
  readonly out?: string;
}

function named(uuid: string): string {
  const short = shortUuid(uuid);
  return `${short || "(any service)"} ${STANDARD_NAMES.get(short) ?? ""}`.trimEnd();
}

function describeService({ uuid, characteristics }: GattService): string {
  const rows = characteristics.map((each) => [`  ${named(each.uuid)}`, each.properties.join(", ")]);
  return `${named(uuid)}\n${table(rows)}`.trimEnd();
}

function writeStarter(path: string, services: readonly GattService[]): void {
  const file = starterFile(parse(path).name, services);
  try {
    writeFileSync(path, `${JSON.stringify(file, null, 2)}\n`, { flag: "wx" });
  } catch (cause) {
    throw unwritable(path, cause);
  }
  note(`Wrote ${path}, with ${counted(file.commands.length, "command")}.`);
}

export async function inspect(options: InspectOptions): Promise<void> {
  const { out } = options;
  if (out !== undefined && existsSync(out)) {
    throw new StepwireError("USAGE", `${out} exists. Choose another name for --out.`);
  }
  await usingLink(options, interruption(), async ({ identity: link = options.link, maxWriteBytes, services = [] }) => {
    if (services.length === 0) {
      const message = `${link} has no services to list: only a BLE device does. To see its bytes, use "stepwire write" and "stepwire subscribe".`;
      throw new StepwireError("UNSUPPORTED", message);
    }
    const heading = `${link}, ${counted(maxWriteBytes, "byte")} to a packet`;
    result(options, { link, maxWriteBytes, services }, [heading, ...services.map(describeService)].join("\n\n"));
    if (out !== undefined) writeStarter(out, services);
  });
}
