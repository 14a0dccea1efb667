// The agent's loops: one for each device, and one that uploads. It is given its SQL handle, its clock
// and the Worker's client, so that a test can run it on a virtual clock.

import { backoffMs, counted, linkError, onAbort, StepwireError, sleep } from "../../common/index.js";
import type { StepMapping } from "../../language/index.js";
import type { SyncClient } from "../../sync/index.js";
import type { Sql } from "../../sync/internal.js";
import { MINUTE_MS } from "../../sync/internal.js";
import { METAWEAR } from "../device-choices.js";
import { isStorageError } from "../sqlite.js";
import { Settler, type SettlerParts } from "./converter.js";
import { type AgentDevice, mappingOf } from "./devices.js";
import { problemEvent, type Report } from "./events.js";
import type { HostClock } from "./host-clock.js";
import { CountReader } from "./readers/count-reader.js";
import { HistoryReader } from "./readers/history-reader.js";
import { BoardReader } from "./readers/metawear-reader.js";
import { MotionReader } from "./readers/motion-reader.js";
import type { ReaderParts, Source } from "./readers/reader.js";
import { Health, UPLOADING } from "./store/health.js";
import { Journal } from "./store/journal.js";
import { Outbox } from "./store/outbox.js";
import { Sources } from "./store/source-states.js";
import { uploadAll } from "./uploader.js";

/** What an earlier run left is sent by then, even if no device has answered. */
const FIRST_UPLOAD_MS = MINUTE_MS;
const FIRST_RETRY_MS = 2000;
/** The pause between tries grows to this share of the period: five minutes, by default. */
const LONGEST_RETRY_SHARE = 1 / 6;
const LONGEST_RETRY_MS_MIN = MINUTE_MS / 6;

export interface AgentSetup {
  readonly devices: readonly AgentDevice[];
  readonly sql: Sql;
  readonly clock: HostClock;
  readonly client: SyncClient;
  readonly zone: string;
  readonly periodMs: number;
  readonly report: Report;
}

function readerFor({ protocol, ...setup }: AgentDevice, parts: ReaderParts): Source {
  if (protocol === METAWEAR) return new BoardReader({ protocol, ...setup }, parts);
  const device = { protocol, ...setup };
  const mapping = mappingOf(device) as StepMapping;
  if (mapping.kind === "buckets") return new HistoryReader(device, mapping, parts);
  if (mapping.kind === "acceleration") return new MotionReader(device, mapping, parts);
  return new CountReader(device, mapping, parts);
}

/** Resolves after the time, or as soon as either signal is aborted. */
async function pause(ms: number, ...signals: AbortSignal[]): Promise<void> {
  const either = new AbortController();
  const watches = signals.map((signal) => onAbort(signal, () => either.abort()));
  await sleep(ms, either.signal).catch(() => {});
  for (const unwatch of watches) unwatch();
}

/** One run of the agent. A device's or the network's failure is reported and tried again; what no retry can mend ends the run. */
export class Agent {
  private readonly parts: AgentSetup & SettlerParts & ReaderParts;
  private readonly health: Health;
  private readonly readers: readonly Source[];
  private readonly stopping = new AbortController();
  private readonly signal = this.stopping.signal;
  private fatal: unknown;
  /** Aborted when there is something new to upload. */
  private news = new AbortController();
  /** The code of each failure that has been reported and still goes on. */
  private readonly failing = new Map<string, string>();

  constructor(setup: AgentSetup) {
    const { sql, clock, devices } = setup;
    const stores = { ...setup, journal: new Journal(sql, clock), outbox: new Outbox(sql), sources: new Sources(sql) };
    this.parts = { ...stores, settler: new Settler(stores) };
    this.health = new Health(sql);
    this.readers = devices.map((device) => readerFor(device, this.parts));
  }

  /** Reads every device, and uploads. Resolves to whether all of that worked, so that nothing is left to send. */
  once(signal: AbortSignal | undefined): Promise<boolean> {
    return this.until(signal, async () => {
      const read = await Promise.all(this.readers.map((reader) => this.visit(reader, false, () => {})));
      return !this.signal.aborted && (await this.upload()) && read.every(Boolean);
    });
  }

  /** Resolves when the signal is aborted. */
  async run(signal: AbortSignal | undefined): Promise<void> {
    await this.until(signal, () =>
      Promise.all([this.keepUploading(), ...this.readers.map((reader) => this.keepReading(reader))]),
    );
  }

  private async until<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    const unwatch = onAbort(signal, () => this.stopping.abort());
    const result = await work().finally(unwatch);
    if (this.fatal) throw this.fatal;
    return result;
  }

  private async keepReading(reader: Source): Promise<void> {
    let failures = 0;
    const onRead = (): void => {
      failures = 0;
      this.news.abort();
    };
    while (!this.signal.aborted) {
      const read = await this.visit(reader, true, onRead);
      await pause(read ? this.parts.periodMs : this.retryMs(failures++), this.signal);
    }
  }

  private async keepUploading(): Promise<void> {
    const { periodMs } = this.parts;
    let waitMs = FIRST_UPLOAD_MS;
    for (let failures = 0; ; ) {
      await pause(waitMs, this.signal, this.news.signal);
      if (this.signal.aborted) return;
      this.news = new AbortController();
      failures = (await this.upload()) ? 0 : failures + 1;
      // A reading prompts an upload. The timer is for what is left when a device stops answering, so it lets the reading go first.
      waitMs = failures === 0 ? 1.5 * periodMs : this.retryMs(failures - 1);
    }
  }

  private retryMs(failures: number): number {
    return backoffMs(
      failures,
      FIRST_RETRY_MS,
      Math.max(LONGEST_RETRY_MS_MIN, this.parts.periodMs * LONGEST_RETRY_SHARE),
    );
  }

  private visit(reader: Source, stay: boolean, onRead: () => void): Promise<boolean> {
    const noteRead = (flaw?: StepwireError): void => {
      this.worked(reader.source, flaw);
      onRead();
    };
    return this.attempt(reader.source, () => reader.visit({ signal: this.signal, stay, onRead: noteRead }));
  }

  private upload(): Promise<boolean> {
    return this.attempt(UPLOADING, async () => {
      await this.parts.settler.settle(this.signal);
      await uploadAll(this.parts, this.signal);
      this.worked(UPLOADING);
    });
  }

  /** Resolves to whether the work was done. */
  private async attempt(name: string, work: () => Promise<void>): Promise<boolean> {
    try {
      return await work().then(
        () => true,
        (error: unknown) => this.failed(name, error),
      );
    } catch (error) {
      this.fatal ??= error;
      this.stopping.abort();
      return false;
    }
  }

  private worked(name: string, flaw?: StepwireError): void {
    this.health.worked(name, this.parts.clock.wallMs());
    if (flaw) this.failed(name, flaw);
    else this.failing.delete(name);
  }

  private failed(name: string, cause: unknown): false {
    if (isStorageError(cause) || (cause instanceof StepwireError && cause.code === "INVALID_LINK")) throw cause;
    if (this.signal.aborted) return false;
    const error = linkError(cause, name === UPLOADING ? "Uploading" : "Reading");
    this.health.failed(name, error);
    if (this.failing.get(name) === error.code) return false;
    this.failing.set(name, error.code);
    if (name !== UPLOADING) this.parts.report(problemEvent(name, error));
    else {
      const kept = `What has been read is kept, and will be sent later (${counted(this.health.backlog(), "record")} waiting).`;
      this.parts.report({ type: "problem", code: error.code, message: `${error.message} ${kept}` });
    }
    return false;
  }
}
