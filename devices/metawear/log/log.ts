// A board's log, from its start to its erasure. Any of the steps may be taken on a new connection, or by another host.

import { quote, requireSignal } from "../../../common/index.js";
import { Queue } from "../../queue.js";
import { moduleOf } from "../info.js";
import { type Input, releaseAll, type SignalChoice } from "../onboard/inputs.js";
import type { Parts } from "../onboard/parts.js";
import { type Cancellable, invalid, placeOf, requireKnown } from "../options.js";
import { Module } from "../registers.js";
import type { Session } from "../session.js";
import { capacityOf, countEntries, flush, LOG } from "./commands.js";
import { describeLoggers, readSetup } from "./describe.js";
import { Download, emptyCheckpoint, type LogDownload, type Receiver } from "./download.js";
import { eraseEntries } from "./erase.js";
import { type LogCheckpoint, requireCheckpoint } from "./pages.js";
import {
  assumedSignals,
  itemsOf,
  type LogSource,
  type LogStartOptions,
  requireNoKnownLog,
  type Started,
  startLog,
} from "./start.js";

/** Connections in a row that may be lost without a page being stored. */
const FRUITLESS_TRIES_MAX = 3;

export interface LogStatus {
  /** As a download will name them, each with the keys of its samples. */
  readonly signals: readonly { readonly name: string; readonly keys: readonly string[] }[];
  /** In use. None after a reset, which leaves the entries. */
  readonly loggers: number;
  /** Of four bytes each. Up to a page more may be in the board's memory until logging stops. */
  readonly entries: number;
  readonly capacity: number;
}

export interface LogDownloadOptions extends Receiver {
  /** The last one that was stored, or else the one from `start`. */
  readonly checkpoint?: LogCheckpoint | undefined;
  /** What was logged, for a board that has been reset since and no longer knows. */
  readonly assume?: readonly SignalChoice[] | undefined;
}

export interface BoardLog {
  /** It goes on after `close()`. The checkpoint lets a download read and date the log even after a reset. */
  start(sources: LogSource | readonly LogSource[], options?: LogStartOptions): Promise<LogCheckpoint>;
  status(options?: Cancellable): Promise<LogStatus>;
  /** Stops logging, and the sensors that nothing else uses. The entries stay. */
  stop(options?: Cancellable): Promise<void>;
  /** Stops logging, and moves the log to `store` a page at a time. */
  download(options: LogDownloadOptions): Promise<LogDownload>;
  /** Stops logging, and throws the log away. */
  erase(options?: Cancellable): Promise<void>;
}

export class Log implements BoardLog {
  private readonly jobs = new Queue(false);
  /** If we started it. */
  private started: Started | undefined;

  constructor(private readonly parts: Parts) {}

  start(sources: LogSource | readonly LogSource[], options: LogStartOptions = {}): Promise<LogCheckpoint> {
    return this.inTurn("log.start", options, ["overwrite", "paused"], async () => {
      for (const flag of ["overwrite", "paused"] as const) placeOf(flag, options[flag] ?? false, [false, true]);
      const all = [sources].flat();
      if (all.length === 0) throw invalid("Name a signal to log.");
      await requireNoKnownLog(this.parts, options.signal);
      const reserved: Input[] = [];
      try {
        const items = await itemsOf(this.parts, all, reserved, options.signal);
        this.started = await this.parts.inTurn("Starting the log", options.signal, () =>
          startLog(this.parts, items, options),
        );
      } catch (error) {
        await releaseAll(reserved).catch(() => {});
        throw error;
      }
      for (const pipeline of this.started.pipelines) pipeline.isLogged = true;
      return this.started.checkpoint;
    });
  }

  async status(options: Cancellable = {}): Promise<LogStatus> {
    this.admit("log.status", options, []);
    const session = await this.parts.board.session(options.signal);
    const setup = await readSetup(session, options.signal);
    return {
      signals: describeLoggers(session.info, setup).map(({ name, shape }) => ({
        name,
        keys: Object.keys(shape.rows[0] ?? {}),
      })),
      loggers: setup.loggers.filter((logger) => logger !== undefined).length,
      entries: await countEntries(session, options.signal),
      capacity: capacityOf(session.info),
    };
  }

  stop(options: Cancellable = {}): Promise<void> {
    return this.inTurn("log.stop", options, [], async () => {
      const session = await this.parts.board.session(options.signal);
      await this.halt(session, options.signal);
      await countEntries(session, options.signal);
    });
  }

