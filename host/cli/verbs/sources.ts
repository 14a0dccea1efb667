import { Argument, type Command } from "commander";
import { counted } from "../../../common/index.js";
import {
  appsOf,
  dateAt,
  GOOGLE_HEALTH,
  hasOnlyApps,
  type Input,
  minuteText,
  type SourceStatus,
} from "../../../sync/internal.js";
import { describeFeedProblem } from "../../feed-problems.js";
import { describeGoogleHealth } from "../../google-health-status.js";
import { describeConsent } from "../consent.js";
import { clientFor, type DataOptions } from "../data-folder.js";
import { dataSubcommand, listSubcommand, wholeNumber } from "../flags.js";
import { note, result } from "../output.js";
import { listing, table } from "../table.js";

const WHAT_IS_READ =
  "Google's permission covers all activity and fitness data, but stepwire reads only steps, from Fitbit and Pixel trackers, to keep them in your ledger. Google may not admit a new Cloud project.";

export function declare(command: Command): void {
  const withName = (name: string, description: string): Command =>
    dataSubcommand(command, name, description).argument("<source>");
  listSubcommand(command).action(list);
  withName("exclude", "leave a source out of the totals, and keep its steps").action(setExcluded(true));
  withName("include", "count a source again").action(setExcluded(false));
  withName("title", "give a source a readable name, which the dashboard shows")
    .argument("<title>", '"" to remove it')
    .action((source: string, title: string, options) => update({ source, title: title.trim() || null }, options));
  withName("quiet-after", "set how long a source may be silent before webhooks are notified")
    .argument("<hours>", "0 for never", wholeNumber(0, 24 * 366))
    .action((source: string, hours: number, options) => update({ source, quietAfterHours: hours || null }, options));
  const withService = (name: string, description: string): Command =>
    dataSubcommand(command, name, description).addArgument(new Argument("<service>").choices([GOOGLE_HEALTH]));
  withService("connect", "have the Worker read a Fitbit or Pixel Watch from Google Health, history included")
    .option("--source <name>", "a name for the source")
    .action(connect);
  withService("pull", "have the Worker read it now, even if it has stopped").action(pull);
  withService("disconnect", "stop reading it, and keep its steps").action(disconnect);
}

async function list(options: DataOptions): Promise<void> {
  const client = clientFor(options);
  const [{ sources, feedProblems = [] }, { zone, googleHealth }] = await Promise.all([
    client.call("sources"),
    client.call("account"),
  ]);
  listing(options, sources, (source) => rowOf(source, sources, zone), "Nothing has been uploaded yet.");
  for (const problem of feedProblems) note(describeFeedProblem(problem));
  if (googleHealth) note(describeGoogleHealth(googleHealth));
}

async function connect(_service: string, options: DataOptions & { readonly source?: string }): Promise<void> {
  const consent = await clientFor(options).call("connectGoogleHealth", { source: options.source });
  note(WHAT_IS_READ);
  result(options, consent, describeConsent(consent));
}

async function pull(_service: string, options: DataOptions): Promise<void> {
  const status = await clientFor(options).call("pullGoogleHealth");
  result(options, status, 'The Worker is reading it. "stepwire sources" shows the result.');
}

async function disconnect(_service: string, options: DataOptions): Promise<void> {
  const answer = await clientFor(options).call("disconnectGoogleHealth");
  result(options, answer, "Disconnected. Its steps stay in the ledger.");
  if (!answer.revoked) note("The permission is deleted here, but your Google account may still list it.");
}

function setExcluded(excluded: boolean): (source: string, options: DataOptions) => Promise<void> {
  return (source, options) => update({ source, excluded }, options);
}

async function update(changes: Input<"updateSource">, options: DataOptions): Promise<void> {
  const client = clientFor(options);
  const [source, { zone }] = await Promise.all([client.call("updateSource", changes), client.call("account")]);
  result(options, source, table([rowOf(source, [source], zone)]));
}

/** The list has a column of titles only if some source in it has one. */
function rowOf(source: SourceStatus, listed: readonly SourceStatus[], zone: string): string[] {
  const apps = appsOf(source, listed).length;
  return [
    source.name,
    ...(listed.some(({ title }) => title !== undefined) ? [source.title ?? ""] : []),
    source.excluded ? "left out" : "counted",
    hasOnlyApps(source, listed) ? `steps under ${counted(apps, "app")}` : describeDays(source, zone),
    describeHeartbeat(source),
  ];
}

/** `lastAt` is the end of an interval, which for a whole day is the next midnight. */
function describeDays({ firstAt, lastAt }: SourceStatus, zone: string): string {
  if (firstAt === null || lastAt === null) return "no steps";
  const firstMs = Date.parse(firstAt);
  return `${dateAt(firstMs, zone)} to ${dateAt(Math.max(firstMs, Date.parse(lastAt) - 1), zone)}`;
}

function describeHeartbeat({ heardAt, battery, quiet, quietAfterHours }: SourceStatus): string {
  if (heardAt === null) return "";
  const limit = quietAfterHours === null ? "never counts as quiet" : `counts as quiet after ${quietAfterHours} h`;
  const time = minuteText(heardAt);
  return `last seen ${time} UTC${battery === null ? "" : `, battery ${battery}%`}, ${quiet ? "gone quiet" : limit}`;
}
