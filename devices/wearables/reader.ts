// The interface between code that knows a wearable and the program that keeps its steps, such as the agent.
//
// A reader is an async generator. It talks to the device and yields readings. The program stores each reading before it
// asks for the next, so code after a `yield` knows that the reading is on disk.

import type { StepwireError } from "../../common/index.js";
import type { Connect, Link } from "../link.js";

export interface Reader {
  /** The kind of device, such as "huami". It is the default name of the source. */
  readonly name: string;
  /** The models that it reads, in a few words for a menu. */
  readonly description?: string | undefined;
  /** A scan recognises a device by one of these names, or by one of these advertised services (full UUIDs). */
  readonly deviceNames?: readonly string[] | undefined;
  readonly services?: readonly string[] | undefined;
  /** Like `deviceNames`, for the models that must be bonded. */
  readonly bondNames?: readonly string[] | undefined;
  /** Set if the device needs a key of 16 bytes. The text says where an owner finds it. */
  readonly keyAdvice?: string | undefined;
  /** The kind of reading that holds its steps. "buckets" by default. */
  readonly kind?: ReadingKind | undefined;
  /** Whether `read` calls `setClock`. */
  readonly canSetClock?: boolean | undefined;
  /** Reads the device once. If it throws, the readings that it has yielded are kept, and it is called again later. */
  read(visit: Visit): AsyncIterable<Reading>;
}

export type ReadingKind = "buckets" | "total" | "counter" | "workout" | "acceleration";

/** What a reader is given for one connection. */
export interface Visit {
  /** An open link. The program closes it after the visit. */
  readonly link: Link;
  /** Opens another link, for a device that hangs up between commands. The reader closes that one. */
  readonly reconnect: Connect;
  /** Always set if the reader has `keyAdvice`. Mark every packet that depends on it with `isSecret`. */
  readonly key: Uint8Array | undefined;
  /**
   * The `cursorMs` of the last batch that was stored: steps before this time need not be read again. Undefined on the
   * first read. It goes back if a "clock" reading shows that the device's clock has gone back, so use it after that.
   */
  readonly sinceMs: number | undefined;
  /**
   * Set if the device holds steps that are dated ahead of its clock, as after a reset to 2000. Those before this time are
   * stored, so a reader that has reached the device's present may go on from here. Use it after a "clock" reading too.
   */
  readonly skipToMs?: number | undefined;
  /** For a device without history: go on yielding counts until the link ends, with a "done" in every period. */
  readonly stayConnected: boolean;
  /** The time between two uploads. */
  readonly periodMs: number;
  readonly signal: AbortSignal;
  /** The best guess of the present time. A host that has just started with no network can be far behind. */
  nowMs(): number;
  /** A clock that never jumps. */
  uptimeMs(): number;
  /** The offset of the wearer's zone at that time. */
  utcOffsetMinutesAt(timeMs: number): number;
  /** True if the user wants the device's clock set, and it is due. It may wait for the network, so ask before reading. */
  isClockDue(): Promise<boolean>;
  /**
   * Calls `write` with the time to send, unless that time has come into doubt. Call this only if the clock is due, and
   * right after all steps have been yielded, because the old clock is needed to date them.
   */
  setClock(write: (time: LocalTime) => Promise<unknown>): Promise<void>;
}

/** A date and time on the wall, with months and days counted from 1. */
export interface LocalTime {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly utcOffsetMinutes: number;
}

/** Steps in a span of the device's own clock. */
export interface Bucket {
  /** The start on that clock, counted as if the clock were on UTC. */
  readonly clockMs: number;
  readonly lengthMs: number;
  /** How far that clock is ahead of UTC: 0 if `clockMs` is a true time. Leave it out for a clock with no zone. */
  readonly utcOffsetMinutes?: number | undefined;
  readonly steps: number;
  /** The same in every read of this bucket, so that it counts once. By default, `clockMs` as a date and time. */
  readonly key?: string | undefined;
}

/** Part of a history that was received whole. It is stored together with its cursor, or not at all. */
export interface BucketBatch {
  readonly kind: "buckets";
  /** Empty buckets may be left out. Keep a batch to about a day. */
  readonly buckets: readonly Bucket[];
  /** The next visit's `sinceMs`, as a UTC time by the device's clock. Yield such batches oldest first. */
  readonly cursorMs?: number | undefined;
  /** The day that was requested, for a device that is asked for "so many days ago". */
  readonly daysAgo?: number | undefined;
  /** How many past days the device may hold: 30 by default. */
  readonly daysKept?: number | undefined;
}

/** What a device tells about its own start, so that a restart is not taken for a wrap of its counter. */
export interface Boot {
  /** Changes at each restart. */
  readonly id: number;
  readonly uptimeMs: number;
  /** The uptime at which the device's own timer returns to zero. */
  readonly wrapsAtMs: number;
  /** How often the counter has been set to zero, if the device records that. */
  readonly resets?: number | undefined;
}

interface Count {
  readonly steps: number;
  /** False only if the reader has listened since its last count, and so has missed no change. True by default. */
  readonly gap?: boolean | undefined;
}

export type Reading =
  | BucketBatch
  /**
   * Today's total, which resets at midnight. `pastTotals` are the final totals of the two days before, read on the same
   * day of the device. Either may be yesterday's, but their order must always be the same.
   */
  | (Count & { readonly kind: "total"; readonly pastTotals?: readonly [number, number] | undefined })
  /** A count that rises until it wraps around to zero. */
  | (Count & { readonly kind: "counter"; readonly wrapsAt: number; readonly boot?: Boot | undefined })
  /** The count of one walk on a pad or treadmill, with that walk's length so far. The next walk starts from zero. */
  | (Count & {
      readonly kind: "workout";
      readonly seconds?: number | undefined;
      readonly isMoving?: boolean | undefined;
    })
  /** Steps that the reader has counted in raw motion, each with its time by `uptimeMs`. */
  | { readonly kind: "steps"; readonly uptimesMs: readonly number[] }
  /** What the device's clock shows now, in the same form as a bucket's start. Yield it before any steps. */
  | { readonly kind: "clock"; readonly clockMs: number; readonly utcOffsetMinutes?: number | undefined }
  /** Also shows that the device answers, so `percent` may be unknown. */
  | { readonly kind: "battery"; readonly percent?: number | undefined }
  /** How much of a long read is done, from 0 to 1. */
  | { readonly kind: "progress"; readonly fraction: number }
  /** Something went wrong, and the reader goes on. */
  | { readonly kind: "problem"; readonly error: StepwireError }
  /**
   * The device has been read up to the present. A reader that simply returns need not yield this. `days` is how many days
   * of history were read, and `error` says why a part of the past could not be.
   */
  | { readonly kind: "done"; readonly days?: number | undefined; readonly error?: StepwireError | undefined };
