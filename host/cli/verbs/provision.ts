import { type Command, Option } from "commander";
import { counted, parseHex } from "../../../common/index.js";
import type { BlufiClient } from "../../../devices/blufi/index.js";
import {
  bssidBytes,
  bytesOfSsid,
  customMessage,
  PROGRESS_TEXTS,
  type Scheme,
  showSsid,
  ssidBytes,
  textOfSsid,
} from "../../../devices/blufi/internal.js";
import { describeBytes } from "../../../language/index.js";
import {
  type BoardOutcome,
  type NetworkChoice,
  type ProvisionTask,
  provisionAll,
  provisionBoard,
  withBoard,
} from "../../provisioning.js";
import { type LinkOptions, linkOpener, openChosenLink, withLinkSettings } from "../connect.js";
import { milliseconds, oneLink, seconds, wholeNumber, withJson } from "../flags.js";
import { interruption } from "../interrupt.js";
import { note, progress, result } from "../output.js";
import { canAsk } from "../prompts.js";
import { listing } from "../table.js";
import {
  askPassword,
  chooseNetwork,
  failUsage,
  NO_NETWORKS,
  networkRow,
  readPipedPassword,
  scanNetworks,
} from "../wifi-prompts.js";

const ANY_DEVICE: string = "ble:service=ffff";
const WAIT_SECONDS = 10;

