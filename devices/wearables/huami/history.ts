// Reads a band's minutes from the cursor to the present, in as many transfers as the band needs.
//
// Buckets are UTC minutes. A band may echo the offset of a request, so its wall times would differ from read to read.

import { counted, StepwireError } from "../../../common/index.js";
import { AsyncBuffer } from "../../async-buffer.js";
import { requestWhole } from "../conversation.js";
import type { Bucket, Reading, Visit } from "../reader.js";
import { DAY_MS, MINUTE_MS } from "./frames.js";
import {
  type Header,
  type HistoryPorts,
  incomplete,
  type RecordBytes,
  type Request,
  requestTransfer,
  type Transfer,
} from "./transfer.js";

/** How long a band keeps its minutes is not known. Other clients ask for this much. */
const FIRST_READ_DAYS = 100;
/** Below the limit of a transfer. */
const DAYS_BACK_MAX = 365;
/** Ends the visit to a band that always has another minute. */
const TRANSFERS_MAX = 20_000;
const PROGRESS_STEP = 0.01;

/** The present time by the band's clock. */
export interface BandClock {
  nowMs(): number;
  readonly utcOffsetMinutes: number;
}

function floorTo(timeMs: number, unitMs: number): number {
  return Math.floor(timeMs / unitMs) * unitMs;
}

export class History {
  /** The size that a transfer of this visit has proved. */
  private recordBytes: RecordBytes | undefined;
  /** The start of the first transfer. */
  private firstMs: number | undefined;
  private fraction = 0;

  constructor(
    private readonly ports: HistoryPorts,
    private readonly visit: Visit,
    private readonly clock: BandClock | undefined,
  ) {}

  async *read(): AsyncGenerator<Reading> {
    const { sinceMs } = this.visit;
    const daysAgoMs = (days: number): number => Math.max(0, this.nowMs() - days * DAY_MS);
    try {
      // A very old cursor is usually from a clock that had been reset, and the last minutes of that time are still unread.
      yield* this.readFrom(sinceMs ?? daysAgoMs(FIRST_READ_DAYS), sinceMs === undefined);
    } catch (error) {
      const isTooLong = error instanceof StepwireError && error.code === "OUT_OF_RANGE";
      if (!isTooLong || sinceMs === undefined || sinceMs >= daysAgoMs(DAYS_BACK_MAX)) throw error;
      yield* this.readFrom(daysAgoMs(DAYS_BACK_MAX), false);
    }
  }

  private async *readFrom(startMs: number, isFirstRead: boolean): AsyncGenerator<Reading> {
    const { visit, clock } = this;
    let fromMs = floorTo(startMs, MINUTE_MS);
    // With its own offset, a request means the same to a band that reads the offset and to one that ignores it.
    let utcOffsetMinutes = clock?.utcOffsetMinutes ?? 15 * Math.round(visit.utcOffsetMinutesAt(fromMs) / 15);
    for (let index = 0; index < TRANSFERS_MAX; index++) {
      if (clock && fromMs >= floorTo(clock.nowMs(), MINUTE_MS)) fromMs = Math.max(fromMs, visit.skipToMs ?? 0);
      const request = { fromMs, utcOffsetMinutes };
      let transfer = yield* this.fetch(request);
      // A first read takes whatever comes. Any other request goes on from minutes that are stored.
      const goesOn = index > 0 || !isFirstRead;
      if (transfer && goesOn) transfer = yield* this.withRightOffset(request, transfer);
      if (transfer === undefined || (goesOn && transfer.endMs <= fromMs)) return;
      yield* this.batchesOf(transfer, goesOn ? Math.max(fromMs, transfer.startMs) : transfer.startMs);
      yield* this.progressAt(transfer, transfer.endMs);
      ({ endMs: fromMs, utcOffsetMinutes } = transfer);
    }
    const message = `The band has sent ${counted(TRANSFERS_MAX, "transfer")}, and still has more. The next read goes on from here.`;
    throw new StepwireError("LIMIT_EXCEEDED", message);
  }

  /** The band's clock comes first, because a host that has just started may be years behind. */
  private nowMs(): number {
    return (this.clock ?? this.visit).nowMs();
  }

