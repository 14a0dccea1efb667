import type { Connect, TraceEvent } from "../devices/index.js";
import type { Reader } from "../devices/wearables/index.js";

export const CLOCK_POLICIES = ["keep", "set", "local", "utc"] as const;
export type ClockPolicy = (typeof CLOCK_POLICIES)[number];

/** A device whose reader and link have been found. `AgentDevice`, in host/agent, explains the settings. */
export interface VisitedDevice {
  readonly source: string;
  readonly reader: Reader;
  readonly connect: Connect;
  readonly key?: string | undefined;
  readonly bond?: boolean | undefined;
  readonly clock?: ClockPolicy | undefined;
  readonly onTrace?: ((event: TraceEvent) => void) | undefined;
}
