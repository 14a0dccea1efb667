// What other folders use of the driver, besides index.ts. The package does not export it.

// For the recorder and the agent.
export { ACC_RANGES_G, FUSION_MODES, FUSION_OUTPUTS, type FusionMode, GYRO_RANGES_DPS } from "./chips.js";
export { TICK_MS } from "./info.js";
export type { LogStatus } from "./log/log.js";
export { requireCheckpoint } from "./log/pages.js";
export type { LogProgress } from "./log/readout.js";
export type { Loggable } from "./log/start.js";
export { boardOf } from "./metawear.js";
// For the simulated board, which is the other end of the same packets.
export { MULTI_COMPARATOR_FIRMWARE, OLD_COMPARATOR_BYTES, TYPES } from "./onboard/codes.js";
export { type ParsedConfig, readConfig, type StageOptions } from "./onboard/read-config.js";
export * from "./registers.js";
export { type Needs, type Plan, roundedHz } from "./sensor-plan.js";
export type { Reservation } from "./sensors.js";
export type { SignalOptions } from "./signal-feed.js";
export { parseSignalName, type Signal } from "./signals.js";
