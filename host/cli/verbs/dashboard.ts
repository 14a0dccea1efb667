import type { Command } from "commander";
import { isOnThisMachine } from "../../../sync/internal.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { withData } from "../flags.js";
import { note, result } from "../output.js";

interface DashboardOptions extends DataOptions {
  readonly readOnly?: boolean;
  readonly qr?: boolean;
}

export function declare(command: Command): void {
  withData(command)
    .option("--read-only", "the browser can view steps, but cannot change anything")
    .option("--qr", "also show the link as a QR code, for a phone")
    .action(dashboard);
}

/** Forces white on black, because a camera may not read the code in the terminal's own colours. */
async function showQrCode(url: string): Promise<void> {
  const { renderUnicodeCompact } = await import("uqr");
  for (const line of renderUnicodeCompact(url, { border: 2 }).split("\n")) {
    process.stderr.write(process.stderr.isTTY ? `\u001b[97;40m${line}\u001b[0m\n` : `${line}\n`);
  }
}

async function dashboard(options: DashboardOptions): Promise<void> {
  const link = await clientFor(options).call("createSignInLink", { readOnly: options.readOnly });
  if (options.qr) await showQrCode(link.url);
  if (options.qr && isOnThisMachine(link.url)) {
    note('Only this machine can open this address. For a phone, give "stepwire serve" --host and PUBLIC_URL.');
  }
  if (!options.json) note("Open this link within ten minutes. It works once, in one browser:");
  result(options, link, link.url);
}
