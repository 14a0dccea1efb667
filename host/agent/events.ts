import type { StepwireError } from "../../common/index.js";
import { counted } from "../../common/index.js";

/** What the agent has to say. Each has a `message` for people. */
export type AgentEvent = { readonly message: string } & (
  | /** `steps` is the sum of the history that was read, or the count that the device shows. */
  { readonly type: "read"; readonly source: string; readonly steps: number }
  | { readonly type: "uploaded"; readonly source: string; readonly intervals: number }
  /** Something was done or found that needs no one to act. */
  | { readonly type: "notice"; readonly source?: string }
  | { readonly type: "problem"; readonly source?: string; readonly code: string }
);

export type Report = (event: AgentEvent) => void;

export function problemEvent(source: string, { code, message }: Pick<StepwireError, "code" | "message">): AgentEvent {
  return { type: "problem", source, code, message };
}

/** Such as "3 hours", for a message. */
export function roughly(ms: number): string {
  const units = [
    ["day", 86_400_000],
    ["hour", 3_600_000],
    ["minute", 60_000],
  ] as const;
  const [unit, unitMs] = units.find(([, size]) => Math.abs(ms) >= 2 * size) ?? ["second", 1000];
  return counted(Math.round(Math.abs(ms) / unitMs), unit);
}
