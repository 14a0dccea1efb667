// What streams, pipelines, rules and the log may use of a board, and the check that all their calls share.

import { requireOptions, requireSignal } from "../../common/index.js";
import type { ConnectionView } from "./board-connection.js";
import type { Resources } from "./resources.js";
import type { Sensors } from "./sensors.js";
import type { AbortOptions } from "./session.js";
import type { Streams } from "./streams.js";

export interface LifecycleHooks {
  /** Called when all processors, timers, events and loggers are about to be removed. */
  onTearDown?(): void;
  /** Called by `close()`, after the streams have ended and before the sensors stop. */
  beforeClose(): Promise<void>;
}

export interface BoardServices {
  readonly connection: ConnectionView;
  readonly sensors: Pick<Sensors, "plan" | "reserve" | "stopLogSensors" | "releaseKept">;
  readonly streams: Pick<Streams, "open">;
  readonly resources: Resources;
  /** Returns the function that removes the hooks. */
  addHooks(hooks: LifecycleHooks): () => void;
}

/** Checks that the options are only `signal` and the `others`, and returns the signal. */
export function abortSignalOf(owner: string, options: AbortOptions, ...others: string[]): AbortSignal | undefined {
  requireOptions(owner, options, [...others, "signal"]);
  requireSignal(options.signal);
  return options.signal;
}
