// Works out which settings of a backup an account lacks, and how to give them to it.

import { quote } from "../../../common/index.js";
import type { SourceStatus, SyncClient } from "../../../sync/index.js";
import { DAY_MS, type Output } from "../../../sync/internal.js";
import type { Interval } from "../interval-store.js";
import type { ImportOptions } from "../options.js";
import { ROWS_PER_DESTINATION_DAY, toUpload, withRetries } from "../send.js";
import type { BackupHeader, SourceSettings } from "./format.js";

/** The source's row, which is written up to three times, its first interval and that one's key, and the alarm. */
const ROWS_PER_SOURCE = 6;

/** The account that is restored into. */
export interface Target extends Output<"account"> {
  readonly sources: readonly SourceStatus[];
}

export interface SettingsChange {
  /** The settings that are replaced, such as "the goal from 10000 to 8000". Empty if something is only added. */
  readonly replaces: readonly string[];
  /** An upper estimate of the row writes. */
  readonly rows: number;
  apply(client: SyncClient, options: ImportOptions): Promise<unknown>;
}

const difference = (what: string, now: unknown, saved: unknown): string[] =>
  now === saved ? [] : [`${what} from ${now} to ${saved}`];

const countingOf = ({ excluded }: SourceSettings): string => (excluded ? "left out" : "counted");
const quietOf = ({ quietAfterHours: hours }: SourceSettings): string => (hours === null ? "never" : `${hours} h`);

/** A new zone, or a change in which sources count, sends their days to each destination again. */
function rowsToResend({ destinations }: Target, sources: readonly SourceStatus[]): number {
  const times = sources.flatMap(({ firstAt, lastAt }) => (firstAt && lastAt ? [firstAt, lastAt].map(Date.parse) : []));
  const days = times.length === 0 ? 0 : Math.ceil((Math.max(...times) - Math.min(...times)) / DAY_MS) + 1;
  return days * destinations.length * ROWS_PER_DESTINATION_DAY;
}

export function accountChange(
  { zone, goal, pastGoals = [] }: BackupHeader["account"],
  target: Target,
): SettingsChange[] {
  const replaces = [...difference("the zone", target.zone, zone), ...difference("the goal", target.goal, goal)];
  const hasOtherPast = JSON.stringify(pastGoals) !== JSON.stringify(target.pastGoals);
  if (hasOtherPast && target.pastGoals.length > 0) replaces.push("the goals of past days");
  const change: SettingsChange = {
    replaces,
    rows: 2 + (zone === target.zone ? 0 : rowsToResend(target, target.sources)),
    apply: (client, options) =>
      withRetries(() => client.call("updateAccount", { zone, goal, pastGoals }, options), options),
  };
  return replaces.length > 0 || hasOtherPast ? [change] : [];
}

/** What uploads have told the account about a source is at least as new as the backup, so it is only filled in. */
function missingFacts(saved: SourceSettings, known: SourceStatus | undefined) {
  const isHeardLater = saved.heardAt !== null && saved.heardAt > (known?.heardAt ?? "");
  return {
    ...(isHeardLater && { heardAt: saved.heardAt ?? undefined, battery: saved.battery ?? undefined }),
    ...(saved.origin !== null && saved.origin !== known?.origin && { origin: saved.origin }),
    ...(saved.zone !== undefined && known?.zone === undefined && { zone: saved.zone }),
    ...(saved.device !== undefined && known?.device === undefined && { device: saved.device }),
  };
}

/** An upload creates a source only if it has a heartbeat or an interval, so the source's `first` interval is sent too. */
export function sourceChange(saved: SourceSettings, first: Interval | undefined, target: Target): SettingsChange[] {
  const { name: source, excluded, quietAfterHours, title, colour } = saved;
  const known = target.sources.find(({ name }) => name === source);
  const facts = missingFacts(saved, known);
  const replaces = known
    ? [
        ...difference(quote(source), countingOf(known), countingOf(saved)),
        ...difference(`the quiet time of ${quote(source)}`, quietOf(known), quietOf(saved)),
        ...difference(`the title of ${quote(source)}`, known.title ?? title, title ?? known.title),
        ...difference(`the origin of ${quote(source)}`, known.origin ?? "none", saved.origin ?? known.origin ?? "none"),
      ]
    : [];
  const canUpload = first !== undefined || facts.heardAt !== undefined;
  const needsUpload = canUpload && (known === undefined || Object.keys(facts).length > 0);
  const changesTotals = known && (known.excluded !== excluded || facts.origin !== undefined);
  const change: SettingsChange = {
    replaces,
    rows: ROWS_PER_SOURCE + (changesTotals ? rowsToResend(target, [known]) : 0),
    async apply(client, options) {
      const upload = { source, excluded, ...facts, intervals: first ? [toUpload(first)] : [] };
      if (needsUpload) {
        const { accepted } = await withRetries(() => client.upload(upload, options), options);
        // The source was not created. Its interval is sent again with the others, which reports why it was refused.
        if (accepted === 0 && !known && facts.heardAt === undefined) return;
      }
      await withRetries(
        () => client.call("updateSource", { source, excluded, quietAfterHours, title, colour }, options),
        options,
      );
    },
  };
  const looksDifferent = known && ((title ?? known.title) !== known.title || (colour ?? known.colour) !== known.colour);
  return needsUpload || looksDifferent || replaces.length > 0 ? [change] : [];
}
