// What an account already knows: its zone, and the devices that agents have read for it.

import { StepwireError } from "../common/index.js";
import type { Reader } from "../devices/wearables/index.js";
import type { SyncClient } from "../sync/index.js";
import { DAY_MS, isZone, type Output, offsetMsAt } from "../sync/internal.js";
import { hashOf } from "./store/checksum.js";
import { BUILT_MS } from "./time/objections.js";

export type KnownSource = Output<"agentSources">["sources"][number];

export interface KnownAccount {
  readonly zone: string | undefined;
  readonly sources: readonly KnownSource[];
  /** False for a Worker of the first release. */
  readonly keepsMarks: boolean;
}

function undefinedIfMissing(error: unknown): undefined {
  if (!(error instanceof StepwireError && "status" in error && error.status === 404)) throw error;
}

async function listSources(client: SyncClient, signal?: AbortSignal): Promise<KnownSource[]> {
  return (await client.call("sources", {}, { signal })).sources.map((source) => ({ ...source, mark: 0 }));
}

/** A Worker of the first release has no device tags, and lists its sources only for a token that may read. */
export async function readKnownAccount(client: SyncClient, signal?: AbortSignal): Promise<KnownAccount> {
  const known = await client.call("agentSources", {}, { signal }).catch(undefinedIfMissing);
  if (known) return { ...known, keepsMarks: true };
  const account = await client.call("account", {}, { signal }).catch(undefinedIfMissing);
  const sources = account?.scopes.includes("read") ? await listSources(client, signal) : [];
  return { zone: account?.zone, sources, keepsMarks: false };
}

/** Also lists the sources that were imported, if the token may read. An export of a device's steps makes such a source. */
export async function readWholeAccount(client: SyncClient): Promise<KnownAccount> {
  const [known, { scopes }] = await Promise.all([readKnownAccount(client), client.call("account")]);
  return scopes.includes("read") ? { ...known, sources: await listSources(client) } : known;
}

/**
 * Such as "3fa2-91c0": 16 bits of a hash of the device's kind, and 16 of its address. An address is personal data, and
 * its whole hash could be reversed by trying every address. 16 bits tell a few devices apart, but fit billions of addresses.
 */
export function deviceTag(kind: string, identity: string): string {
  const shortHash = (text: string): string => hashOf(text.toLowerCase()).slice(0, 4);
  return `${shortHash(kind)}-${shortHash(identity)}`;
}

function isSameKind(tag: string, otherTag: string): boolean {
  return tag.split("-")[0] === otherTag.split("-")[0];
}

/** Undefined if the two zones show the same time all year, as Asia/Kolkata and Asia/Calcutta do. */
export function zoneWarning(zone: string, accountZone: string | undefined, nowMs: number): string | undefined {
  if (accountZone === undefined || !isZone(accountZone)) return undefined;
  // A host that has not learnt the time may be in 1970, when zones had other rules.
  const weeks = Array.from({ length: 53 }, (_, week) => Math.max(nowMs, BUILT_MS) + 7 * week * DAY_MS);
  if (zone === accountZone || weeks.every((ms) => offsetMsAt(ms, zone) === offsetMsAt(ms, accountZone)))
    return undefined;
  return `The agent's zone is ${zone}, but the account's is ${accountZone}. Unless the wearer is travelling, steps will be stored at the wrong times. Set "zone" in agent.json, or use --zone.`;
}

export interface SourceChoice {
  /** Undefined stands for a new name. */
  readonly source: KnownSource | undefined;
  readonly isThisDevice: boolean;
}

/**
 * The names that a device could have in the ledger, the most likely first: the source that has this very device, one
 * that has a device of its kind, one whose device is unknown, a new name, and then the others.
 */
export function sourceChoices(reader: Reader, link: string, known: readonly KnownSource[]): SourceChoice[] {
  const tag = deviceTag(reader.name, link);
  const rankOf = (source: KnownSource | undefined): number => {
    if (source === undefined) return 3;
    if (source.device === undefined) return source.heardAt === null ? 4 : 2;
    if (source.device === tag) return 0;
    return isSameKind(source.device, tag) ? 1 : 4;
  };
  // A source that was deleted has none of these.
  const inUse = known.filter(({ device, heardAt, lastAt }) => device ?? heardAt ?? lastAt);
  const latestFirst = inUse.toSorted((a, b) => (b.heardAt ?? "").localeCompare(a.heardAt ?? ""));
  return [...latestFirst, undefined]
    .map((source) => ({ source, rank: rankOf(source) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ source, rank }) => ({ source, isThisDevice: rank === 0 }));
}
