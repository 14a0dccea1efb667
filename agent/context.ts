import type { SyncClient } from "../sync/index.js";
import type { Sql } from "../sync/internal.js";
import type { CatchUp } from "./catch-up.js";
import type { OnEvent } from "./events.js";
import type { HostClock } from "./host-clock.js";
import type { Journal } from "./store/journal.js";
import type { Outbox } from "./store/outbox.js";
import type { TrueClock } from "./true-clock.js";

/** The agent's platform is passed in, so that a test can run the agent on a virtual clock, with faults. */
export interface AgentSetup {
  /** A database that has AGENT_TABLES. */
  readonly sql: Sql;
  readonly clock: HostClock;
  readonly client: SyncClient;
  readonly zone: string;
  readonly periodMs: number;
  /** The longest pause in the search for a device that is usually off. A simulation of many weeks sets a longer one. */
  readonly searchPauseMs?: number | undefined;
  readonly onEvent: OnEvent;
}

/** What the visits, the converter and the uploader share. */
export interface AgentContext extends AgentSetup {
  readonly journal: Journal;
  readonly outbox: Outbox;
  readonly trueClock: TrueClock;
  readonly catchUp: CatchUp;
}
