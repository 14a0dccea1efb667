// All that an account needs of the world. A Durable Object supplies it, and so can a test.

import type { Sql } from "../sync/internal.js";

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export interface Platform {
  readonly sql: Sql;
  readonly fetch: Fetch;
  now(): number;
  /** Has the account's `alarm` called at this time, unless it is already set to be called sooner. */
  wakeBy(atMs: number): Promise<void>;
  /** Removes every table, and the alarm. */
  erase(): Promise<void>;
}
