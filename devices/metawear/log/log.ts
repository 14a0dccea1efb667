// A board's log: start, stop, download and erase. Each step may run on a new connection, or on another host.

import { failOption, requireBoolean } from "../../../common/index.js";
import { Queue } from "../../queue.js";
import { moduleOf } from "../info.js";
import type { SignalChoice } from "../onboard/inputs.js";
import { Module } from "../registers.js";
import { abortSignalOf, type BoardServices } from "../services.js";
import type { AbortOptions, Session } from "../session.js";
import { capacityOf, countEntries, eraseEntries, flush, LOG } from "./commands.js";
import { describeLoggers, readSetup } from "./describe.js";
import { Download, type DownloadOptions, type LogDownload } from "./download.js";
import { emptyCheckpoint, type LogCheckpoint, requireCheckpoint } from "./pages.js";
import { assumedSignals, type Loggable, type LogStartOptions, type StartedLog, startLog } from "./start.js";

/** Connections in a row that may be lost without a page being stored. */
const TRIES_WITHOUT_PROGRESS_MAX = 3;

export interface LogStatus {
  /** The names that a download will use, each with the keys of its samples. */
  readonly signals: readonly { readonly name: string; readonly keys: readonly string[] }[];
  /** The number of loggers in use. A reset removes the loggers but keeps the entries. */
  readonly loggers: number;
  /** Each entry holds four bytes. Until logging stops, up to one more page may be in the board's memory. */
  readonly entries: number;
  readonly capacity: number;
}

interface LogDownloadOptions extends DownloadOptions {
  /** The last checkpoint that was stored, or else the one that `start` returned. */
  readonly checkpoint?: LogCheckpoint | undefined;
  /** What was logged, for a board that has been reset since and no longer knows. */
  readonly assume?: readonly SignalChoice[] | undefined;
}

export interface BoardLog {
  /** Logging continues after `close()`. With the checkpoint, a download can decode the log even after a reset. */
  start(sources: Loggable | readonly Loggable[], options?: LogStartOptions): Promise<LogCheckpoint>;
  status(options?: AbortOptions): Promise<LogStatus>;
  /** Stops logging, and stops the sensors that nothing else uses. The entries stay. */
  stop(options?: AbortOptions): Promise<void>;
  /** Stops logging, and moves the log to `store` a page at a time. */
  download(options: LogDownloadOptions): Promise<LogDownload>;
  /** Stops logging, and throws the log away. */
  erase(options?: AbortOptions): Promise<void>;
}

export class Log implements BoardLog {
  private readonly jobs = new Queue(false);
  /** Set if this connection started the log, or has tried to download it. */
  private started: StartedLog | undefined;

  constructor(private readonly services: BoardServices) {}

  start(sources: Loggable | readonly Loggable[], options: LogStartOptions = {}): Promise<LogCheckpoint> {
    return this.enqueue("log.start", options, ["overwrite", "paused"], async () => {
      for (const flag of ["overwrite", "paused"] as const) requireBoolean(flag, options[flag] ?? false);
      this.started = await startLog(this.services, [sources].flat(), options);
      return this.started.checkpoint;
    });
  }

  async status(options: AbortOptions = {}): Promise<LogStatus> {
    this.checkCall("log.status", options, []);
    const session = await this.services.connection.session(options.signal);
    const setup = await readSetup(session, options.signal);
    const signals = describeLoggers(session.info, setup);
    return {
      signals: signals.map(({ name, shape }) => ({ name, keys: Object.keys(shape.rows[0] ?? {}) })),
      loggers: setup.loggers.filter((logger) => logger !== undefined).length,
      entries: await countEntries(session, options.signal),
      capacity: capacityOf(session.info),
    };
  }

  stop(options: AbortOptions = {}): Promise<void> {
    return this.enqueue("log.stop", options, [], async () => {
      const session = await this.services.connection.session(options.signal);
      await this.stopLogging(session, options.signal);
      await countEntries(session, options.signal);
    });
  }

