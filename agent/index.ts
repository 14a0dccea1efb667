// The part of the agent that needs no Node: visits, the rules that make intervals, their tables, and uploads.
// host/agent runs it in loops over a file. A browser runs it for one turn/ at a time.

export { CatchUp } from "./catch-up.js";
export type { AgentContext, AgentSetup } from "./context.js";
export { convertJournal } from "./converter.js";
export { CLOCK_POLICIES, type ClockPolicy, type VisitedDevice } from "./device.js";
export {
  type AgentEvent,
  describeEvent,
  type OnEvent,
  roughDuration,
  SET_CLOCK_ADVICE,
  UTC_CLOCK_NOTICE,
} from "./events.js";
export type { HostClock } from "./host-clock.js";
export { applyToPeriods, BucketDater } from "./intervals/clock-periods.js";
export { KEY_FORM, parseKey, problemWithKey, withoutKeys } from "./keys.js";
export {
  type KnownAccount,
  readWholeAccount,
  type SourceChoice,
  sourceChoices,
  zoneWarning,
} from "./known-sources.js";
export { repairIndexes } from "./store/damage.js";
export {
  countBacklog,
  dismissProblems,
  hasEverWorked,
  type LocalStatus,
  localStatus,
  saveFailure,
  saveSuccess,
  type TaskHealth,
  UPLOAD_TASK,
} from "./store/health.js";
export { Journal } from "./store/journal.js";
export { Outbox } from "./store/outbox.js";
export { loadState } from "./store/source-states.js";
export { AGENT_TABLES } from "./store/tables.js";
export { BUILT_MS } from "./time/objections.js";
export { TrueClock } from "./true-clock.js";
export { TURN_KINDS, type TurnKind, type TurnKindName } from "./turn/kinds.js";
export { type TurnMemory, takeTurn } from "./turn/turn.js";
export { uploadOutbox } from "./uploader.js";
export { Visitor } from "./visit.js";