  download(options: LogDownloadOptions): Promise<LogDownload> {
    const known = ["store", "checkpoint", "assume", "onProgress", "tolerateGaps", "raw"];
    return this.inTurn("log.download", options, known, async () => {
      const { board } = this.parts;
      const {
        store,
        signal,
        assume,
        checkpoint = this.started?.checkpoint ?? emptyCheckpoint(board.info.serial),
      } = options;
      for (const [name, callback] of Object.entries({ store, onProgress: options.onProgress ?? store })) {
        if (typeof callback !== "function") throw invalid(`${name} must be a function, not ${quote(callback)}.`, name);
      }
      for (const flag of ["tolerateGaps", "raw"] as const) placeOf(flag, options[flag] ?? false, [false, true]);
      requireCheckpoint(checkpoint, board.info.serial);
      const download = new Download(checkpoint, assume && assumedSignals(board, [assume].flat()), options);
      try {
        return await this.persist(download, signal);
      } finally {
        // A caller who keeps no checkpoint, and tries again, still gets no page twice.
        this.started = { made: [], pipelines: [], ...this.started, checkpoint: download.checkpoint };
      }
    });
  }

  erase(options: Cancellable = {}): Promise<void> {
    return this.inTurn("log.erase", options, [], async () => {
      const session = await this.parts.board.session(options.signal);
      await this.halt(session, options.signal);
      await eraseEntries(session, options.signal);
      await this.dismantle(session, options.signal);
      this.started = undefined;
    });
  }

  private admit(what: string, options: Cancellable, known: readonly string[]): void {
    requireKnown(what, options, [...known, "signal"]);
    requireSignal(options.signal);
    this.parts.board.requireOpen();
    moduleOf(this.parts.board.info, Module.Logging, "the log");
  }

  private async inTurn<T>(
    what: string,
    options: Cancellable,
    known: readonly string[],
    job: () => Promise<T>,
  ): Promise<T> {
    this.admit(what, options, known);
    return this.jobs.add(what, options.signal, job);
  }

  private async persist(download: Download, signal: AbortSignal | undefined): Promise<LogDownload> {
    const { board } = this.parts;
    for (let fruitless = 1; ; fruitless++) {
      const session = await board.session(signal);
      const before = download.pagesStored;
      try {
        await this.halt(session, signal);
        await board.streams.hurry(session, Number.POSITIVE_INFINITY);
        const left = await download.run(session);
        if (left === 0) await this.dismantle(session, signal);
        return { ...download.counts, left };
      } catch (error) {
        if (download.pagesStored !== before) fruitless = 0;
        const isLoss = session.ended.aborted && !download.hasFailedToStore;
        if (!isLoss || !board.canResume || signal?.aborted || fruitless >= FRUITLESS_TRIES_MAX) throw error;
      }
    }
  }

  /** Timers and events cannot be read back, so those that are not ours count as the log's. */
  private async halt(session: Session, signal: AbortSignal | undefined): Promise<void> {
    const { parts } = this;
    const inherited = parts.board.inheritsLog ? (["timer", "event"] as const) : [];
    await parts.inTurn("Stopping the log", signal, () =>
      session.send(
        inherited.flatMap((kind) => parts.removalOfOthers(kind)),
        signal,
      ),
    );
    await parts.remove(parts.ofKind("event").filter((event) => parts.logStarters.has(event)));
    await session.send([LOG.disable, ...flush(session.info)], signal);
    await parts.remove(this.started?.made.filter(({ kind }) => kind === "timer") ?? []);
    await parts.board.sensors.stopKept();
  }

  /** Once the log is empty. The loggers go in one packet, so that no cut leaves half of a signal's. */
  private async dismantle(session: Session, signal: AbortSignal | undefined): Promise<void> {
    const { parts, started } = this;
    const { board } = parts;
    await session.send([LOG.removeLoggers], signal);
    parts.forget(parts.ofKind("logger"));
    await parts.remove(started?.made ?? []);
    for (const pipeline of started?.pipelines ?? []) pipeline.isLogged = false;
    await board.sensors.releaseKept();
    const inherited = () => (board.inheritsLog ? parts.removalOfOthers("processor") : []);
    await parts.inTurn("Removing the log's processors", signal, () => session.send(inherited(), signal));
    board.inheritsLog = false;
    await countEntries(session, signal);
  }
}
