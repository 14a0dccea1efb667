// The interface that every destination implements. kinds.ts lists the implementations.

import type { Report, Span } from "../../sync/internal.js";
import type { Config } from "../config.js";
import type { Fetch } from "../platform.js";

/** A day whose total has changed. A UTC day is cut short where the days that the user has allowed begin or end. */
export interface Day extends Span {
  readonly date: string;
  readonly zone: string;
  readonly steps: number;
  /** The reports that overlap the day, each with the steps that it adds to the total. */
  readonly credited: readonly Report[];
  readonly changedMs: number;
}

/** A notification that is not about steps. */
export interface AccountEvent {
  readonly type: string;
  /** A newer event with the same type and subject replaces one that has not been sent yet. */
  readonly subject: string;
  readonly data: object;
}

export interface Delivery {
  /** Steps that the destination will never accept. They are shown to the user, and not retried. */
  readonly rejection?: { readonly steps: number; readonly reason: string } | undefined;
  /** True if the destination held other data and was corrected. After an audit, that schedules one more audit. */
  readonly repaired?: boolean;
}

export interface Destination {
  /** Sets the day to the ledger's value. It must never add to the old value, because it is called again after any failure. */
  deliver(day: Day): Promise<Delivery>;
  /** For a service that takes many days in one request. It is then used instead of `deliver`. */
  deliverMany?(days: readonly Day[]): Promise<void>;
  /** Resolves if the service can be reached and accepts our credentials. Changes no steps. */
  test(): Promise<void>;
  sendEvent?(event: AccountEvent, atMs: number): Promise<void>;
  /** Revokes the access that the user granted. Called when the destination is removed. */
  disconnect?(): Promise<void>;
}

export interface DestinationContext<Settings> {
  readonly config: Config;
  readonly userId: string;
  /** Has a deadline, and does not follow redirects. */
  readonly fetch: Fetch;
  readonly settings: Settings;
  now(): number;
  /** Stores new settings, encrypted. */
  save(settings: Settings): void;
}

export interface DestinationKind {
  readonly Destination: new (context: DestinationContext<never>) => Destination;
  /** Whether its days are in the user's zone. Otherwise they are in UTC. */
  readonly usesUserZone: boolean;
  /** The most days and events that it is sent in one round. */
  readonly itemsPerRound: number;
  /** The shortest time between two rounds, for a service that limits the rate of requests. */
  readonly pauseMs?: number;
  /** Whether its key is tested before it is stored. A webhook's receiver may not know its secret yet. */
  readonly isTestedWhenAdded?: true;
  /** Whether an account may have more than one destination of this kind. */
  readonly allowsSeveral?: true;
  readonly takesEvents?: true;
  /** Delivers each day once more after an hour. A timed-out request may be applied after a later one, and reads may be stale. */
  readonly needsAudit?: true;
}

/** A failure whose message is safe to store and to show. */
export class DeliveryError extends Error {
  constructor(
    /** "park" stops all attempts until the user acts. The backlog is kept. */
    readonly action: "retry" | "park",
    message: string,
    readonly retryAfterMs = 0,
    /** Parks the destination, with this message, once so many attempts in a row have failed. */
    readonly parkAfter?: { readonly attempts: number; readonly message: string },
  ) {
    super(message);
  }
}

/** A library's error may contain the request and its token, so only the error's name is kept. */
export function asDeliveryError(error: unknown): DeliveryError {
  if (error instanceof DeliveryError) return error;
  const name = error instanceof Error ? error.name : "error";
  return new DeliveryError("retry", `Delivery failed with an unexpected ${name}.`);
}
