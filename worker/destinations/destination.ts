// What every destination implements.

import type { Span } from "../../sync/days.js";
import type { Config } from "../config.js";
import type { Report } from "../ledger/credit.js";
import type { Fetch } from "../platform.js";

export interface Refusal {
  readonly steps: number;
  readonly reason: string;
}

export interface Destination {
  /**
   * Brings the destination to the ledger's value for one UTC day, whatever it held before, so that
   * it is safe to do again after any failure. Resolves to the steps that it will never take.
   */
  deliver(day: Span, credited: readonly Report[]): Promise<Refusal | undefined>;
}

export interface DestinationContext<Settings> {
  readonly config: Config;
  readonly fetch: Fetch;
  readonly settings: Settings;
  now(): number;
  /** Settings are encrypted where they are kept. */
  save(settings: Settings): Promise<void>;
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
