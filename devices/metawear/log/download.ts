// One download: finds out what was logged, then stores page after page until the log is empty. The same object can run
// again on a new session after a lost link.

import { counted, StepwireError, sleep } from "../../../common/index.js";
import type { BoardClock } from "../info.js";
import { readClock } from "../queries.js";
import type { AbortOptions, Session } from "../session.js";
import { addAnchor, RESET_IDS } from "./clock.js";
import { countEntries, flush } from "./commands.js";
import { describeLoggers, type LoggedSignal, readSetup } from "./describe.js";
import type { RawPage } from "./entries.js";
import { type LogCheckpoint, type LogPage, PageDecoder } from "./pages.js";
import { type LogProgress, readOut } from "./readout.js";

/** How long a board gets to move its last page from memory to flash, before the log counts as empty. */
const FLUSH_MS = 1000;

export interface DownloadOptions extends AbortOptions {
  /** The board erases the page once this resolves, so it must resolve only when the page is safely stored. */
  store(page: LogPage): Promise<void> | void;
  readonly onProgress?: ((progress: LogProgress) => void) | undefined;
  /** Continues, and erases the page, even if some of its entries did not arrive. */
  readonly tolerateGaps?: boolean | undefined;
  /** Downloads and erases the log even if none of its signals is known. All its entries are then strays. */
  readonly raw?: boolean | undefined;
}

export interface LogDownload {
  /** The number of samples that this call stored. */
  readonly samples: number;
  /** How many of those samples have no `timeMs`. */
  readonly unanchored: number;
  readonly strays: number;
  /** Entries that never arrived, and that the board has erased. */
  readonly lost: number;
  /** Entries that were stored but are still on the board. With the last checkpoint, they are not stored again. */
  readonly left: number;
}

export class Download {
  readonly counts = { samples: 0, unanchored: 0, strays: 0, lost: 0 };
  pagesStored = 0;
  /** A failure of `store` is never retried, even if the link was lost at the same time. */
  hasFailedToStore = false;

  /** `assumed` is for a board that has lost its loggers. It overrides the signals in the checkpoint. */
  constructor(
    public checkpoint: LogCheckpoint,
    private readonly assumed: readonly LoggedSignal[] | undefined,
    private readonly options: DownloadOptions,
  ) {}

  /** Logging must have been stopped and flushed. Resolves to the number of entries left on the board. */
  async run(session: Session): Promise<number> {
    const { signal, onProgress, tolerateGaps } = this.options;
    const decoder = await this.prepare(session, await readClock(session, signal));
    const store = (page: RawPage): Promise<void> => this.store(decoder.page(page));
    const onLoss = (entries: number): void => {
      this.counts.lost += entries;
    };
    // A slow flush can add a page after the entries were counted, so repeat for as long as there is progress.
    for (;;) {
      const before = this.pagesStored;
      const total = await readOut(session, { store, onProgress, onLoss, tolerateGaps, signal });
      const left = total === 0 ? 0 : await countEntries(session, signal);
      if (left === 0) await this.store(decoder.last());
      if (left === 0 || (left >= total && this.pagesStored === before)) return left;
    }
  }

  private async prepare(session: Session, clock: BoardClock): Promise<PageDecoder> {
    const setup = await readSetup(session, this.options.signal);
    const hasLoggers = setup.loggers.some((logger) => logger !== undefined);
    const known = hasLoggers ? describeLoggers(session.info, setup) : this.assumed;
    const namesAndLoggers = (signals: readonly LoggedSignal[]): string =>
      signals.map(({ name, loggers }) => `${name} ${loggers}`).join();
    if (known !== undefined && namesAndLoggers(known) !== namesAndLoggers(this.checkpoint.signals)) {
      await this.store(new PageDecoder(this.checkpoint, null).incompletePage());
    }
    const anchors = addAnchor(this.checkpoint.anchors, clock, hasLoggers);
    const resetId = hasLoggers ? clock.resetId % RESET_IDS : known ? null : this.checkpoint.resetId;
    // If the board is reset before a page is stored, the next attempt still has this information.
    this.checkpoint = { ...this.checkpoint, signals: known ?? this.checkpoint.signals, resetId, anchors };
    await this.requireReadable(session, hasLoggers);
    return new PageDecoder(this.checkpoint, known ? null : resetId);
  }

  private async requireReadable(session: Session, hasLoggers: boolean): Promise<void> {
    const { signal, raw } = this.options;
    let entries = await countEntries(session, signal);
    if (entries === 0 && hasLoggers && flush(session.info).length > 0) {
      await sleep(FLUSH_MS, signal);
      entries = await countEntries(session, signal);
    }
    if (entries === 0 || raw || this.checkpoint.signals.length > 0) return;
    const held = counted(entries, "entry", "entries");
    const message = hasLoggers
      ? `The log's ${held} belong to no signal that stepwire can read. Pass raw to get them as bytes.`
      : `The board has been reset, and no longer knows what its ${held} are. Pass the checkpoint from log.start, or assume, or raw.`;
    throw new StepwireError("LOG_UNREADABLE", message);
  }

  private async store(page: LogPage | undefined): Promise<void> {
    if (page === undefined) return;
    this.hasFailedToStore = true;
    await this.options.store(page);
    this.hasFailedToStore = false;
    this.checkpoint = page.checkpoint;
    this.pagesStored++;
    this.counts.samples += page.samples.length;
    this.counts.unanchored += page.samples.filter(({ timeMs }) => timeMs === undefined).length;
    this.counts.strays += page.strays.length;
  }
}
