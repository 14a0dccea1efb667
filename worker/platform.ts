// All that an account needs of the world. A Durable Object supplies it, and so can a test.

export type SqlValue = string | number | null;

export interface Sql {
  run<Row = never>(query: string, ...parameters: SqlValue[]): Row[];
  /** Undoes the work's writes if it throws. */
  transaction<T>(work: () => T): T;
}

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export interface Platform {
  readonly sql: Sql;
  readonly fetch: Fetch;
  now(): number;
  /** Has the account's `alarm` called at this time, in place of any time set before. */
  setAlarm(atMs: number): Promise<void>;
}
