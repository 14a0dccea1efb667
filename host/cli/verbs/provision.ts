import { type Command, Option } from "commander";
import { oneLink, seconds, wholeNumber, withJson } from "../flags.js";
import { milliseconds, withLinkSettings } from "../link-flags.js";
import { provision } from "../provision/provision.js";

const ANY_DEVICE: string = "ble:service=ffff";

export function declare(command: Command): void {
  withJson(command)
    .option(
      "--link <link>",
      "such as ble:BLUFI_DEVICE or sim:esp32",
      (text, earlier) => oneLink(text, earlier === ANY_DEVICE ? undefined : earlier),
      ANY_DEVICE,
    )
    .option("--ssid <name>", "the network; without it, you choose from those that the device hears")
    .addOption(new Option("--ssid-hex <hex>", "the same, for a name that is not UTF-8").conflicts("ssid"))
    .option("--password-stdin", "read the password from stdin, in place of a prompt")
    .addOption(new Option("--open", "the network has no password").conflicts("passwordStdin"))
    // Declared, so that the complaint about an unknown option does not repeat it.
    .addOption(new Option("--password [text]").hideHelp())
    .option("--bssid <address>", "join only this access point")
    .option("--timeout <ms>", "for joining (default: 45000), and for each other answer (default: 15000)", milliseconds)
    .addOption(
      new Option("--list", "only list the networks that the device hears").conflicts([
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
    .option("--all", "take every BluFi board that fits --link in turn, with one line of JSON each")
    .option("--count <n>", "with --all: stop after this many boards", wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .option("--wait <time>", "with --all: for another board, in seconds or such as 2m (default: 10)", seconds)
    .option("--scheme <1|2>", "the security scheme, in place of the one of the device's version", wholeNumber(1, 2))
    .addOption(new Option("--plaintext", "agree no key, so anyone in range can read the password").conflicts("scheme"));
  // A guess such as --pass=hunter22 must not be repeated into a log.
  command.configureOutput({
    outputError: (text, write) => write(text.replace(/(unknown option '[^=']*)=.*'/s, "$1'")),
  });
  withLinkSettings(command).action(provision);
}