  /**
   * A band may compare wall times and ignore the offset of a request. If its own offset is lower, it has then skipped some
   * minutes. If that is higher, it has started too early, and may have stopped before anything new.
   */
  private async *withRightOffset(request: Request, transfer: Transfer): AsyncGenerator<Reading, Transfer> {
    const { fromMs } = request;
    const { startMs, endMs, utcOffsetMinutes } = transfer;
    const mayHaveSkipped = utcOffsetMinutes < request.utcOffsetMinutes && startMs > fromMs;
    const mayBeStuck = utcOffsetMinutes > request.utcOffsetMinutes && endMs <= fromMs;
    if (!mayHaveSkipped && !mayBeStuck) return transfer;
    const second = yield* this.fetch({ fromMs, utcOffsetMinutes });
    return second && second.endMs > fromMs && (mayBeStuck || second.startMs < startMs) ? second : transfer;
  }

  /** Yields progress while the transfer runs, because 100 days can take many minutes. */
  private async *fetch(request: Request): AsyncGenerator<Reading, Transfer | undefined> {
    const readings = new AsyncBuffer<Reading>({}, () => {});
    const onProgress = (header: Header, reachedMs: number): void => {
      for (const reading of this.progressAt(header, reachedMs)) readings.put(reading);
    };
    const attempts = requestWhole(
      "Its history",
      () => this.requestSized({ ...request, onProgress }),
      this.ports.band.ended,
    );
    const outcome = (async () => {
      for (;;) {
        const { done, value } = await attempts.next();
        if (done) return value;
        readings.put(value);
      }
    })();
    const finish = (): void => readings.end();
    outcome.then(finish, finish);
    yield* readings;
    return outcome;
  }

  /** If the size of the records is in doubt, this asks for the last minute again: one record cannot be half lost. */
  private async requestSized(request: Request): Promise<Transfer | undefined> {
    const transfer = await requestTransfer(this.ports, request);
    if (transfer === undefined) return undefined;
    if (transfer.size === "certain") this.recordBytes = transfer.recordBytes;
    if (this.recordBytes === undefined) {
      const { endMs, utcOffsetMinutes } = transfer;
      const second = await requestTransfer(this.ports, { fromMs: endMs - MINUTE_MS, utcOffsetMinutes });
      // More than one record comes if the first transfer stopped short. Two transfers that agree must then be enough.
      if (second && second.size !== "unlikely") this.recordBytes = second.recordBytes;
    }
    const isRight = this.recordBytes ? this.recordBytes === transfer.recordBytes : transfer.size === "likely";
    if (isRight) return transfer;
    throw incomplete("Only 4 bytes came for each minute, and this band seems to have 8.");
  }

  /**
   * One for each UTC day. The cursor stays before the band's present minute, which may get more steps, except for minutes from
   * long before a reset of its clock. The program keeps that cursor apart, as `skipToMs`.
   */
  private *batchesOf({ startMs, endMs, steps }: Transfer, fromMs: number): Generator<Reading> {
    const presentMs = this.clock ? floorTo(this.clock.nowMs(), MINUTE_MS) : endMs;
    for (let clockMs = fromMs; clockMs < endMs; ) {
      const untilMs = Math.min(endMs, floorTo(clockMs, DAY_MS) + DAY_MS);
      const buckets: Bucket[] = [];
      for (; clockMs < untilMs; clockMs += MINUTE_MS) {
        const count = steps[(clockMs - startMs) / MINUTE_MS] ?? 0;
        if (count > 0) buckets.push({ clockMs, lengthMs: MINUTE_MS, utcOffsetMinutes: 0, steps: count });
      }
      const cursorMs = untilMs > presentMs + 2 * DAY_MS ? untilMs : Math.min(untilMs, presentMs);
      yield { kind: "buckets", buckets, cursorMs, daysKept: FIRST_READ_DAYS };
    }
  }

  /** Nothing for a read of less than a day, or if the progress has hardly risen. */
  private progressAt({ startMs, endMs }: Header, reachedMs: number): Reading[] {
    this.firstMs ??= startMs;
    const spanMs = Math.max(endMs, floorTo(this.nowMs(), MINUTE_MS)) - this.firstMs;
    const fraction = Math.min(1, (reachedMs - this.firstMs) / spanMs);
    if (spanMs <= DAY_MS || fraction < Math.min(1, this.fraction + PROGRESS_STEP) || this.fraction === 1) return [];
    this.fraction = fraction;
    return [{ kind: "progress", fraction }];
  }
}
