// The agent reads wearables, keeps their steps in SQLite and uploads them. agent.ts shows how its parts fit together.

export { Agent } from "./agent.js";
export {
  type AgentConfig,
  configPathIn,
  type DeviceConfig,
  isKeyExposed,
  loadDevices,
  namedDevice,
  problemWithDevice,
  readConfig,
  readConfigIfAny,
} from "./config-file.js";
export { type AgentDevice, type AgentHooks, CLOCK_POLICIES, checkDevices, READING_KINDS, readerOf } from "./devices.js";
export {
  type DeviceKind,
  findWearables,
  identifyLink,
  isBondedModel,
  loadKind,
  type SourceChoice,
  sourceChoices,
  tryKey,
} from "./discovery.js";
export { type AgentEvent, describeEvent, roughDuration } from "./events.js";
export { systemClock } from "./host-clock.js";
export { KEY_FORM, parseKey, withoutKeys } from "./keys.js";
export { type KnownAccount, readWholeAccount, zoneWarning } from "./known-sources.js";
export { isModulePath, isReader, loadProtocolOrReader, type StepSource, stepSources } from "./protocols.js";
export { type AgentOptions, DEFAULT_PERIOD_MINUTES, runAgent } from "./run.js";
export { readStatus } from "./status.js";
export { withDatabase } from "./store/database.js";
export { localStatus } from "./store/health.js";
export { AGENT_TABLES } from "./store/tables.js";
export { BUILT_MS } from "./time/objections.js";