interface Flags extends LinkOptions {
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

export function declare(command: Command): void {
  withJson(command)
    .option(
      "--link <link>",
      "such as ble:BLUFI_DEVICE or sim:esp32",
      (text, earlier) => oneLink(text, earlier === ANY_DEVICE ? undefined : earlier),
      ANY_DEVICE,
    )
    .option("--ssid <name>", "the network; without it, you choose from those that the device finds")
    .addOption(new Option("--ssid-hex <hex>", "the same, for a name that is not UTF-8").conflicts("ssid"))
    .option("--password-stdin", "read the password from stdin, in place of a prompt")
    .addOption(new Option("--open", "the network has no password").conflicts("passwordStdin"))
    // Declared, so that commander's error about an unknown option does not print the password.
    .addOption(new Option("--password [text]").hideHelp())
    .option("--bssid <address>", "join only this access point")
    .option("--timeout <ms>", "for joining (default: 45000), and for each other answer (default: 15000)", milliseconds)
    .addOption(
      new Option("--list", "only list the networks that the device finds").conflicts([
        "ssid",
        "ssidHex",
        "status",
        "custom",
        "customHex",
        "all",
      ]),
    )
    .addOption(new Option("--status", "print the device's Wi-Fi status").conflicts(["ssid", "ssidHex"]))
    .option("--custom <text>", "send custom data first, and print the reply")
    .addOption(new Option("--custom-hex <hex>", "the same, as bytes").conflicts("custom"))
    .option("--no-reply", "do not wait for a reply to custom data")
    .option("--all", "provision every BluFi board that matches --link in turn, with one line of JSON each")
    .option("--count <n>", "with --all: stop after this many boards", wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .option("--wait <time>", "with --all: wait for another board, in seconds or as 2m (default: 10)", seconds)
    .option("--scheme <1|2>", "the security scheme (default: chosen from the device's version)", wholeNumber(1, 2))
    .addOption(new Option("--plaintext", "agree no key, so anyone in range can read the password").conflicts("scheme"));
  // An unknown flag such as --pass=hunter22 must not be printed, since the output may go to a log.
  command.configureOutput({
    outputError: (text, write) => write(text.replace(/(unknown option '[^=']*)=.*'/s, "$1'")),
  });
  withLinkSettings(command).action(provision);
}

function hexFlag(flag: string, text: string): Uint8Array {
  return parseHex(text) ?? failUsage(`${flag} takes whole bytes of hex, such as 4c6162.`);
}

function ssidOf({ ssid, ssidHex }: Flags): string | undefined {
  if (ssid?.includes("\ufffd")) failUsage('That name is not UTF-8. Give --ssid-hex the "ssidHex" of --list --json.');
  const given = ssidHex === undefined ? ssid : hexFlag("--ssid-hex", ssidHex);
  return given === undefined ? undefined : textOfSsid(ssidBytes(given));
}

function customDataOf({ custom, customHex }: Flags): Uint8Array | undefined {
  const text = custom === undefined ? undefined : new TextEncoder().encode(custom);
  const bytes = customHex === undefined ? text : hexFlag("--custom-hex", customHex);
  return bytes && customMessage(bytes).payload;
}

/** With --all the password is asked for once, before the first board. */
async function passwordOf(flags: Flags, ssid: string | undefined): Promise<NetworkChoice["password"]> {
  if (flags.open) return "";
  if (flags.passwordStdin && !process.stdin.isTTY) return readPipedPassword();
  if (!canAsk())
    failUsage("There is no terminal to ask for the password. Pipe it to --password-stdin, or give --open.");
  return flags.all && ssid !== undefined ? askPassword(ssid) : askPassword;
}

/** Checks every flag, so that a mistake is reported before the wait for a device. */
async function readTask(flags: Flags): Promise<ProvisionTask> {
  const { link, all, bssid, timeout: timeoutMs } = flags;
  if (flags.password !== undefined) {
    const advice = "Type it when asked, or pipe it to --password-stdin.";
    failUsage(`There is no --password, since other users can see a process's arguments. ${advice}`);
  }
  if (!all && (flags.count ?? flags.wait) !== undefined) failUsage("--count and --wait go with --all.");
  const [ssid, customData] = [ssidOf(flags), customDataOf(flags)];
  const joins = ssid !== undefined || !(flags.list || flags.status || customData);
  if (!joins && (flags.passwordStdin || flags.open || bssid !== undefined)) {
    failUsage("--password-stdin, --open and --bssid are for joining a network. Name it with --ssid.");
  }
  if (joins && ssid === undefined && (all || !canAsk())) {
    failUsage("Name the network with --ssid. --list shows the networks that the device finds.");
  }
  if (bssid !== undefined) bssidBytes(bssid);
  const password = joins ? await passwordOf(flags, ssid) : "";
  const open = linkOpener(flags);
  const signal = interruption();
  const askSsid = (esp: BlufiClient): Promise<string> => chooseNetwork(esp, { signal, timeoutMs });
  // When the output is JSON, progress is shown only on a terminal.
  const tell = flags.json || all ? progress : note;
  return {
    link,
    adapter: flags.adapter,
    open,
    signal,
    timeoutMs,
    customData,
    connectOptions: { scheme: flags.scheme, plaintext: flags.plaintext, timeoutMs: flags.connectTimeout },
    waitForReply: flags.reply,
    network: joins ? { ssid: ssid ?? askSsid, password, bssid } : undefined,
    readStatus: flags.status === true,
    onConnected: ({ version, scheme }, name) =>
      tell(`Connected to ${name}: BluFi ${version}, ${scheme ? `encrypted with scheme ${scheme}` : "NOT encrypted"}.`),
    onProgress: ({ stage }) => stage !== "joined" && tell(PROGRESS_TEXTS[stage]),
  };
}

function describeStation({ state, ssid, bssid, reason }: BoardOutcome): string {
  const network = (ssid === undefined ? "a network" : `"${showSsid(ssid)}"`) + (bssid ? ` (${bssid})` : "");
  if (state === "joined") return `Joined ${network}.`;
  if (state === "noAddress") return `On ${network}, with no address yet.`;
  if (state === "connecting") return "Joining a network.";
  return reason === undefined ? "Not on a network." : `Not on a network: the last attempt ended with reason ${reason}.`;
}

function describe(outcome: BoardOutcome, { customData }: ProvisionTask): string {
  const { reply, state, mode, softApStations } = outcome;
  return [
    customData && (reply ? describeBytes(reply) : "The device has the custom data."),
    state && describeStation(outcome),
    (mode === "softAp" || mode === "both") && `Its own access point is on, with ${softApStations} connected.`,
  ]
    .filter(Boolean)
    .join("\n");
}

async function provision(flags: Flags): Promise<void> {
  const task = await readTask(flags);
  if (flags.all) {
    const boardCount = await provisionAll(task, {
      count: flags.count,
      waitMs: 1000 * (flags.wait ?? WAIT_SECONDS),
      onSearching: () => progress("Looking for a board…"),
      onResult: (board) => result({ json: true }, board, ""),
    });
    return progress(`${counted(boardCount, "board")} done.`);
  }
  const link = await openChosenLink(task.open, flags.link, task.signal);
  if (flags.list) {
    const networks = await withBoard(task, link, (esp) => scanNetworks(esp, task));
    const withHex = networks.map((network) => ({ ...network, ssidHex: bytesOfSsid(network.ssid) }));
    return listing(flags, withHex, networkRow, NO_NETWORKS);
  }
  const outcome = await provisionBoard(task, link);
  result(flags, { link: link.identity ?? flags.link, ok: true, ...outcome }, describe(outcome, task));
}
