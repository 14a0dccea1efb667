// Notices that the ledger or agent.db has been replaced by an older copy, and brings the older one up to date.
//
// Each upload has a checkpoint: the source's state, and a mark that is higher than any before. The mark is about the time
// of the source's last reading. The ledger keeps the latest checkpoint, and tells its mark in each receipt.
//
// - If the ledger's mark is lower than one that it has confirmed, the ledger has gone back. The agent sends again what it
//   holds. Deleting steps does not change the mark.
// - If the ledger's mark is higher than any that this database has, the database is old. The agent takes the ledger's
//   state, and drops the waiting readings that are part of that state. This is checked before the first conversion of a run.
// - If the ledger has no state that the agent may read, nothing shows which readings it has. So all of them are kept. A
//   reading that is converted twice gives intervals that overlap, and the ledger counts those once.

import { counted, quote } from "../common/index.js";
import type { SyncClient, Upload } from "../sync/index.js";
import { type Count, LIMITS, type Sql } from "../sync/internal.js";
import type { AgentEvent, OnEvent } from "./events.js";
import type { HostClock } from "./host-clock.js";
import { type KnownSource, readKnownAccount, zoneWarning } from "./known-sources.js";
import type { Journal, JournalEntry } from "./store/journal.js";
import { loadMarks, markedSources, saveMarks } from "./store/marks.js";
import type { Outbox } from "./store/outbox.js";
import { hasState, type LastReading, loadState, type SourceState, saveState } from "./store/source-states.js";

const BOOTS_KEPT = 8;
/** An interval may end slightly after the reading that it came from. */
const END_TOLERANCE_MS = 1000;
/** The migration gives this mark to sources that were uploaded before there were marks. */
const UNMARKED = 1;

interface Parts {
  readonly sql: Sql;
  readonly client: SyncClient;
  readonly clock: HostClock;
  readonly zone: string;
  readonly journal: Journal;
  readonly outbox: Outbox;
  readonly onEvent: OnEvent;
}

/** The source's `lastReading` once this entry has been converted. */
export function lastReadingAfter(before: LastReading | undefined, entry: JournalEntry): LastReading {
  const earlierBoots = (before?.boots ?? []).filter(([name]) => name !== entry.bootName).slice(1 - BOOTS_KEPT);
  return {
    atMs: Math.max(Math.round(entry.atMs), (before?.atMs ?? 0) + 1),
    boots: [...earlierBoots, [entry.bootName, entry.uptimeMs]],
  };
}

/** A state from the first release has only the times of its baselines. */
function lastReadingMs({ lastReading, lastReadMs, total, counter }: SourceState): number {
  return lastReading?.atMs ?? Math.max(lastReadMs ?? 0, total?.atMs ?? 0, counter?.atMs ?? 0);
}

/**
 * How far an agent has got with the source. A restored account has no marks, and nor has a Worker of the first release.
 * A later interval alone proves nothing there, because anyone can upload one. Only an agent also reports a heartbeat.
 */
function ledgerReadingMs({ mark, heardAt, lastAt }: KnownSource): number {
  if (mark > 0 || heardAt === null || lastAt === null) return mark;
  return Math.min(Date.parse(heardAt), Date.parse(lastAt)) - END_TOLERANCE_MS;
}

/** Whether the ledger has readings from between the baseline and this count, which this database has never seen. */
export function skipsReadings({ ledgerAheadMs = 0 }: SourceState, baseline: { atMs: number }, count: Count): boolean {
  return count.gap && baseline.atMs < ledgerAheadMs && ledgerAheadMs < count.atMs;
}