  download(options: LogDownloadOptions): Promise<LogDownload> {
    const known = ["store", "checkpoint", "assume", "onProgress", "tolerateGaps", "raw"];
    return this.enqueue("log.download", options, known, async () => {
      const { info } = this.services.connection;
      const { store, signal, assume, checkpoint = this.started?.checkpoint ?? emptyCheckpoint(info.serial) } = options;
      for (const [name, callback] of Object.entries({ store, onProgress: options.onProgress ?? store })) {
        if (typeof callback !== "function") failOption(name, "a function", callback);
      }
      for (const flag of ["tolerateGaps", "raw"] as const) requireBoolean(flag, options[flag] ?? false);
      requireCheckpoint(checkpoint, info.serial);
      const download = new Download(checkpoint, assume && assumedSignals(info, [assume].flat()), options);
      try {
        return await this.downloadWithRetries(download, signal);
      } finally {
        // Remember the checkpoint, so that a caller who retries without one gets no page twice.
        this.started = { created: [], ...this.started, checkpoint: download.checkpoint };
      }
    });
  }

  erase(options: AbortOptions = {}): Promise<void> {
    return this.enqueue("log.erase", options, [], async () => {
      const session = await this.services.connection.session(options.signal);
      await this.stopLogging(session, options.signal);
      await eraseEntries(session, options.signal);
      await this.removeSetup(session, options.signal);
      this.started = undefined;
    });
  }

  private checkCall(what: string, options: AbortOptions, known: string[]): void {
    abortSignalOf(what, options, ...known);
    this.services.connection.requireOpen();
    moduleOf(this.services.connection.info, Module.Logging, "the log");
  }

  private async enqueue<T>(what: string, options: AbortOptions, known: string[], job: () => Promise<T>): Promise<T> {
    this.checkCall(what, options, known);
    return this.jobs.add(what, options.signal, job);
  }

  /**
   * After a lost link this connects once, and does not use the reconnect loop: the caller is waiting for a result, and
   * can go on from the checkpoint later, so a board that has gone must end the download.
   */
  private async downloadWithRetries(download: Download, signal: AbortSignal | undefined): Promise<LogDownload> {
    const { connection } = this.services;
    for (let tries = 1; ; tries++) {
      const session = await connection.session(signal);
      const before = download.pagesStored;
      try {
        await this.stopLogging(session, signal);
        await connection.requestShortestInterval(session);
        const left = await download.run(session);
        if (left === 0) await this.removeSetup(session, signal);
        return { ...download.counts, left };
      } catch (error) {
        if (download.pagesStored !== before) tries = 0;
        const isLoss = session.ended.aborted && !download.hasFailedToStore;
        if (!isLoss || !connection.canReconnect || signal?.aborted || tries >= TRIES_WITHOUT_PROGRESS_MAX) throw error;
      }
    }
  }

  /** Timers and events cannot be read back, so assume that those we did not create belong to the log. */
  private async stopLogging(session: Session, signal: AbortSignal | undefined): Promise<void> {
    const { resources, sensors } = this.services;
    await resources.removeInherited(session, ["timer", "event"], signal);
    // A rule must not start the log again in the middle of its download.
    await resources.remove(resources.ofKind("event").filter(({ command }) => command === LOG.enable));
    await session.send([LOG.disable, ...flush(session.info)], signal);
    await resources.remove(this.started?.created.filter(({ kind }) => kind === "timer") ?? []);
    await sensors.stopLogSensors();
  }

  /** Call it when the log is empty. One packet removes all loggers, so a lost link cannot leave half a signal. */
  private async removeSetup(session: Session, signal: AbortSignal | undefined): Promise<void> {
    const { resources, sensors } = this.services;
    await session.send([LOG.removeLoggers], signal);
    resources.forget(resources.ofKind("logger"));
    await resources.remove(this.started?.created ?? []);
    await sensors.releaseKept("log");
    await resources.removeInherited(session, ["processor"], signal);
    resources.setInheritsLog(false);
    await countEntries(session, signal);
  }
}
