import type { Command } from "commander";
import { StepwireError } from "../../../common/index.js";
import { findChannel } from "../../../devices/internal.js";
import { type LinkOptions, usingLink, withLink } from "../connect.js";
import { CHARACTERISTIC_HELP, withJson } from "../flags.js";
import { interruption } from "../interrupt.js";
import { type Limits, withLimits } from "../limits.js";
import { progress } from "../output.js";
import { printPackets } from "../packets.js";

export function declare(command: Command): void {
  withLimits(withLink(withJson(command)), "packets")
    .argument("[characteristic]", CHARACTERISTIC_HELP)
    .action(subscribe);
}

async function subscribe(characteristic: string | undefined, options: LinkOptions & Limits): Promise<void> {
  if (options.link.startsWith("udp:")) {
    const advice = 'Use "write --reply", or udp-listen:HOST:PORT for datagrams that are not replies.';
    throw new StepwireError("USAGE", `A udp: link receives only replies to what it has sent. ${advice}`);
  }
  const interrupted = interruption();
  await usingLink(options, interrupted, async (link) => {
    const announce = (): void => progress(`Listening on ${link.identity}. Ctrl-C stops.`);
    await printPackets(link, findChannel(link, "subscribe", characteristic), options, interrupted, announce);
  });
}
