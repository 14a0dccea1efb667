import { type Command, Option } from "commander";
import { quote, StepwireError } from "../../../common/index.js";
import { type Bond, forgetBond } from "../../links/index.js";
import { type LinkOptions, linkOpener, openChosenLink, withConnectFlags } from "../connect.js";
import { oneLink, withJson } from "../flags.js";
import { interruption } from "../interrupt.js";
import { result } from "../output.js";
import { stdinPairing, terminalPairing } from "../pairing-prompts.js";

interface Options extends LinkOptions {
  readonly passkeyStdin?: boolean;
  readonly forget?: boolean;
}

const OUTCOMES: Readonly<Record<Bond, (link: string) => string>> = {
  new: (link) => `Paired with ${link}. The system keeps the bond.`,
  existing: (link) => `The system has a bond with ${link} already. To pair anew, remove it with --forget first.`,
  temporary: (link) =>
    `Paired with ${link}, but no bond is kept: noble on Linux stores no keys. Use BlueZ for a bond, or pair on each connection with --bond.`,
};

export function declare(command: Command): void {
  withConnectFlags(withJson(command).requiredOption("--link <link>", "the device, such as ble:InfiniTime", oneLink))
    .option("--passkey-stdin", "read the passkey as one line of stdin, when the device asks for it")
    .addOption(new Option("--forget", "remove the bond; the device need not be in range").conflicts("passkeyStdin"))
    .action(run);
}

async function pair(options: Options): Promise<void> {
  let bond = "temporary" as Bond;
  const onPaired = (made: Bond): void => {
    bond = made;
  };
  const open = linkOpener(
    { ...options, bond: true },
    { ...(options.passkeyStdin ? stdinPairing() : terminalPairing()), onPaired },
  );
  const link = await openChosenLink(open, options.link, interruption());
  await link.close();
  const name = link.identity ?? options.link;
  result(options, { link: name, bonded: bond !== "temporary", bond }, OUTCOMES[bond](name));
  if (bond === "temporary") process.exitCode = 1;
}

async function forget(options: Options, target: string): Promise<void> {
  const link = await forgetBond(target, options.adapter, interruption());
  const text = link
    ? `Removed the bond with ${link}. If the device refuses to pair again, remove the bond there too.`
    : `The adapter has no bond with a device that fits ${quote(target)}. Nothing was removed.`;
  result(options, { link: link ?? options.link, forgotten: link !== undefined }, text);
}

async function run(options: Options): Promise<void> {
  const [, target] = /^ble:(.+)$/.exec(options.link) ?? [];
  if (target === undefined) {
    const advice = "Give ble:NAME or ble:ADDRESS.";
    throw new StepwireError(
      "USAGE",
      `Only a Bluetooth device can be paired, and ${quote(options.link)} names none. ${advice}`,
    );
  }
  await (options.forget ? forget(options, target) : pair(options));
}
