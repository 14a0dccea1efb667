// One sync by a browser: the agent's visit, conversion and upload, on a database that is thrown away afterwards.
//
// The database is filled from the ledger first: the device's clock from the checkpoint, and the recent buckets from the
// intervals. So a turn goes on from whoever read the device last, and a bucket that the ledger has keeps its
// start. Nothing waits in the browser. The device still has whatever a turn failed to upload.
//
// An agent need not know of the turns. It sends the same buckets under the same keys when it next reads the device.
// Its checkpoint is left alone: a browser's marks count up from 2, and an agent's are times, which are far higher.

import type { Interval, Upload } from "../../sync/index.js";
import { DAY_MS, type Input, LIMITS, MINUTE_MS, migrate, type Output, utcText } from "../../sync/internal.js";
import { type BrowserState, browserStateIn, browserStateText } from "../browser-state.js";
import { CatchUp, stateInLedger } from "../catch-up.js";
import type { AgentContext, AgentSetup } from "../context.js";
import { convertJournal } from "../converter.js";
import type { VisitedDevice } from "../device.js";
import type { AgentEvent } from "../events.js";
import { deviceTag, type KnownSource } from "../known-sources.js";
import { BucketStore } from "../store/buckets.js";
import { type Cursor, loadCursor, saveCursor } from "../store/cursors.js";
import { Journal } from "../store/journal.js";
import { Outbox } from "../store/outbox.js";
import { loadState, saveState } from "../store/source-states.js";
import { AGENT_TABLES } from "../store/tables.js";
import { BUILT_MS } from "../time/objections.js";
import { TrueClock } from "../true-clock.js";
import { uploadOutbox } from "../uploader.js";
import { Visitor } from "../visit.js";
import { bucketsOfIntervals, separated } from "./ledger-buckets.js";

/** A reader may start a day or two before its cursor, and a device's clock may be in any zone. */
const MARGIN_MS = 3 * DAY_MS;
/** A device with no cursor is checked for buckets that overlap, this far beyond what it holds. */
const OVERLAP_SEARCH_MS = 30 * DAY_MS;
const HISTORY_MS_MAX = 366 * DAY_MS;
const STOPPED_TIMES_KEPT = 4;
/** The mark 1 has a meaning of its own in catch-up.ts. */
const FIRST_MARK = 2;

/** What a browser keeps from one turn to the next. Losing it makes the next turn read the whole history. */
export interface TurnMemory {
  readonly state: BrowserState;
  readonly cursor?: Cursor | undefined;
}

export interface TurnDevice extends VisitedDevice {
  /** How far back its reader goes when it has no cursor. */
  readonly firstReadDays: number;
}

/** `sql` is an empty database, and `client` need only be allowed to upload. */
export interface TurnSetup extends Omit<AgentSetup, "periodMs"> {
  /** The calls that need the scope "read". */
  readonly ledger: {
    checkpoints(): Promise<Output<"checkpoints">>;
    intervals(query: Input<"intervals">): Promise<Output<"intervals">>;
  };
  readonly memory: TurnMemory | undefined;
  /** Called once the ledger has everything that was read, even if the read was cut short. */
  remember(memory: TurnMemory): void;
}

function stateOfAgent(known: KnownSource | undefined): BrowserState | undefined {
  const { lastReading, clock, clockPeriods, lastReadMs } = (known && stateInLedger(known)) ?? {};
  return lastReading && { atMs: lastReading.atMs, clock, clockPeriods, lastReadMs };
}

function stoppedTimesIn(...states: (Omit<BrowserState, "atMs"> | undefined)[]): string[] {
  const times = states.flatMap((state) => [...(state?.stoppedTimes ?? []), state?.clock?.stoppedAt ?? []].flat());
  return [...new Set(times)].slice(-STOPPED_TIMES_KEPT);
}

/** The state of whoever read the device last. */
function latestState(known: KnownSource | undefined, memory: TurnMemory | undefined): BrowserState {
  const states = [memory?.state, browserStateIn(known), stateOfAgent(known)].filter((state) => state !== undefined);
  // A ring that had no steps has shown nothing of its clock.
  const oldestFirst = states.filter(({ clock, clockPeriods }) => clock ?? clockPeriods).sort((a, b) => a.atMs - b.atMs);
  return { atMs: 0, ...oldestFirst.at(-1), stoppedTimes: stoppedTimesIn(...oldestFirst) };
}

/** A ledger that has not heard of the last turn is a restored backup, or the source was deleted. */
function usableCursor(known: KnownSource | undefined, memory: TurnMemory | undefined): Cursor | undefined {
  const heardMs = known?.heardAt ? Date.parse(known.heardAt) : 0;
  return memory && heardMs >= memory.state.atMs - MINUTE_MS ? memory.cursor : undefined;
}

/** The database was filled from the ledger a moment ago, so neither can be an older copy of the other. */
class TurnCatchUp extends CatchUp {
  constructor(
    parts: ConstructorParameters<typeof CatchUp>[0],
    override readonly prepareUpload: CatchUp["prepareUpload"],
  ) {
    super(parts);
  }

