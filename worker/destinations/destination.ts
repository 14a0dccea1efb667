// What every destination implements.

import type { Report, Span } from "../../sync/internal.js";
import type { Config } from "../config.js";
import type { Fetch } from "../platform.js";
import type { AccountEvent } from "./events.js";

/** A day whose total has changed. */
export interface Day extends Span {
  readonly date: string;
  readonly zone: string;
  readonly steps: number;
  /** What each interval with a part in the day adds to the total. */
  readonly credited: readonly Report[];
  readonly changedMs: number;
}

export interface Delivery {
  /** Steps that it will never take. */
  readonly refusal?: { readonly steps: number; readonly reason: string } | undefined;
  /** For an audited kind: whether it was found to hold something else, so that this delivery needs an audit too. */
  readonly repaired?: boolean;
}

export interface Destination {
  /** Brings it to the ledger's value for the day, whatever it held before, so that it is safe to do again after any failure. */
  deliver(day: Day): Promise<Delivery>;
  /** Resolves if it can be reached and accepts our credentials. Changes no steps. */
  test(): Promise<void>;
  announce?(event: AccountEvent, atMs: number): Promise<void>;
  /** Gives up whatever access it was granted. */
  disconnect?(): Promise<void>;
}

export interface DestinationContext<Settings> {
  readonly config: Config;
  readonly userId: string;
  /** It has a deadline, and follows no redirect. */
  readonly fetch: Fetch;
  readonly settings: Settings;
  now(): number;
  /** Settings are encrypted where they are kept. */
  save(settings: Settings): void;
}

export interface DestinationKind {
  open(context: DestinationContext<never>): Destination;
  /** Whether its days are those of the user's zone, or of UTC. */
  readonly byUserDays: boolean;
  /** Cloudflare's free plan allows fifty requests for each alarm, between all destinations. */
  readonly itemsPerAlarm: number;
  /** Whether an account may have more than one. */
  readonly several?: true;
  readonly takesEvents?: true;
  /** A request that timed out may land after a later one, and a read may lag. So each day is delivered once more an hour later. */
  readonly audited?: true;
}

/** A failure whose message is safe to store and to show. */
export class DeliveryError extends Error {
  constructor(
    /** "park" stops trying until a person has acted, and keeps the backlog. */
    readonly remedy: "retry" | "park",
    message: string,
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }
}

/** A library's error may hold the request, and with it a token, so only its kind is kept. */
export function asDeliveryError(error: unknown): DeliveryError {
  if (error instanceof DeliveryError) return error;
  return new DeliveryError(
    "retry",
    `Delivery failed with an unexpected ${error instanceof Error ? error.name : "error"}.`,
  );
}
