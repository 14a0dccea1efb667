// The state of the sync that is running, or of the last one.

import type { AgentEvent } from "../../../agent/index.js";
import { loadSaved } from "./saved.js";
import { useDashboard, useEffect, useRef, useState } from "./shared.js";
import { syncDevice } from "./sync.js";
import { codeOf, describeFailure, noteOf } from "./wording.js";

const STAGES = {
  choosing: "Choose the device in the browser's list.",
  preparing: "Asking the ledger what it has…",
  connecting: "Connecting…",
  reading: "Reading its history…",
  uploading: "Uploading…",
};

export interface SyncState {
  readonly source: string;
  readonly outcome: "running" | "done" | "notChosen" | "stopped" | "failed";
  readonly text: string;
  /** Undefined while the length of the work is unknown. */
  readonly fraction?: number | undefined;
  readonly notes: readonly string[];
}

function endedBy(error: Error, wasStopped: boolean): Partial<SyncState> {
  if (wasStopped) return { outcome: "stopped", text: "Stopped. The next sync reads the rest." };
  if (codeOf(error) !== "ABORTED") return { outcome: "failed", text: describeFailure(error) };
  const advice = "If yours was not listed, wake it, and close the app that is connected to it.";
  return { outcome: "notChosen", text: `No device was chosen. ${advice}` };
}

/** One sync runs at a time. Leaving the page stops its read. */
export function useSync(): {
  state: SyncState | undefined;
  start(source: string, offersAll?: boolean): Promise<void>;
  stop(): void;
} {
  const { account, refresh } = useDashboard();
  const [state, setState] = useState<SyncState>();
  const running = useRef<AbortController | undefined>(undefined);
  const stop = (): void => running.current?.abort();
  useEffect(() => stop, []);

  const start = async (source: string, offersAll = false): Promise<void> => {
    // Another tab may have synced or forgotten the device.
    const device = loadSaved(account.id).devices.find((each) => each.source === source);
    if (running.current) return;
    if (device === undefined) return refresh();
    running.current = new AbortController();
    const { signal } = running.current;
    let current: SyncState = { source, outcome: "running", text: STAGES.choosing, notes: [] };
    const show = (changes: Partial<SyncState>): void => {
      current = { ...current, ...changes };
      setState(current);
    };
    const onStage = (stage: keyof typeof STAGES): void => show({ text: STAGES[stage], fraction: undefined });
    const onEvent = (event: AgentEvent): void => {
      const note = noteOf(event);
      if (note && !current.notes.includes(note)) show({ notes: [...current.notes, note] });
      if (event.type === "progress") show({ text: event.message, fraction: event.fraction });
      if (event.type === "read" || event.type === "uploaded") onStage("uploading");
    };
    show({});
    const options = { accountId: account.id, zone: account.zone, offersAll, signal, onEvent, onStage };
    const end = await syncDevice(device, options).then(
      (): Partial<SyncState> => ({ outcome: "done" }),
      (error: Error) => endedBy(error, signal.aborted),
    );
    await refresh();
    running.current = undefined;
    show(end);
  };
  return { state, start, stop };
}