  override async compareWithLedger(): Promise<void> {}

  override noteLedgerMark(): AgentEvent[] {
    return [];
  }
}

class Turn {
  private readonly context: AgentContext;
  private readonly before: BrowserState;
  private mark: number;

  constructor(
    private readonly device: TurnDevice,
    private readonly setup: TurnSetup,
    private readonly known: KnownSource | undefined,
  ) {
    migrate(setup.sql, AGENT_TABLES);
    const parts = { ...setup, journal: new Journal(setup.sql, setup.clock), outbox: new Outbox(setup.sql) };
    const catchUp = new TurnCatchUp(parts, () => this.prepareUpload());
    this.context = { ...parts, catchUp, periodMs: DAY_MS, trueClock: new TrueClock(setup, parts.journal) };
    this.before = latestState(known, setup.memory);
    this.mark = Math.max(known?.mark ?? 0, FIRST_MARK - 1);
  }

  async take(signal: AbortSignal): Promise<void> {
    const { context, device } = this;
    await context.trueClock.synchronize(signal);
    await this.fillFromLedger(signal);
    const visit = new Visitor(device, context).visit({ signal, stayConnected: false, onRead: () => {} });
    const [outcome] = await Promise.allSettled([visit]);
    // What has been read is uploaded even after the user has stopped the read. Each request has its own deadline.
    const unstoppable = new AbortController().signal;
    await convertJournal(context, unstoppable);
    await uploadOutbox(context, unstoppable);
    const state = this.state();
    if (state.atMs > 0) {
      this.setup.remember({ state, cursor: loadCursor(context.sql, device.source) });
    }
    if (outcome.status === "rejected") throw outcome.reason;
  }

  private async fillFromLedger(signal: AbortSignal): Promise<void> {
    const { sql, outbox, trueClock } = this.context;
    const { source, firstReadDays } = this.device;
    const { clock, clockPeriods, lastReadMs, stoppedTimes = [] } = this.before;
    const [nowMs, cursor] = [trueClock.nowMs(), usableCursor(this.known, this.setup.memory)];
    const readFromMs = cursor
      ? cursor.cursorMs - Math.max(0, cursor.aheadMs ?? 0)
      : nowMs - firstReadDays * DAY_MS - OVERLAP_SEARCH_MS;
    // A split bucket grows for as long as the clock stands still, and all its parts are needed.
    const fromMs = Math.max(stoppedTimes.length > 0 ? 0 : readFromMs, nowMs - HISTORY_MS_MAX) - MARGIN_MS;
    const intervals = this.known?.lastAt ? await this.intervalsBetween(fromMs, nowMs + DAY_MS, signal) : [];
    const [store, buckets] = [new BucketStore(sql, source), bucketsOfIntervals(intervals, stoppedTimes)];
    sql.transaction(() => {
      for (const bucket of buckets) store.put(bucket);
      for (const bucket of separated(buckets)) {
        store.put(bucket);
        outbox.addBucket(source, bucket);
      }
      saveState(sql, source, { clock, clockPeriods, lastReadMs, tidiedMs: nowMs }, null);
      if (cursor) saveCursor(sql, source, cursor);
    });
  }

  private async intervalsBetween(fromMs: number, toMs: number, signal: AbortSignal): Promise<Interval[]> {
    const range = { from: utcText(Math.min(fromMs, toMs - MARGIN_MS)), to: utcText(toMs) };
    const query = { ...range, source: this.device.source, limit: LIMITS.intervalsPerPage };
    const intervals: Interval[] = [];
    for (let cursor: string | null | undefined; cursor !== null; ) {
      signal.throwIfAborted();
      const page = await this.setup.ledger.intervals({ ...query, ...(cursor && { cursor }) });
      intervals.push(...page.intervals);
      cursor = page.next;
    }
    return intervals;
  }

  private state(): BrowserState {
    const { lastReading, clock, clockPeriods, lastReadMs } = loadState(this.context.sql, this.device.source);
    const stoppedTimes = stoppedTimesIn(this.before, { clock });
    return { atMs: lastReading?.atMs ?? 0, clock, clockPeriods, lastReadMs, stoppedTimes };
  }

  private prepareUpload(): Pick<Upload, "checkpoint" | "device"> {
    // A browser hides the address, so its tag tells only the kind of device. An agent's tag tells more, and stays.
    const device = this.known?.device === undefined ? deviceTag(this.device.reader.name, "") : undefined;
    if (this.mark >= BUILT_MS) return { device };
    return {
      device,
      checkpoint: { mark: ++this.mark, after: 0, state: browserStateText(this.state()), isShared: true },
    };
  }
}

/** Reads a device that keeps a history, and uploads it. If the read fails or is aborted, this uploads and then throws. */
export async function takeTurn(device: TurnDevice, setup: TurnSetup, signal: AbortSignal): Promise<void> {
  const { sources } = await setup.ledger.checkpoints();
  const known = sources.find(({ name }) => name === device.source);
  await new Turn(device, setup, known).take(signal);
}
