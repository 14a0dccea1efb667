import { randomBytes } from "node:crypto";
import { Argument, type Command } from "commander";
import { quote, StepwireError } from "../../../common/index.js";
import type { DestinationStatus, SyncClient } from "../../../sync/index.js";
import { describeCoverage, describeDestination } from "../../destination-status.js";
import { describeConsent } from "../consent.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { dataSubcommand, listSubcommand } from "../flags.js";
import { note, result } from "../output.js";
import { readSecret } from "../prompts.js";
import { listing } from "../table.js";

const FIT_IS_CLOSING =
  "Google supports Fit's API only until the end of 2026, and accepts no new developers. Your steps stay in the ledger after that.";

interface AddOptions extends DataOptions {
  readonly name?: string;
  readonly history?: boolean;
  readonly secretStdin?: boolean;
}

export function declare(command: Command): void {
  const withId = (name: string, description: string): Command =>
    dataSubcommand(command, name, description).argument(
      "<destination>",
      "its number, its name, or its kind if there is only one",
    );
  listSubcommand(command).action(list);
  dataSubcommand(command, "add", "add a destination; an intervals.icu key is asked for or read from stdin")
    .addArgument(new Argument("<kind>").choices(["google-fit", "intervals-icu", "webhook"]))
    .argument("[url]", "a webhook's address")
    .option("--name <name>", "a name that tells it from the others")
    .option("--history", "also send the whole history, which replaces the values that those days have there")
    .option("--secret-stdin", "read a webhook's secret from stdin instead of generating one")
    .action(add);
  withId("test", "test a destination, and try its waiting days now").action(test);
  withId("resend", "send some days or the whole history, which replaces their values there")
    .option("--from <date>", "the first date")
    .option("--to <date>", "the last date")
    .action(resend);
  withId("remove", "remove a destination").action(remove);
}

function describe(destination: DestinationStatus): string {
  return `${destination.id}  ${describeDestination(destination)}`;
}

function noteCoverage(destination: DestinationStatus): void {
  const text = describeCoverage(destination);
  if (text !== undefined) note(text);
}

async function idOf(client: SyncClient, name: string): Promise<number> {
  const { destinations } = await client.call("account");
  // A number comes first, so that every destination can be chosen whatever the others are called.
  const numbered = destinations.find(({ id }) => String(id) === name);
  if (numbered) return numbered.id;
  const [first, second] = destinations.filter((each) => each.kind === name || each.name === name);
  if (first && !second) return first.id;
  const problem = `${first ? "Several destinations are" : "No destination is"} called ${quote(name)}.`;
  throw new StepwireError("NOT_FOUND", `${problem} "stepwire destinations" lists their numbers.`);
}

async function list(options: DataOptions): Promise<void> {
  const { destinations } = await clientFor(options).call("account");
  const ifNone = 'There are no destinations. Add one with "stepwire destinations add".';
  listing(options, destinations, (destination) => [describe(destination)], ifNone);
}

async function add(kind: string, url: string | undefined, options: AddOptions): Promise<void> {
  if ((kind === "webhook") !== (url !== undefined)) {
    throw new StepwireError("USAGE", "A webhook needs its URL, and no other kind takes one.");
  }
  if (kind === "google-fit" && options.name !== undefined) {
    throw new StepwireError("USAGE", "Google Fit takes no --name.");
  }
  const client = clientFor(options);
  const { name, history = false } = options;
  if (url !== undefined) {
    const generated = options.secretStdin ? undefined : `whsec_${randomBytes(32).toString("base64")}`;
    const secret = generated ?? (await readSecret("the webhook's secret"));
    const added = await client.call("addDestination", { kind: "webhook", name, url, secret, history });
    const advice = generated ? `\nGive the receiver this secret. It is not shown again:\n${generated}` : "";
    result(options, { ...added, secret: generated }, describe(added) + advice);
    noteCoverage(added);
  } else if (kind === "intervals-icu") {
    const apiKey = await readSecret("your intervals.icu API key");
    const added = await client.call("addDestination", { kind, name, apiKey, history });
    result(options, added, describe(added));
    noteCoverage(added);
  } else {
    note(FIT_IS_CLOSING);
    const consent = await client.call("connectGoogleFit", { history });
    result(options, consent, describeConsent(consent));
  }
}

async function test(name: string, options: DataOptions): Promise<void> {
  const client = clientFor(options);
  const answer = await client.call("testDestination", { id: await idOf(client, name) });
  result(options, answer, answer.problem ?? "It works.");
  if (answer.problem !== null) process.exitCode = 1;
}

async function resend(name: string, options: DataOptions & { from?: string; to?: string }): Promise<void> {
  const { from, to } = options;
  const client = clientFor(options);
  const destination = await client.call("resendToDestination", { id: await idOf(client, name), from, to });
  result(options, destination, describe(destination));
}

async function remove(name: string, options: DataOptions): Promise<void> {
  const client = clientFor(options);
  const answer = await client.call("removeDestination", { id: await idOf(client, name) });
  result(options, answer, "Removed. Steps already sent stay there.");
}
