import { counted } from "../../../common/index.js";
import { shortUuid } from "../../../devices/internal.js";
import { type FoundDevice, scan as scanDevices } from "../../links/index.js";
import { loadProtocol } from "../../protocol-files.js";
import { interruption } from "../interrupt.js";
import { type CommonOptions, note, progress, result } from "../output.js";
import { withinLimits } from "./limits.js";

export interface ScanOptions extends CommonOptions {
  readonly service?: string;
  readonly protocol?: readonly string[];
  /** In seconds. */
  readonly duration: number;
  readonly count?: number;
}

/** Rows are printed as they come, so the columns cannot be fitted to them. */
function row({ link, rssi, name = "", protocols, services, connectable }: FoundDevice): string {
  const remarks = [
    ...protocols,
    ...services.map((uuid) => `service ${shortUuid(uuid)}`),
    ...(connectable ? [] : ["not connectable"]),
  ];
  return `${link}  ${`${rssi} dBm`.padStart(8)}  ${name.replaceAll("\n", " ").padEnd(20)}  ${remarks.join(", ")}`.trimEnd();
}

export async function scan(match: string | undefined, options: ScanOptions): Promise<void> {
  const { service, duration, count, protocol: files = [] } = options;
  const protocols = Object.fromEntries(files.map((file) => [file, loadProtocol(file)]));
  const links = new Set<string>();
  progress(`Scanning for ${counted(duration, "second")}. Ctrl-C stops.`);
  await withinLimits({ count }, interruption(), async (signal, took) => {
    for await (const device of scanDevices({ match, service, protocols, signal, durationMs: 1000 * duration })) {
      result(options, { ...device, name: device.name ?? null }, row(device));
      if (!links.has(device.link)) took();
      links.add(device.link);
    }
  });
  if (links.size > 0) {
    progress(`Found ${counted(links.size, "device")}. Next: stepwire inspect --link ${[...links][0]}`);
  } else note("No device was found. Wake it, and close any app that is connected to it.");
}
