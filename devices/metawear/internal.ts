// What other folders use of this one, besides index.ts. The package does not export it.

export { ACC_RANGES_G, FUSION_OUTPUTS, type FusionMode, GYRO_RANGES_DPS } from "./chips.js";
export { TICK_MS } from "./info.js";
export { FLUSH_REVISION, PAGES_REVISION } from "./log/commands.js";
export { CHUNK_BYTES, ENTRY_BYTES } from "./log/entries.js";
export type { LogStatus } from "./log/log.js";
export { requireCheckpoint } from "./log/pages.js";
export type { LogProgress } from "./log/readout.js";
export type { LogSource } from "./log/start.js";
export { boardOf } from "./metawear.js";
export { MULTI_COMPARATOR_FIRMWARE, OLD_COMPARATOR_BYTES, TYPES } from "./onboard/codes.js";
export { littleEndian } from "./onboard/numbers.js";
export { type Configured, readConfig, type StageOptions } from "./onboard/read-config.js";
export { FOR_EVER } from "./onboard/timers.js";
export { type Needs, type Plan, roundedHz } from "./plan.js";
export {
  type Address,
  COMMANDS,
  integerAt,
  LogRegister,
  Module,
  NO_INDEX,
  NOTIFICATIONS,
  PACKET_BYTES,
  ProcessorRegister,
  READ,
  SERVICE,
  SILENT,
  TimerRegister,
  u16,
  u32,
} from "./registers.js";
export type { Hold } from "./sensors.js";
export type { SignalOptions } from "./signal-feed.js";
export { descriptorOf, parseSignalName, type Signal, type Source, sourceOf } from "./signals.js";