export function stateInLedger({ state }: KnownSource): SourceState | undefined {
  try {
    const parsed: SourceState = JSON.parse(state ?? "");
    return Array.isArray(parsed.lastReading?.boots) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined if the entry is from a boot that `last` does not list. */
function isListedIn(last: LastReading | undefined, { bootName, uptimeMs }: JournalEntry): boolean | undefined {
  const listed = last?.boots.find(([name]) => name === bootName);
  return listed && uptimeMs <= listed[1];
}

/** Whether a waiting reading is from before the ledger's last one. `own` is the last that this database has converted. */
function isOutdated(entry: JournalEntry, ledger: LastReading, own: LastReading | undefined, boot: string): boolean {
  // A long history is uploaded in many parts, so the ledger may have its checkpoint but not all its steps.
  if (entry.reading.kind === "history") return false;
  const isListed = isListedIn(ledger, entry);
  if (isListed !== undefined) return isListed;
  const listsEveryBootSince = ledger.boots.some(([name]) => name === own?.boots.at(-1)?.[0]);
  // Buckets have keys, so they cannot count twice, and the device may have erased them.
  if (listsEveryBootSince || entry.reading.kind === "buckets") return false;
  // An old count would look like a reset. So a count is also dropped if its boot ended without learning the time.
  return (!entry.timeConfirmed && entry.bootName !== boot) || entry.atMs <= ledger.atMs;
}

export class CatchUp {
  /** The ledger's sources at the start of this run. Undefined until the Worker has answered. */
  private known: readonly KnownSource[] | undefined;
  private hasCheckedZone = false;
  /** By source: the tag of the device that answered. */
  private readonly tags = new Map<string, string>();
  private readonly checkedDevices = new Set<string>();

  constructor(private readonly parts: Parts) {}

  noteDevice(source: string, tag: string): void {
    this.tags.set(source, tag);
  }

  /** What the ledger had of this source when it was compared. */
  knownSource(source: string): KnownSource | undefined {
    return this.known?.find(({ name }) => name === source);
  }

  /** Makes the next `compareWithLedger` ask the Worker again. */
  reset(): void {
    this.known = undefined;
  }

  /** Call this before converting readings. It asks the Worker only once in a run. */
  async compareWithLedger(signal: AbortSignal): Promise<void> {
    const { sql, client, clock, zone, journal, onEvent } = this.parts;
    if (this.known) return;
    // The journal must follow a jump of the wall clock even if the Worker cannot be reached.
    journal.boots.updateCurrent();
    const account = await readKnownAccount(client, signal);
    // A reader that wants to set its device's clock may have asked at the same time.
    if (this.known) return;
    const events = sql.transaction(() => {
      const markOf = (source: string): number => account.sources.find(({ name }) => name === source)?.mark ?? 0;
      const marked = account.keepsMarks ? [...markedSources(sql), ...account.sources.map(({ name }) => name)] : [];
      return [
        ...account.sources.flatMap((source) => this.takeNewerState(source)),
        ...[...new Set(marked)].flatMap((source) => this.noteLedgerMark(source, markOf(source))),
      ];
    });
    this.known = account.sources;
    const message = this.hasCheckedZone ? undefined : zoneWarning(zone, account.zone, clock.wallMs());
    this.hasCheckedZone = true;
    if (message) onEvent({ type: "problem", code: "ZONE_DIFFERS", message });
    for (const event of events) onEvent(event);
  }

  /** What to add to the source's next upload. The new mark is on disk before it is sent. */
  prepareUpload(source: string): Pick<Upload, "checkpoint" | "device"> {
    const { sql } = this.parts;
    const [state, { highest, confirmed }] = [loadState(sql, source), loadMarks(sql, source)];
    const mark = Math.max(highest + 1, Math.round(lastReadingMs(state)));
    saveMarks(sql, source, { highest: mark, confirmed });
    const json = JSON.stringify(state);
    this.warnIfRenamed(source);
    return {
      device: this.tags.get(source),
      checkpoint: { mark, after: confirmed, state: json.length <= LIMITS.checkpointLength ? json : "" },
    };
  }

  /** Queues the source's past intervals if the ledger has gone back. Call this in a transaction, and then emit the events. */
  noteLedgerMark(source: string, mark: number): AgentEvent[] {
    const { sql, outbox } = this.parts;
    const { highest, confirmed } = loadMarks(sql, source);
    if (mark === confirmed) return [];
    saveMarks(sql, source, { highest: Math.max(highest, mark), confirmed: mark });
    const count = mark < confirmed ? outbox.addAllSent(source) : 0;
    if (count === 0 || confirmed === UNMARKED) return [];
    const message = `The ledger has gone back: it is a restored backup, or a new account. Sending ${counted(count, "interval")} again. No step counts twice.`;
    return [{ type: "notice", source, message }];
  }

  private takeNewerState(known: KnownSource): AgentEvent[] {
    const { sql, clock, journal, outbox } = this.parts;
    const { name: source, mark } = known;
    const [own, marks, theirs] = [loadState(sql, source), loadMarks(sql, source), stateInLedger(known)];
    const ledgerMs = ledgerReadingMs(known);
    const isOlder = ledgerMs > Math.max(marks.highest, lastReadingMs(own));
    const wasCleared = hasState(sql, source) && Object.keys(own).length === 0;
    const canBeRestored = wasCleared && mark >= marks.confirmed && outbox.oldest(source, 1).length === 0;
    if (!isOlder && !canBeRestored) return [];
    const hasListedEntry = (): boolean => {
      for (const entry of journal.ofSource(source)) if (isListedIn(theirs?.lastReading, entry)) return true;
      return false;
    };
    // A new database starts afresh, because the name may now belong to another device.
    const isNew = !hasState(sql, source) && !hasListedEntry();
    if (isNew || !(theirs || own.total || own.counter || own.workout)) return [];
    const cause = isOlder ? "The ledger is ahead of agent.db, which may be an older copy. " : "";
    if (theirs?.lastReading === undefined) {
      const lastReading = { atMs: ledgerMs, boots: own.lastReading?.boots ?? [] };
      saveState(sql, source, { ...own, lastReading, ledgerAheadMs: ledgerMs }, null);
      return [{ type: "notice", source, message: `${cause}Steps that the ledger already has count only once.` }];
    }
    for (const entry of journal.ofSource(source)) {
      if (isOlder && isOutdated(entry, theirs.lastReading, own.lastReading, clock.boot)) journal.remove(entry.id);
    }
    // `lastReadMs` describes the stored buckets, which are still this database's own.
    saveState(sql, source, { ...theirs, lastReadMs: own.lastReadMs }, null);
    return [{ type: "notice", source, message: `${cause}Going on from the ledger's last reading.` }];
  }

  private warnIfRenamed(source: string): void {
    const tag = this.tags.get(source);
    if (tag === undefined || this.checkedDevices.has(source)) return;
    this.checkedDevices.add(source);
    const names = (this.known ?? []).filter(({ device }) => device === tag).map(({ name }) => name);
    if (names[0] === undefined || names.includes(source)) return;
    const message = `The account already has this device as ${quote(names[0])}. Under two names its steps can count twice. Use that name, and then delete the source ${quote(source)} with "stepwire delete".`;
    this.parts.onEvent({ type: "problem", source, code: "DEVICE_RENAMED", message });
  }
}
