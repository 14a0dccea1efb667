// The agent's loops: one for each device, and one that uploads. Steps take this path:
//
//   device ─ visit.ts ─▶ journal ─ converter.ts ─▶ outbox ─ uploader.ts ─▶ Worker
//
// A failure of a device or the network is reported and retried. A storage error or an invalid link ends the run.

import {
  type AgentContext,
  type AgentSetup,
  CatchUp,
  convertJournal,
  countBacklog,
  hasEverWorked,
  Journal,
  Outbox,
  repairIndexes,
  saveFailure,
  saveSuccess,
  TrueClock,
  UPLOAD_TASK,
  uploadOutbox,
  Visitor,
} from "../../agent/index.js";
import { backoffMs, counted, linkError, onAbort, StepwireError, sleep, withSignals } from "../../common/index.js";
import { isStorageError, MINUTE_MS } from "../../sync/internal.js";
import { type AgentDevice, visitedDevice } from "./devices.js";

/** The backlog of an earlier run is uploaded after this time, even if no device has answered. */
const FIRST_UPLOAD_MS = MINUTE_MS;
const FIRST_RETRY_MS = 2000;
/** A walking pad must be found before its walk is over. */
const SEARCH_PAUSE_MS = 20_000;
const SWITCHED_OFF_CODES = ["DEVICE_NOT_FOUND", "CONNECT_FAILED", "LINK_LOST"];

/** Resolves after the time, or as soon as one of the signals is aborted. */
function pause(ms: number, ...signals: AbortSignal[]): Promise<void> {
  return withSignals(signals, "The pause", (signal) => sleep(ms, signal)).catch(() => {});
}

/** One run of the agent: call either `once` or `run`, one time. */
export class Agent {
  private readonly context: AgentContext;
  private readonly visitors: readonly Visitor[];
  /** Aborted by the caller's signal, or by a fatal error. */
  private readonly stopping = new AbortController();
  private readonly signal = this.stopping.signal;
  private fatalError: unknown;
  /** Aborted to wake the upload loop, when a device has been read. */
  private wakeUploader = new AbortController();
  /** For each task that is failing, the error code that was reported. The same failure is not reported again. */
  private readonly reportedCodes = new Map<string, string>();

  constructor(devices: readonly AgentDevice[], setup: AgentSetup) {
    const journal = new Journal(setup.sql, setup.clock);
    const outbox = new Outbox(setup.sql);
    const catchUp = new CatchUp({ ...setup, journal, outbox });
    this.context = { ...setup, journal, outbox, catchUp, trueClock: new TrueClock(setup, journal) };
    this.visitors = devices.map((device) => new Visitor(visitedDevice(device), this.context));
  }

  /** Reads every device and then uploads. Resolves to whether all of that succeeded. */
  once(signal?: AbortSignal): Promise<boolean> {
    return this.untilStopped(signal, async () => {
      const wasRead = await Promise.all(this.visitors.map((visitor) => this.visit(visitor, false)));
      return !this.signal.aborted && (await this.upload()) && wasRead.every(Boolean);
    });
  }

  /** Reads and uploads until the signal is aborted. */
  async run(signal?: AbortSignal): Promise<void> {
    await this.untilStopped(signal, () =>
      Promise.all([this.uploadLoop(), ...this.visitors.map((visitor) => this.readLoop(visitor))]),
    );
  }

