// Turns pages of entries into pages of samples, each with the checkpoint from which a later download can continue.
//
// The caller stores a page's samples together with its checkpoint, and only then is the page confirmed. If the link is
// lost between the two, the board sends the page again, so the checkpoint holds the page's fingerprint. It also holds
// the chunks of any sample that continues on the next page, since the board will have erased them.

import { sha256 } from "@noble/hashes/sha2.js";
import { parseHex, StepwireError, toHex } from "../../../common/index.js";
import { bytesOf } from "../decode.js";
import { TICK_MS } from "../info.js";
import { type Cell, samplesDecoder } from "../onboard/shape.js";
import { CHUNK_BYTES } from "../registers.js";
import { type Anchor, timeOf } from "./clock.js";
import type { LoggedSignal } from "./describe.js";
import { Assembler, dataOf, type Entry, loggerOf, type RawPage, resetIdOf, splitEntries, tickOf } from "./entries.js";

const CHECKPOINT_VERSION = 1;

/** Plain JSON. Store it unchanged. */
export interface LogCheckpoint {
  readonly formatVersion: typeof CHECKPOINT_VERSION;
  readonly serial: string;
  readonly signals: readonly LoggedSignal[];
  /** The board's reset id while it still had the loggers of `signals`. */
  readonly resetId: number | null;
  readonly anchors: readonly Anchor[];
  /** The entries of incomplete samples, in hex. */
  readonly waiting: string;
  readonly lastPage: Fingerprint | null;
}

interface Fingerprint {
  readonly entries: number;
  readonly sha256: string;
  /** In hex. A page with gaps hashes differently each time, so it is recognised by its last entry. */
  readonly lastEntry: string;
  readonly hasGaps: boolean;
}

interface EntryTime {
  /** On the host's clock. Undefined if the board was reset and the host had not read its clock before that. */
  readonly timeMs: number | undefined;
  /** The time since the reset that `resetId` identifies. */
  readonly boardTimeMs: number;
  readonly resetId: number;
}

interface LogSample extends EntryTime {
  readonly signal: string;
  readonly values: Readonly<Record<string, number>>;
}

/** An entry of an unknown signal, or a chunk of a sample whose other chunks are missing. */
interface StrayEntry extends EntryTime {
  readonly logger: number;
  readonly bytes: Uint8Array;
}

export interface LogPage {
  readonly samples: readonly LogSample[];
  readonly strays: readonly StrayEntry[];
  /** Store it in the same transaction as the samples and strays. */
  readonly checkpoint: LogCheckpoint;
}

export function emptyCheckpoint(serial: string): LogCheckpoint {
  const formatVersion = CHECKPOINT_VERSION;
  return { formatVersion, serial, signals: [], resetId: null, anchors: [], waiting: "", lastPage: null };
}

function hashOf(entries: readonly Entry[]): string {
  const hash = sha256.create();
  for (const entry of entries) hash.update(entry);
  return toHex(hash.digest());
}

function fingerprintOf({ entries, hasGaps }: RawPage): Fingerprint {
  return { entries: entries.length, sha256: hashOf(entries), lastEntry: toHex(entries.at(-1) as Entry), hasGaps };
}

/** How many of the page's first entries are already stored. A repeated page may have grown, if it was not full. */
function repeatedOf({ entries, hasGaps }: RawPage, last: Fingerprint | null): number {
  if (last === null) return 0;
  if (hashOf(entries.slice(0, last.entries)) === last.sha256) return last.entries;
  return hasGaps || last.hasGaps ? entries.findIndex((entry) => toHex(entry) === last.lastEntry) + 1 : 0;
}

export class PageDecoder {
  private readonly assembler: Assembler<LoggedSignal>;
  private readonly decoders: ReadonlyMap<LoggedSignal, ReturnType<typeof samplesDecoder>>;

  /** `onlyResetId` is set if the board has lost its loggers. The signals then apply only to entries of that run. */
  constructor(
    private checkpoint: LogCheckpoint,
    private readonly onlyResetId: number | null,
  ) {
    this.assembler = new Assembler(checkpoint.signals);
    this.decoders = new Map(checkpoint.signals.map((signal) => [signal, samplesDecoder(signal.shape)]));
    for (const entry of splitEntries(parseHex(checkpoint.waiting) ?? new Uint8Array())) this.assembler.add(entry);
  }

  /** Returns undefined if the whole page is already stored. */
  page(page: RawPage): LogPage | undefined {
    const fresh = page.entries.slice(repeatedOf(page, this.checkpoint.lastPage));
    if (fresh.length === 0) return undefined;
    const samples = fresh.flatMap((entry) => this.samplesOf(entry, page.hasGaps));
    return this.pageOf(samples, fingerprintOf(page));
  }

