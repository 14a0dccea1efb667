// The values that a device's settings can take. It imports nothing, so the command line can list them without loading the agent.

export const CLOCK_POLICIES = ["keep", "set", "local"] as const;
export const READING_KINDS = ["buckets", "total", "counter", "acceleration"] as const;
/** In place of a protocol file. */
export const METAWEAR = "metawear";
