// The command line. Each verb has a file in verbs/, whose `declare` adds the verb's arguments, flags and action.
// Only the verb that the user names is loaded, so that the command starts quickly.

import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { StepwireError } from "../../common/index.js";
import { note } from "./output.js";

type Verb = readonly [name: string, description: string, load: () => Promise<{ declare(command: Command): void }>];

/** The verbs under their headings, in the order of `--help`. */
const VERBS: Readonly<Record<string, readonly Verb[]>> = {
  "Steps:": [
    [
      "demo",
      "carry a simulated ring's steps through the whole chain, on this machine",
      () => import("./verbs/demo.js"),
    ],
    ["serve", "run the Worker on this machine, with its data on disk", () => import("./verbs/serve.js")],
    [
      "login",
      "save a Worker's address and a token, which is asked for or read from stdin",
      () => import("./verbs/login.js"),
    ],
    ["init", "add a device to the agent's configuration, by asking", () => import("./verbs/init.js")],
    ["agent", "read devices and upload their steps", () => import("./verbs/agent.js")],
    [
      "status",
      "show the devices, the backlog and the destinations; exit 1 if something needs you",
      () => import("./verbs/status.js"),
    ],
    ["dashboard", "print a link that signs a browser in to the dashboard, once", () => import("./verbs/dashboard.js")],
    ["history", "draw the ledger's totals as bars", () => import("./verbs/history.js")],
    [
      "import",
      "load history from Google Takeout, Fitbit, Apple, Samsung, Gadgetbridge, CSV or an export",
      () => import("./verbs/import.js"),
    ],
    ["export", "write the ledger as CSV or JSON Lines", () => import("./verbs/export.js")],
  ],
  "Account:": [
    [
      "destinations",
      "add, list, test, resend to and remove the places that steps are relayed to",
      () => import("./verbs/destinations.js"),
    ],
    ["sources", "list where steps come from, and leave some out of the totals", () => import("./verbs/sources.js")],
    ["tokens", "make, list and revoke your tokens", () => import("./verbs/tokens.js")],
    ["users", "add and list users, and reissue a lost token, with the admin token", () => import("./verbs/users.js")],
    ["account", "show the account, or change its zone or goal", () => import("./verbs/account.js")],
    ["delete", "delete a range, a source or the whole account, for good", () => import("./verbs/delete.js")],
  ],
  "Protocol files:": [
    ["check", "report every mistake in protocol files, and run their examples", () => import("./verbs/check.js")],
    ["types", "print a protocol's commands as TypeScript types", () => import("./verbs/types.js")],
    ["encode", "print a command's request as hex", () => import("./verbs/encode.js")],
    ["decode", "print the values in frames of a command's reply", () => import("./verbs/decode.js")],
  ],
  "Devices:": [
    ["scan", "list the BLE devices in range, and the protocol files that fit them", () => import("./verbs/scan.js")],
    ["send", "send a command to a device and print its reply", () => import("./verbs/send.js")],
    ["listen", "print a device's frames as they come", () => import("./verbs/listen.js")],
    ["simulate", "serve a simulated device on a TCP port", () => import("./verbs/simulate.js")],
  ],
  "Devices with no protocol file:": [
    ["inspect", "list a BLE device's services and characteristics", () => import("./verbs/inspect.js")],
    ["read", "print the bytes of a characteristic", () => import("./verbs/read.js")],
    ["write", "send bytes to a characteristic or a socket", () => import("./verbs/write.js")],
    ["subscribe", "print the bytes that a characteristic or a socket sends", () => import("./verbs/subscribe.js")],
  ],
  "Wi-Fi:": [
    ["provision", "put an ESP32 on Wi-Fi by BluFi, and say whether it joined", () => import("./verbs/provision.js")],
  ],
  "Recordings:": [
    ["steps", "count the steps in a recording of acceleration", () => import("./verbs/steps.js")],
    ["process", "run processors over a recording, and print their outputs as CSV", () => import("./verbs/process.js")],
  ],
  "MetaWear:": [
    ["record", "stream MetaWear boards into CSV files", () => import("./verbs/record.js")],
    ["log", "have a MetaWear board log by itself, and download its log", () => import("./verbs/log.js")],
  ],
};

const FAILURE = 1;
const WRONG_USAGE = 2;
const USAGE_CODES = ["USAGE", "INVALID_LINK"];

/** Prints the error, unless Commander has printed it already, and returns the exit code. */
function reportError(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : WRONG_USAGE;
  const known = error instanceof StepwireError;
  const message = error instanceof Error ? error.message : String(error);
  note(known ? message : `stepwire failed unexpectedly: ${message}`);
  return known && USAGE_CODES.includes(error.code) ? WRONG_USAGE : FAILURE;
}

async function main(): Promise<void> {
  const { version, description } = createRequire(import.meta.url)("../../../package.json");
  const program = new Command("stepwire").description(description).version(version).exitOverride();
  program.showHelpAfterError('Add "--help" to see the usage.');
  const [first, second] = process.argv.slice(2).filter((word) => word !== "--");
  const chosen = first === "help" ? second : first;
  for (const [heading, verbs] of Object.entries(VERBS)) {
    program.commandsGroup(heading);
    for (const [name, summary, load] of verbs) {
      const command = program.command(name).description(summary);
      if (name === chosen) (await load()).declare(command);
    }
  }
  // Lists the verbs by name alone. This is set last so that the verbs do not inherit it for their own subcommands.
  program.configureHelp({ subcommandTerm: (command) => command.name() });
  program.addHelpText("after", '\nStart with "stepwire demo". "stepwire COMMAND --help" shows how to use each.');
  await program.parseAsync();
}

// EPIPE means that a reader such as `head` has read enough and has closed the pipe.
process.stdout.on("error", (error: NodeJS.ErrnoException) =>
  process.exit(error.code === "EPIPE" ? 0 : reportError(error)),
);
// The work continues even if stderr is closed.
process.stderr.on("error", () => {});
process.on("uncaughtException", (error) => process.exit(reportError(error)));

main().catch((error: unknown) => {
  process.exitCode = reportError(error);
});
