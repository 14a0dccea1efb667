// One pass over a board's log. The board sends a page, and erases it when the host confirms it. To keep the data safe,
// each page is checked, then stored, and only then confirmed.
//
// The check uses the board's progress reports, which say how many entries it has sent. It is not documented whether a
// report comes before the end of a page, just after it, or only after the confirmation. In the last case, lost entries
// can be counted but not recovered.

import { abortError, counted, onAbort, StepwireError } from "../../../common/index.js";
import { moduleOf } from "../info.js";
import { ENTRY_BYTES, integerAt, LogRegister, Module, PAGES_REVISION, u32 } from "../registers.js";
import type { AbortOptions, Session } from "../session.js";
import { countEntries, LOG } from "./commands.js";
import { type Entry, type RawPage, splitEntries } from "./entries.js";

/** Erasing a page of flash can keep a board busy for longer than the usual timeout. */
const SILENCE_MS_MIN = 5000;
/** How long to wait for an end-of-page packet after the last report, if all entries are already stored. */
const TRAILING_MS = 1000;
/** How long to wait for a report that follows the end of its page: two of the longest usual connection intervals. */
const REPORT_MS = 100;
/** Firmware without pages erases entries as it sends them, so they are stored in batches of this size. */
const BATCH_ENTRIES = 256;
/** A board that never ends its page must not fill the memory. */
const PAGE_ENTRIES_MAX = 1 << 16;

export interface LogProgress {
  /** Entries that the board has yet to send. */
  readonly left: number;
  readonly total: number;
}

interface ReadoutOptions extends AbortOptions {
  store(page: RawPage): Promise<void>;
  readonly onProgress?: ((progress: LogProgress) => void) | undefined;
  /** Called with the number of entries that never arrived and that the board has erased. */
  readonly onLoss?: ((entries: number) => void) | undefined;
  readonly tolerateGaps?: boolean | undefined;
}

type ReadoutEvent = { readonly entries: Entry[]; readonly ends: boolean } | { readonly left: number };

class Readout {
  private readonly events: ReadoutEvent[] = [];
  private wake = (): void => {};
  private page: Entry[] = [];
  private received = 0;
  /** The value of `received` at the last report, and at the last confirmation. */
  private reported = 0;
  private confirmed = 0;
  /** Entries that the reports count but that did not arrive, and how many of those were passed to `onLoss`. */
  private missing = 0;
  private lost = 0;
  /** Set if the current page has a gap. It is the reason, for the error message. */
  private gap: string | undefined;
  /** A gap in the previous page may have split a sample that continues on this page. */
  private followsGap = false;

  constructor(
    private readonly session: Session,
    private readonly total: number,
    private readonly hasPages: boolean,
    private readonly options: ReadoutOptions,
    private readonly silenceMs = Math.max(session.timeoutMs, SILENCE_MS_MIN),
  ) {}

  async run(): Promise<void> {
    const { session, total } = this;
    const listen = (register: number, length: number, onPayload: (payload: Uint8Array) => void): (() => void) =>
      session.listen({ module: Module.Logging, register, length }, onPayload);
    const stops = [
      listen(LogRegister.Entries, 0, (payload) => this.onEntries(payload)),
      listen(LogRegister.PageEnd, 0, () => this.addEvent({ entries: this.page.splice(0), ends: true })),
      listen(LogRegister.Progress, 4, (left) => this.onProgressReport(integerAt(left, 0, 4, false))),
      onAbort(session.ended, () => this.wake()),
    ];
    try {
      // A step of 0 asks for one progress report for each page.
      await session.send([[Module.Logging, LogRegister.Readout, ...u32(total), ...u32(0)]]);
      await this.receivePages();
      this.reportLoss();
    } finally {
      for (const stop of stops) stop();
    }
  }

  private onEntries(payload: Uint8Array): void {
    if (payload.length === 0 || payload.length % ENTRY_BYTES !== 0) {
      this.session.skipped.short++;
      if (payload.length > 0) this.gap ??= "one of its packets was cut short";
    }
    const entries = splitEntries(payload);
    this.received += entries.length;
    this.page.push(...entries);
    if (this.page.length >= (this.hasPages ? PAGE_ENTRIES_MAX : BATCH_ENTRIES)) {
      this.addEvent({ entries: this.page.splice(0), ends: false });
    }
  }

