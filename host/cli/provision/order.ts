// What the flags ask for. Every mistake in them shows before the wait for a device.

import { parseHex, StepwireError } from "../../../common/index.js";
import type { Scheme } from "../../../devices/blufi/internal.js";
import { bssidBytes, customMessage, ssidBytes, textOfSsid } from "../../../devices/blufi/internal.js";
import type { LinkOptions } from "../link-flags.js";
import { canAsk } from "../prompts.js";
import { askPassword, pipedPassword } from "./password.js";

export interface ProvisionOptions extends LinkOptions {
  readonly ssid?: string;
  readonly ssidHex?: string;
  readonly passwordStdin?: boolean;
  readonly open?: boolean;
  readonly password?: unknown;
  readonly bssid?: string;
  readonly timeout?: number;
  readonly list?: boolean;
  readonly status?: boolean;
  readonly custom?: string;
  readonly customHex?: string;
  readonly reply: boolean;
  readonly all?: boolean;
  readonly count?: number;
  /** In seconds. */
  readonly wait?: number;
  readonly scheme?: Scheme;
  readonly plaintext?: boolean;
}

export interface Order {
  readonly custom: Uint8Array | undefined;
  /** Whether to join a network. A person is asked for whatever is undefined. */
  readonly joins: boolean;
  readonly ssid: string | undefined;
  readonly password: string | undefined;
}

function refuse(message: string): never {
  throw new StepwireError("USAGE", message);
}

function hexOf(flag: string, text: string): Uint8Array {
  return parseHex(text) ?? refuse(`${flag} takes whole bytes of hex, such as 4c6162.`);
}

function ssidOf({ ssid, ssidHex }: ProvisionOptions): string | undefined {
  if (ssid?.includes("\ufffd")) refuse('That name is not UTF-8. Give --ssid-hex the "ssidHex" of --list --json.');
  const given = ssidHex === undefined ? ssid : hexOf("--ssid-hex", ssidHex);
  return given === undefined ? undefined : textOfSsid(ssidBytes(given));
}

function customOf({ custom, customHex }: ProvisionOptions): Uint8Array | undefined {
  const text = custom === undefined ? undefined : new TextEncoder().encode(custom);
  const bytes = customHex === undefined ? text : hexOf("--custom-hex", customHex);
  return bytes && customMessage(bytes).payload;
}

async function passwordOf(options: ProvisionOptions, ssid: string | undefined): Promise<string | undefined> {
  if (options.open) return "";
  if (options.passwordStdin && !process.stdin.isTTY) return pipedPassword();
  if (!canAsk()) refuse("There is no terminal to ask for the password. Pipe it to --password-stdin, or give --open.");
  return options.all && ssid !== undefined ? askPassword(ssid) : undefined;
}

export async function readOrder(options: ProvisionOptions): Promise<Order> {
  const { all, bssid } = options;
  if (options.password !== undefined) {
    refuse(
      "There is no --password, since others can see a process's arguments. Type it when asked, or pipe it to --password-stdin.",
    );
  }
  if (!all && (options.count ?? options.wait) !== undefined) refuse("--count and --wait go with --all.");
  const [ssid, custom] = [ssidOf(options), customOf(options)];
  const joins = ssid !== undefined || !(options.list || options.status || custom);
  if (!joins && (options.passwordStdin || options.open || bssid !== undefined)) {
    refuse("--password-stdin, --open and --bssid are for joining a network. Name it with --ssid.");
  }
  if (joins && ssid === undefined && (all || !canAsk())) {
    refuse("Name the network with --ssid. --list shows those that the device hears.");
  }
  if (bssid !== undefined) bssidBytes(bssid);
  return { custom, joins, ssid, password: joins ? await passwordOf(options, ssid) : undefined };
}
