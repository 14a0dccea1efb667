// A log's entries, and how they are joined into samples.
//
// An entry holds four bytes, so a longer sample is split into chunks, one for each logger. The chunks can be in
// different packets and pages, and their ticks can differ, so they are matched by order. But a chunk can go missing, as
// when a full log overwrites half a sample, and order alone would then pair every later sample wrongly. So a chunk that
// is too old to have a partner is set aside as a stray.

import { CHUNK_BYTES, ENTRY_BYTES, integerAt } from "../registers.js";

const DATA_AT = ENTRY_BYTES - CHUNK_BYTES;
/** Chunks of one sample have been seen a tick apart. */
const USUAL_LAG_TICKS = 1;
/** About a second. */
const LAG_TICKS_MAX = 683;

/** Nine bytes. */
export type Entry = Uint8Array;

export interface RawPage {
  readonly entries: readonly Entry[];
  /** Whether some entries are known not to have arrived. */
  readonly hasGaps: boolean;
}

export const loggerOf = ([first = 0]: Entry): number => first & 31;
export const resetIdOf = ([first = 0]: Entry): number => first >> 5;
export const tickOf = (entry: Entry): number => integerAt(entry, 1, 4, false);
export const dataOf = (entry: Entry): Uint8Array => entry.subarray(DATA_AT);

export function splitEntries(bytes: Uint8Array): Entry[] {
  const count = Math.floor(bytes.length / ENTRY_BYTES);
  return Array.from({ length: count }, (_, index) => bytes.slice(index * ENTRY_BYTES, (index + 1) * ENTRY_BYTES));
}

function lag(earlier: Entry, later: Entry): number {
  return resetIdOf(earlier) === resetIdOf(later) ? (tickOf(later) - tickOf(earlier)) >>> 0 : Number.POSITIVE_INFINITY;
}

interface Joined<Signal> {
  readonly signal: Signal;
  readonly payload: Uint8Array;
  /** The last chunk. Its time is the sample's time. */
  readonly entry: Entry;
}

export class Assembler<Signal extends { readonly loggers: readonly number[] }> {
  /** Entries that belong to no complete sample. The caller removes them from this list. */
  readonly strays: Entry[] = [];
  private readonly places = new Map<number, { signal: Signal; chunk: number; queues: Entry[][] }>();

  constructor(signals: readonly Signal[]) {
    for (const signal of signals) {
      const queues = signal.loggers.slice(1).map((): Entry[] => []);
      for (const [chunk, id] of signal.loggers.entries()) this.places.set(id, { signal, chunk, queues });
    }
  }

  /** Chunks that wait for the rest of their sample. Adding them to a new assembler puts it in the same state. */
  get waiting(): Entry[] {
    return [...this.places.values()].flatMap(({ chunk, queues }) => queues[chunk] ?? []);
  }

  /** Turns all waiting chunks into strays. */
  abandon(): void {
    for (const { chunk, queues } of this.places.values()) this.strays.push(...(queues[chunk]?.splice(0) ?? []));
  }

  /** If entries are missing, order is not enough: the chunks must also be no further apart in time than usual. */
  add(entry: Entry, hasGaps = false): Joined<Signal> | undefined {
    const place = this.places.get(loggerOf(entry));
    if (place === undefined) return void this.strays.push(entry);
    const { signal, chunk, queues } = place;
    if (chunk < queues.length) return void queues[chunk]?.push(entry);
    for (const queue of queues) this.dropStale(queue, entry, hasGaps ? USUAL_LAG_TICKS : LAG_TICKS_MAX);
    if (queues.some(({ length }) => length === 0)) return void this.strays.push(entry);
    const payload = new Uint8Array(signal.loggers.length * CHUNK_BYTES);
    const chunks = [...queues.map((queue) => queue.shift() as Entry), entry];
    for (const [index, each] of chunks.entries()) payload.set(dataOf(each), index * CHUNK_BYTES);
    return { signal, payload, entry };
  }

  /** Sets aside the chunks that are too old to belong to the same sample as `last`. */
  private dropStale(queue: Entry[], last: Entry, lagTicksMax: number): void {
    for (let [head, next] = queue; head !== undefined; [head, next] = queue) {
      const isOvertaken = next !== undefined && lag(head, last) > USUAL_LAG_TICKS && lag(next, last) < lag(head, last);
      if (!isOvertaken && lag(head, last) <= lagTicksMax) return;
      this.strays.push(queue.shift() as Entry);
    }
  }
}