  private onProgressReport(left: number): void {
    if (left > this.total) return void this.session.skipped.unasked++;
    const missing = this.total - left - this.received - this.missing;
    const followsErasure = this.reported < this.confirmed;
    if (missing > 0) {
      this.missing += missing;
      const where = followsErasure ? " (perhaps of an earlier page, which is erased)" : "";
      if (followsErasure && this.received === this.confirmed) this.followsGap = true;
      else this.gap ??= `${counted(missing, "entry", "entries")} that the board sent did not arrive${where}`;
    }
    this.reported = this.received;
    this.addEvent({ left });
  }

  private reportLoss(): void {
    if (this.missing > this.lost) this.options.onLoss?.(this.missing - this.lost);
    this.lost = this.missing;
  }

  private addEvent(event: ReadoutEvent): void {
    this.events.push(event);
    this.wake();
  }

  /** Waits until there is a new event, the link is lost or the time is up. */
  private async pause(mostMs: number): Promise<void> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    await new Promise<void>((resolve) => {
      this.wake = resolve;
      timer = setTimeout(resolve, mostMs);
    });
    clearTimeout(timer);
  }

  /** Resolves to undefined if the board sends nothing for `silenceMs`. */
  private async next(silenceMs: number): Promise<ReadoutEvent | undefined> {
    for (let receivedBefore = -1; this.events.length === 0 && receivedBefore !== this.received; ) {
      this.session.ended.throwIfAborted();
      receivedBefore = this.received;
      await this.pause(silenceMs);
    }
    if (this.events.length === 0) this.session.ended.throwIfAborted();
    return this.events.shift();
  }

  private async receivePages(): Promise<void> {
    const { total, silenceMs } = this;
    for (let left = total; left > 0; ) {
      const event = await this.next(silenceMs);
      if (event === undefined) {
        if (this.received >= total) break;
        const message = `Downloading the log: the board sent nothing for ${silenceMs} ms, with ${counted(left, "entry", "entries")} left. Download again to continue.`;
        throw new StepwireError("TIMEOUT", message);
      }
      if ("entries" in event) await this.finishPage(event.entries, event.ends);
      else {
        left = event.left;
        this.options.onProgress?.({ left, total });
      }
    }
    await this.finishLastPage();
  }

  /** The end of the last page may follow the last report, or not come at all. */
  private async finishLastPage(): Promise<void> {
    const last = await this.next(this.hasPages && this.page.length > 0 ? this.silenceMs : TRAILING_MS);
    if (last === undefined) return this.page.length > 0 ? this.finishPage(this.page.splice(0), false) : undefined;
    if ("entries" in last) return this.finishPage(last.entries, last.ends);
    this.session.skipped.unasked++;
    return this.finishLastPage();
  }

  private async finishPage(entries: readonly Entry[], ends: boolean): Promise<void> {
    const { session, options } = this;
    // Cancel only between pages, so that the board is not still sending when the next download starts.
    if (options.signal?.aborted && this.hasPages) throw abortError(options.signal, "The download");
    if (entries.length === 0) await session.roundTrip(Module.Logging, "Downloading the log");
    else if (ends && this.reported < this.received) await this.pause(REPORT_MS);
    const hasMore = this.page.length > 0 || this.events.some((event) => "entries" in event);
    // Confirming a repeated end-of-page packet would erase the next page before it is stored.
    if (entries.length === 0 && hasMore) return void session.skipped.unasked++;
    const hasGap = this.gap !== undefined;
    if (hasGap && this.hasPages && !options.tolerateGaps) {
      const advice = "Download again, or pass tolerateGaps if it keeps happening.";
      const message = `A page of the log was left on the board, because ${this.gap}. ${advice}`;
      throw new StepwireError("LOG_INCOMPLETE", message);
    }
    if (entries.length > 0) await options.store({ entries, hasGaps: hasGap || this.followsGap });
    if (!ends) return;
    [this.gap, this.followsGap, this.confirmed] = [undefined, this.gap !== undefined, this.received];
    this.reportLoss();
    await session.send([LOG.confirmPage]);
  }
}

/** Logging must have been stopped. Resolves to the number of entries that the board said it had. */
export async function readOut(session: Session, options: ReadoutOptions): Promise<number> {
  const hasPages = moduleOf(session.info, Module.Logging, "the log").revision >= PAGES_REVISION;
  const registers = [LogRegister.Progress, ...(hasPages ? [LogRegister.PageEnd] : []), LogRegister.Entries];
  await session.send(registers.map(LOG.subscribe), options.signal);
  const total = await countEntries(session, options.signal);
  // A board never answers a request to read out zero entries.
  if (total === 0) options.onProgress?.({ left: 0, total });
  else await new Readout(session, total, hasPages, options).run();
  return total;
}