  /** A page of strays, made of the chunks that can never be completed. Undefined if there are none. */
  incompletePage(): LogPage | undefined {
    this.assembler.abandon();
    return this.assembler.strays.length > 0 ? this.pageOf([], this.checkpoint.lastPage) : undefined;
  }

  /** Its checkpoint drops the signals and anchors: the next log may have other signals, and the clock will drift. */
  last(): LogPage | undefined {
    const { signals, anchors } = this.checkpoint;
    if (signals.length + anchors.length === 0) return undefined;
    this.assembler.abandon();
    const page = this.pageOf([], this.checkpoint.lastPage);
    return { ...page, checkpoint: { ...page.checkpoint, signals: [], resetId: null, anchors: [] } };
  }

  private samplesOf(entry: Entry, hasGaps: boolean): LogSample[] {
    if (this.onlyResetId !== null && resetIdOf(entry) !== this.onlyResetId) {
      this.assembler.strays.push(entry);
      return [];
    }
    const joined = this.assembler.add(entry, hasGaps);
    if (joined === undefined) return [];
    const rows = this.decoders.get(joined.signal)?.(joined.payload) ?? [];
    return rows.map((values) => ({ signal: joined.signal.name, ...this.timeOfEntry(entry), values }));
  }

  private timeOfEntry(entry: Entry): EntryTime {
    const [resetId, tick] = [resetIdOf(entry), tickOf(entry)];
    return { timeMs: timeOf(this.checkpoint.anchors, resetId, tick), boardTimeMs: tick * TICK_MS, resetId };
  }

  private pageOf(samples: LogSample[], lastPage: LogCheckpoint["lastPage"]): LogPage {
    const { strays, waiting } = this.assembler;
    this.checkpoint = { ...this.checkpoint, waiting: waiting.map((entry) => toHex(entry)).join(""), lastPage };
    const strayOf = (entry: Entry): StrayEntry => ({
      ...this.timeOfEntry(entry),
      logger: loggerOf(entry),
      bytes: dataOf(entry),
    });
    return { samples, strays: strays.splice(0).map(strayOf), checkpoint: this.checkpoint };
  }
}

const isCount = (value: unknown, most: number): boolean =>
  Number.isInteger(value) && Number(value) >= 0 && Number(value) <= most;

function isCell({ bytes, kind, scale }: Cell): boolean {
  return (kind === "float" ? bytes === 4 : /^(un)?signed$/.test(kind) && [1, 2, 3, 4].includes(bytes)) && scale > 0;
}

function isSignal({ name, loggers, shape: { cells, rows } }: LoggedSignal): boolean {
  const isColumn = ([key, index]: [string, number]): boolean => /^\w+$/.test(key) && isCount(index, cells.length - 1);
  const hasIds = loggers.length === Math.ceil(bytesOf(cells) / CHUNK_BYTES) && loggers.every((id) => isCount(id, 31));
  const hasRows = rows.length > 0 && rows.every((row) => Object.entries(row).every(isColumn));
  return /^[\w.[\]-]{1,400}$/.test(name) && hasIds && cells.every(isCell) && hasRows;
}

function isWellFormed({ serial, signals, resetId, anchors, waiting, lastPage }: LogCheckpoint): boolean {
  return (
    typeof serial === "string" &&
    signals.every(isSignal) &&
    (resetId === null || isCount(resetId, 7)) &&
    anchors.every((each) => [each.resetId, each.tick, each.hostMs, each.msPerTick].every(Number.isFinite)) &&
    /^([0-9a-f]{18})*$/.test(waiting) &&
    (lastPage === null || (isCount(lastPage.entries, 2 ** 32) && /^[0-9a-f]{64}$/.test(lastPage.sha256)))
  );
}

/** With a damaged checkpoint, pages would be misread and then erased. */
export function requireCheckpoint(checkpoint: LogCheckpoint, serial: string): void {
  if (checkpoint?.formatVersion > CHECKPOINT_VERSION) {
    const message = `The checkpoint has a format newer than ${CHECKPOINT_VERSION}. Upgrade stepwire.`;
    throw new StepwireError("NEWER_FORMAT", message);
  }
  let isGood = false;
  try {
    isGood = checkpoint.formatVersion === CHECKPOINT_VERSION && isWellFormed(checkpoint);
  } catch {
    // A part of it is missing, or is not a list.
  }
  if (isGood && checkpoint.serial === serial) return;
  const message = isGood
    ? `The checkpoint belongs to board ${checkpoint.serial}, and this board is ${serial}.`
    : "The checkpoint is damaged. Pass it back exactly as you received it.";
  throw new StepwireError("INVALID_CHECKPOINT", message);
}
