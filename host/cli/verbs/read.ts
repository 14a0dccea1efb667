import type { Command } from "commander";
import { toHex } from "../../../common/index.js";
import { findChannel, rawAccess } from "../../../devices/internal.js";
import { describeBytes } from "../../../language/index.js";
import { type LinkOptions, usingLink, withLink } from "../connect.js";
import { CHARACTERISTIC_HELP, withJson } from "../flags.js";
import { interruption } from "../interrupt.js";
import { result } from "../output.js";

export function declare(command: Command): void {
  withLink(withJson(command)).argument("<characteristic>", CHARACTERISTIC_HELP).action(read);
}

async function read(characteristic: string, options: LinkOptions): Promise<void> {
  const interrupted = interruption();
  await usingLink(options, interrupted, async (link) => {
    const bytes = await rawAccess(link, interrupted).read(findChannel(link, "read", characteristic));
    result(options, { bytes }, process.stdout.isTTY ? describeBytes(bytes) : toHex(bytes, " "));
  });
}