  /** A fatal error is thrown only when every loop has stopped, so that none still uses the database. */
  private async untilStopped<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    repairIndexes(this.context.sql);
    const unwatch = onAbort(signal, () => this.stopping.abort());
    const result = await work().finally(unwatch);
    if (this.fatalError) throw this.fatalError;
    // The host may be shutting down. This shows, at its next boot, whether its clock has run while it was off.
    this.context.journal.boots.updateCurrent();
    return result;
  }

  private async readLoop(visitor: Visitor): Promise<void> {
    const { periodMs, searchPauseMs = SEARCH_PAUSE_MS } = this.context;
    let failures = 0;
    while (!this.signal.aborted) {
      let hasAnswered = false;
      const wasRead = await this.visit(visitor, true, () => {
        [failures, hasAnswered] = [0, true];
        this.wakeUploader.abort();
      });
      // The walk is over, and nothing else may wake the uploader for a long time.
      if (visitor.isUsuallyOff && hasAnswered) this.wakeUploader.abort();
      const pauseMs = wasRead ? periodMs : this.retryMs(failures++);
      await pause(visitor.isUsuallyOff ? Math.min(pauseMs, searchPauseMs) : pauseMs, this.signal);
    }
  }

  private async uploadLoop(): Promise<void> {
    let waitMs = FIRST_UPLOAD_MS;
    for (let failures = 0; ; ) {
      await pause(waitMs, this.signal, this.wakeUploader.signal);
      if (this.signal.aborted) return;
      this.wakeUploader = new AbortController();
      failures = (await this.upload()) ? 0 : failures + 1;
      // Normally the next reading wakes this loop, so the timer is longer than the period. It fires if no device answers.
      waitMs = failures === 0 ? 1.5 * this.context.periodMs : this.retryMs(failures - 1);
    }
  }

  /** The pause grows to a sixth of the period, which is five minutes by default, but at least to ten seconds. */
  private retryMs(failures: number): number {
    return backoffMs(failures, FIRST_RETRY_MS, Math.max(MINUTE_MS, this.context.periodMs) / 6);
  }

  private visit(visitor: Visitor, stayConnected: boolean, afterRead?: () => void): Promise<boolean> {
    const onRead = (pastDayError?: StepwireError): void => {
      this.recordSuccess(visitor.source, pastDayError);
      afterRead?.();
    };
    return this.attempt(visitor.source, () =>
      visitor.visit({ signal: this.signal, stayConnected, onRead }).catch((cause: unknown) => {
        if (!this.isSwitchedOff(visitor, cause)) throw cause;
        throw new StepwireError("DEVICE_OFF", "It is switched off, or out of range.", { cause });
      }),
    );
  }

  /** A device that has never been read is not taken to be off, because its link may be wrong. */
  private isSwitchedOff({ source, isUsuallyOff }: Visitor, error: unknown): boolean {
    const isAbsent = error instanceof StepwireError && SWITCHED_OFF_CODES.includes(error.code);
    return isUsuallyOff && isAbsent && hasEverWorked(this.context.sql, source);
  }

  private upload(): Promise<boolean> {
    return this.attempt(UPLOAD_TASK, async () => {
      await convertJournal(this.context, this.signal);
      await uploadOutbox(this.context, this.signal);
      this.recordSuccess(UPLOAD_TASK);
    });
  }

  /** Resolves to whether the work succeeded. Never rejects. */
  private async attempt(task: string, work: () => Promise<void>): Promise<boolean> {
    const onFailure = (error: unknown): false => this.recordFailure(task, error);
    try {
      return await work().then(() => true, onFailure);
    } catch (error) {
      this.fatalError ??= error;
      this.stopping.abort();
      return false;
    }
  }

  private recordSuccess(task: string, remainingError?: StepwireError): void {
    saveSuccess(this.context.sql, task, this.context.clock.wallMs());
    if (remainingError) this.recordFailure(task, remainingError);
    else this.reportedCodes.delete(task);
  }

  /** Throws if the error is fatal. */
  private recordFailure(task: string, cause: unknown): false {
    if (isStorageError(cause) || (cause instanceof StepwireError && cause.code === "INVALID_LINK")) throw cause;
    if (this.signal.aborted) return false;
    const { sql, onEvent } = this.context;
    const { code, message } = linkError(cause, task === UPLOAD_TASK ? "Uploading" : "Reading");
    saveFailure(sql, task, code, message);
    if (this.reportedCodes.get(task) === code) return false;
    this.reportedCodes.set(task, code);
    if (task === UPLOAD_TASK) {
      const kept = `What has been read is kept, and will be sent later (${counted(countBacklog(sql), "record")} waiting).`;
      onEvent({ type: "problem", code, message: `${message} ${kept}` });
    } else if (code === "DEVICE_OFF") onEvent({ type: "notice", source: task, message });
    else onEvent({ type: "problem", source: task, code, message });
    return false;
  }
}
